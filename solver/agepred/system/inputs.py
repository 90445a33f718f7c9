"""Turning an input, in any of its forms, into an expression."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import TypeVar, cast

import numpy as np

from agepred.errors import InputError, suggest
from agepred.formulas.expression import ZERO, Expr, apply, curve, name, number, total
from agepred.formulas.parser import parse
from agepred.formulas.piecewise import interpolate
from agepred.memo import memoised
from agepred.model.community import COMMUNITY
from agepred.model.declaration import AGE_OF, SPECIES, Input, Model
from agepred.project.dates import share_of_year
from agepred.project.inputs import (
    ByAge,
    ByStage,
    Curve,
    Factor,
    Headcount,
    InputValue,
    Matrix,
    Product,
    Season,
)

Scope = Mapping[str, Expr]
Value = TypeVar("Value")

_UNAVAILABLE = {
    "a": "age",
    "y": "the predator's age",
    "x": "age or position",
    "t": "time",
    "prey": "the number of prey",
    "predators": "the number of predators",
}
_NAMES_LISTED = 20  # in a remedy


def place_variables(model: Model, ages: tuple[str, ...]) -> dict[str, Expr]:
    """Age and position, from the user's names to the system's. A community's age is `a`."""
    scope = {}
    if model.name == COMMUNITY:
        if ages and model.species[ages[0]].aged:
            scope = dict.fromkeys("axy", name("a"))
    elif ages:
        scope["a"] = scope["x"] = name(AGE_OF[ages[0]])
        if "predators" in ages:
            scope["y"] = name("y")
    if model.length:
        scope["x"] = name("x")
    return scope


def state_variables(model: Model) -> dict[str, Expr]:
    if model.name == COMMUNITY:
        return {key: name(key) for key in (*model.species, *model.measures, *model.series)}
    return {key: name(key) if key in model.species else ZERO for key in SPECIES}


@lru_cache(maxsize=1024)
def own_variables(model: Model, key: str) -> Scope:
    """Age, position, time and the model's terms, as far as this input may use them."""
    entry = model.input(key)
    if entry.role == "extent":
        return {}
    if entry.role == "series":
        return {"t": name("t")}
    if model.name != COMMUNITY:
        scope = place_variables(model, entry.ages)
    elif entry.key.startswith("feeding."):
        scope = place_variables(model, entry.ages if "a" in entry.letters else ())
        scope.pop("y", None)
        if entry.predator and model.species[entry.predator].aged:
            scope["y"] = name("y")
    else:
        scope = place_variables(model, (entry.predator,) if entry.predator else entry.ages)
    if entry.role == "initial":
        return scope
    scope["t"] = name("t")
    if entry.role in ("season", "diffusion"):
        scope.pop("x", None)
    return scope | {term: name(term) for term in entry.terms}


def may_use_animals(entry: Input) -> bool:
    return entry.role not in ("extent", "series", "initial", "season", "diffusion")


def variables(model: Model, entry: Input) -> dict[str, Expr]:
    """The variables that this input's formula may use, and what each stands for."""
    scope = dict(own_variables(model, entry.key))
    if may_use_animals(entry):
        return scope | state_variables(model)
    if entry.role in ("season", "diffusion"):
        return scope | {key: name(key) for key in model.series}
    return scope


def in_context(value: Value, entry: Input, model: Model) -> Value:
    """The value with what its input implies spelt out, and its lists checked against the stages."""
    if isinstance(value, (str, float)):
        return value
    found: object = value
    if isinstance(value, Product):
        found = Product(tuple(in_context(factor, entry, model) for factor in value.product))
    elif isinstance(value, Headcount):
        found = replace(value, shape=in_context(value.shape, entry, model))
    elif isinstance(value, ByAge) and entry.role == "initial":
        found = replace(value, by_age=(*value.by_age, 0.0))
    elif isinstance(value, Curve) and entry.role == "series" and value.over == "a":
        found = replace(value, over="t")
    elif isinstance(value, ByStage):
        owners = dict(zip(entry.letters, entry.ages, strict=False))
        if entry.predator:
            owners["y" if entry.key.startswith("feeding.") else "a"] = entry.predator
        stages = {letter: model.species[owner].stages for letter, owner in owners.items()}
        letter = value.over if stages.get("a") else "y"
        check_stages(value, stages.get(letter, ()))
        found = replace(value, over=letter)
    return cast(Value, found)


