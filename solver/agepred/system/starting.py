"""A community's animals at time 0, from whichever form each population's `initial` has."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.expression import ONE, ZERO, Expr, name, number, substitute
from agepred.formulas.panels import resolve
from agepred.project.inputs import ByAge, Factor, Headcount, Product
from agepred.system.equations import Population, Structure, System
from agepred.system.initial import headcount, initial_distribution, scaled_to
from agepred.system.inputs import Scope, by_class, to_expression
from agepred.system.life_history import history_of, split_factors
from agepred.system.scenario_inputs import ScenarioInputs

StableShape = Callable[[str, float], tuple[Expr, int]]  # of a population with that many animals

_NEGLIGIBLE = 1e-14  # the share of a density's tail that gets no cohort: below any tolerance


def with_starting_numbers(system: System, given: ScenarioInputs, stable: StableShape) -> System:
    populations, inputs, warnings = {}, dict(system.inputs), []
    for key, population in system.populations.items():
        entry = system.model.input(system.model.species[key].initial)
        with given.at(entry):
            value = given.value(entry)
            assert not isinstance(value, tuple), "a matrix is refused when the project is checked"
            initial, classes = _initial(value, given.scope(entry), system, population, stable)
        inputs[entry.key] = substitute(initial, {"a": name(population.age)})
        populations[key] = replace(population, initial=inputs[entry.key], classes=classes)
        listed = value.shape if isinstance(value, Headcount) else value
        if isinstance(listed, ByAge) and any(
            listed.by_age[math.ceil(min(population.max_age, 1e9)) :]
        ):
            fate = "are left out" if population.aged else "die on the first birth date"
            age = f"the maximum age of {population.max_age:g}"
            warnings.append(f"{entry.key}: the animals listed at or past {age} {fate}.")
    return replace(
        system, populations=populations, inputs=inputs, warnings=(*system.warnings, *warnings)
    )


def _initial(
    value: Factor | Product | Headcount,
    scope: Scope,
    system: System,
    population: Population,
    stable: StableShape,
) -> tuple[Expr, int]:
    """In the age `a`, and with the number of classes."""
    if not isinstance(value, Headcount):
        return _stated(value, scope, system, population)
    count = headcount(value.total, scope)
    shape = ONE if value.shape is None else to_expression(value.shape, scope)
    classes = population.classes
    if count == 0:
        return ZERO, classes
    if population.structure is Structure.NONE:
        return scaled_to(count, shape, None, math.inf, system.length), classes
    if value.shape is None or shape.names == {"x"}:
        if value.averaged and population.aged:
            shape *= history_of(system, population.name).stable_density()
        else:
            by_age, classes = stable(population.name, count)
            shape *= by_age
    elif population.structure is Structure.COHORTS:
        shape, classes = _stated(value.shape, scope, system, population)
    end = population.max_age if population.aged else classes
    return scaled_to(count, shape, "a", end, system.length), classes


def _stated(
    value: Factor | Product, scope: Scope, system: System, population: Population
) -> tuple[Expr, int]:
    expr = to_expression(value, scope)
    if expr == ZERO:
        return expr, population.classes
    if population.structure is Structure.STAGES:
        if len(population.stages) > 1 and isinstance(value, int | float | str):
            remedy = "Give { by_stage = [...] }, or { total = ... } for the stable distribution."
            raise InputError("one number does not say which stages the animals are in", remedy)
    elif population.structure is Structure.COHORTS:
        if isinstance(value, ByAge):
            return expr, len(value.by_age) - 1  # its last entry is the 0 for all older ages
        by_age, by_place = split_factors(expr, "a")
        if "a" in by_place.names:
            cause = "with a birth date, age and position cannot be mixed within one factor"
            raise InputError(cause, "Write it as a function of age times one of position.")
        numbers = _in_each_year(by_age, population.max_age)
        return by_class([*map(number, numbers), ZERO], name("a")) * by_place, len(numbers)
    return expr, population.classes


def _in_each_year(density: Expr, max_age: float) -> Array:
    oldest = min(max_age, initial_distribution(density, "a", max_age, None).age_beyond(_NEGLIGIBLE))
    if oldest > limits.AGE_CLASSES:
        cause = f"the animals would fill more than {limits.AGE_CLASSES} yearly cohorts"
        raise InputError(cause, "Set a lower maximum age.")
    edges = np.minimum(np.arange(max(1, math.ceil(oldest)) + 1.0), max_age)
    panels = resolve([density], "a", edges)
    years = ((panels.edges[1:] + panels.edges[:-1]) / 2).astype(int)
    return np.bincount(years, panels.integrals[0]).clip(0).astype(float)
