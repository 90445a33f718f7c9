"""A community's measures, each written out in totals and integrals."""

from collections.abc import Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

from agepred import limits
from agepred.errors import InputError
from agepred.formulas.expression import ONE, ZERO, Expr, name, over, total
from agepred.model.declaration import Input
from agepred.system.binding import bound
from agepred.system.equations import Measure, age_variable, uses_animals
from agepred.system.inputs import names_in
from agepred.system.scenario_inputs import ScenarioInputs


def write_out_measures(given: ScenarioInputs) -> tuple[dict[str, Measure], dict[str, Expr]]:
    """The measures by name, and their inputs by key. Later formulas can then use them."""
    project, model = given.project, given.model
    entries = {
        key: model.input(f"measures.{key}.{'weight' if measure.of else 'formula'}")
        for key, measure in project.measures.items()
    }
    found, inputs = {}, {}
    owners = {age_variable(key): key for key in model.species}
    for key in _in_order_of_use(given, entries):
        entry, populations = entries[key], project.measures[key].populations
        expr = given.expression(entry)
        with given.at(entry):
            if populations:
                weights = {each: bound(expr, model, entry.ages, each) for each in populations}
                value = total(_weighted(each, weight) for each, weight in weights.items())
                inputs[entry.key] = weights[(entry.ages or populations)[0]]
            else:
                value = inputs[entry.key] = expr
            _check_size(value)
        found[key] = Measure(value, weights if populations else _weights(value, owners) or {})
        given.animals[key] = value
    return {key: found[key] for key in entries}, inputs


def _weighted(population: str, weight: Expr) -> Expr:
    return name(population) if weight == ONE else over(age_variable(population), weight)


def _check_size(value: Expr) -> None:
    if value.size > 2 * limits.FORMULA_OPERATIONS or value.depth > 3 * limits.FORMULA_DEPTH:
        cause = "this is too intricate, once the measures in it are written out"
        raise InputError(cause, "Nest fewer measures inside each other.")


def _in_order_of_use(given: ScenarioInputs, entries: Mapping[str, Input]) -> tuple[str, ...]:
    uses = []
    for key, entry in entries.items():
        with given.at(entry):
            uses.append((key, tuple(sorted(entries.keys() & names_in(given.value(entry))))))
    return _sorted(*uses)


@lru_cache(maxsize=64)
def _sorted(*uses: tuple[str, tuple[str, ...]]) -> tuple[str, ...]:
    try:
        return tuple(TopologicalSorter(dict(uses)).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        path = f": {' uses '.join(circle[:8])}" if len(circle) > 2 else ""
        remedy = "Define it from populations, and from measures that do not lead back to it."
        key = f"measures.{circle[0]}"
        raise InputError(f"the measure depends on itself{path}", remedy, key) from None


def _weights(value: Expr, owners: Mapping[str, str]) -> dict[str, Expr] | None:
    """What one animal of each population counts for, if the value is a sum over animals."""
    if not uses_animals(value):
        return {} if value == ZERO else None
    if value.op == "name":
        return {value.value: ONE}
    if value.op == "over":
        return {owners[value.value]: value.args[0]}
    if value.op not in ("+", "-", "*", "/"):
        return None
    left, right = value.args
    if value.op in ("+", "-"):
        first, second = _weights(left, owners), _weights(right, owners)
        if first is None or second is None:
            return None
        for key, weight in second.items():
            first[key] = first.get(key, ZERO) + (weight if value.op == "+" else -weight)
        return first
    if value.op == "*" and uses_animals(right):
        left, right = right, left
    if uses_animals(right) or (weights := _weights(left, owners)) is None:
        return None
    return {key: w * right if value.op == "*" else w / right for key, w in weights.items()}