def check_stages(value: ByStage, stages: Sequence[str]) -> None:
    if not stages:
        remedy = "Give a number, a formula or, where there are ages, { by_age = [...] }."
        raise InputError("there are no stages for by_stage to run over", remedy)
    if len(value.by_stage) != len(stages):
        cause = f"there are {len(value.by_stage)} values for {len(stages)} stages"
        raise InputError(cause, f"Give one for each of: {', '.join(stages)}.")


@memoised
def names_in(value: InputValue) -> tuple[str, ...]:
    """All that `to_expression` looks up in its scope."""
    if isinstance(value, str):
        return tuple(parse(value).places)
    if isinstance(value, Curve):
        return (value.over,)
    if isinstance(value, Matrix):
        return "a", value.across
    if isinstance(value, Product):
        return _names_in_all(value.product)
    if isinstance(value, ByAge):
        return value.over, *_names_in_all(value.by_age)
    if isinstance(value, ByStage):
        return _names_in_all(value.by_stage)
    return ("t",) if isinstance(value, Season) else ()


def _names_in_all(parts: Sequence[Factor]) -> tuple[str, ...]:
    return tuple(word for part in parts if not isinstance(part, float) for word in names_in(part))


def to_expression(value: Factor | Product, scope: Scope) -> Expr:
    """`scope` holds the variables and the parameters.

    It is worked out again only if the value is new, or the meaning of a name that it uses.
    """
    if isinstance(value, float):
        return number(value)
    try:
        return _remembered(value, *map(scope.get, names_in(value)))
    except InputError:
        pass  # its remedy should draw on the whole scope
    return _expression(value, scope)


@memoised
def _remembered(value: Factor | Product, *meanings: Expr | None) -> Expr:
    pairs = zip(names_in(value), meanings, strict=True)
    return _expression(value, {word: meaning for word, meaning in pairs if meaning})


def _expression(value: Factor | Product, scope: Scope) -> Expr:
    if isinstance(value, str):
        return _formula(value, scope)
    if isinstance(value, Product):
        return reduce(Expr.__mul__, (to_expression(factor, scope) for factor in value.product))
    if isinstance(value, Curve):
        return _curve(value, _variable(value.over, scope))
    if isinstance(value, Matrix):
        return _matrix(value, _variable("a", scope), _variable(value.across, scope))
    if isinstance(value, ByAge):
        ages = _variable(value.over, scope)
        return by_class([to_expression(entry, scope) for entry in value.by_age], ages)
    if isinstance(value, ByStage):
        return by_class([to_expression(entry, scope) for entry in value.by_stage], name(value.over))
    if isinstance(value, Season):
        start, end = map(share_of_year, value.season)
        length = (end - start) % 1
        elapsed = apply("mod", _variable("t", scope) - number(start), number(1))
        return number(1 / length) * apply("<", elapsed, number(length))
    return number(value)


def by_class(entries: Sequence[Expr], variable: Expr) -> Expr:
    """Entry k from k up to k + 1, and the last from there on."""
    numbers = steps([entry.value if entry.op == "number" else 0.0 for entry in entries], variable)
    return numbers + total(
        apply(
            "where", steps([float(entry == formula) for entry in entries], variable), formula, ZERO
        )
        for formula in dict.fromkeys(entries)
        if formula.op != "number"
    )


def steps(values: Sequence[float], variable: Expr) -> Expr:
    """As `by_class`, for numbers."""
    return _curve(Curve(tuple(range(len(values))), tuple(values), "step"), variable)


def _formula(text: str, scope: Scope) -> Expr:
    formula = parse(text)
    for word, span in formula.places.items():
        if word in _UNAVAILABLE and word not in scope:
            known = ", ".join(list(scope)[:_NAMES_LISTED])
            remedy = f"Use only: {known}." if scope else "Give a number."
            cause = f"'{word}' is not available: this cannot vary with {_UNAVAILABLE[word]}"
            raise InputError(cause, remedy, span=span)
    return formula.resolve(scope)


def _variable(word: str, scope: Scope) -> Expr:
    if word not in scope:
        raise InputError(f"a table for this input cannot run over '{word}'", suggest(word, scope))
    return scope[word]


def _curve(table: Curve, variable: Expr) -> Expr:
    if len(set(table.values)) == 1:
        return number(table.values[0])
    return curve(interpolate(table.points, table.values, table.interpolation), variable)


def _matrix(table: Matrix, age: Expr, across: Expr) -> Expr:
    """Each column's curve over age, times a curve that is 1 at that column and 0 at the others."""
    how = table.interpolation
    return total(
        curve(interpolate(table.rows, column, how), age)
        * curve(interpolate(table.columns, selector, how), across)
        for column, selector in zip(
            np.array(table.matrix).T, np.eye(len(table.columns)), strict=True
        )
        if column.any()
    )
