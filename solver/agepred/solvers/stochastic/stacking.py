"""Merging versions of an expression, or of a whole system, into one that picks among them."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from agepred.arrays import Indices
from agepred.formulas.expression import ZERO, Expr, apply, curve, name, total
from agepred.formulas.piecewise import Piecewise, interpolate
from agepred.system.equations import Intervention, System

REPLICATE = "replicate:"  # the variable that holds the place of a replicate's version

# The parts of a system that a simulation evaluates as it goes. Starting numbers are not among them.
_PARTS = ("populations", "interventions", "moves", "measures")
_ONLY_AT_THE_START = ("initial",)


def select(versions: Sequence[Expr], index: Expr) -> Expr:
    """The version whose place is the value of `index`. What they share is written once."""
    first = versions[0]
    if all(version == first for version in versions):
        return first
    if all(version.op == "number" for version in versions):
        return _lookup([version.value for version in versions], index)
    forms = [_form(version) for version in versions]
    if forms.count(forms[0]) == len(forms):
        columns = zip(*(version.args for version in versions), strict=True)
        args = tuple(select(column, index) for column in columns)
        if first.op == "curve":
            return _among_curves([version.value for version in versions], args[0], index)
        return Expr(first.op, args, first.value)
    terms = []  # as when one version has a rate of exactly 0
    for form in dict.fromkeys(forms):
        example = versions[forms.index(form)]
        alike = [one if own == form else example for one, own in zip(versions, forms, strict=True)]
        chosen = _lookup([own == form for own in forms], index)
        terms.append(apply("where", chosen, select(alike, index), ZERO))
    return total(terms)


def _among_curves(curves: Sequence[Piecewise], argument: Expr, index: Expr) -> Expr:
    """With the same knots, as when one entry of a life table is drawn: what they share, and a term
    for each coefficient that differs.
    """
    first, every = curves[0], np.array([own.coefficients for own in curves])
    differs = (every != every[0]).any(axis=0)
    if not differs.any():
        return curve(first, argument)
    terms = [curve(replace(first, coefficients=np.where(differs, 0.0, every[0])), argument)]
    for piece, power in np.argwhere(differs):
        unit = np.zeros(differs.shape)
        unit[piece, power] = 1
        size = _lookup(every[:, piece, power].tolist(), index)
        terms.append(size * curve(replace(first, coefficients=unit), argument))
    return total(terms)


def _lookup(values: Sequence[float], index: Expr) -> Expr:
    return curve(interpolate(np.arange(len(values), dtype=float), values, "step"), index)


def _form(expr: Expr) -> Hashable:
    if expr.op == "curve":
        return expr.value.knots.tobytes(), expr.value.coefficients.shape
    return expr.op, None if expr.op == "number" else expr.value


def distinct(systems: Sequence[System]) -> tuple[list[System], Indices]:
    """Each once, and the place among those of each that was given."""
    versions = {id(system): system for system in systems}
    places = {key: place for place, key in enumerate(versions)}
    return list(versions.values()), np.array([places[id(system)] for system in systems])


def stack(versions: Sequence[System]) -> System:
    """One system for them all, in the variable REPLICATE. They must have the same `calendar`."""
    if len(versions) == 1:
        return versions[0]
    return _combined(versions, lambda own: select(own, name(REPLICATE)), _PARTS)


def calendar(system: System) -> Hashable:
    """What must be alike in systems that are simulated together."""
    return (
        tuple(entry.birth_date for entry in system.populations.values()),
        tuple((event.time, event.kind, event.species) for event in system.interventions),
        tuple((move.source, move.target) for move in system.moves),
    )


def batches(versions: Mapping[int, System]) -> Iterator[tuple[list[int], list[System]]]:
    """Numbered systems, gathered into those with the same calendar."""
    alike = {id(system): system for system in versions.values()}
    kinds: dict[Hashable, int] = {}
    kind = {key: kinds.setdefault(calendar(one), len(kinds)) for key, one in alike.items()}
    rows: list[list[int]] = [[] for _ in kinds]
    for row, system in versions.items():
        rows[kind[id(system)]].append(row)
    return ((own, [versions[row] for row in own]) for own in rows)


def rewritten(system: System, change: Callable[[Expr], Expr]) -> System:
    """With that change made to every expression but the starting numbers."""
    parts = (*_PARTS, "inputs", "terms", "watched")
    return _combined([system], lambda versions: change(versions[0]), parts)


def expressions(system: System) -> Iterator[Expr]:
    """Each that a simulation evaluates as it goes, once."""
    found: dict[Expr, Expr] = {}
    _combined([system], lambda versions: found.setdefault(versions[0], versions[0]), _PARTS)
    return iter(found)


def _combined(
    systems: Sequence[System], combine: Callable[[Sequence[Expr]], Expr], parts: Sequence[str]
) -> System:
    done: dict[tuple[Any, ...], Any] = {}  # a repeated event has the same expressions each time

    def merge(versions: Sequence[Any]) -> Any:
        first = versions[0]
        if isinstance(first, Expr):
            if (key := tuple(versions)) not in done:
                done[key] = combine(versions)
            return done[key]
        if isinstance(first, Intervention):  # by hand, as there may be thousands
            if (key := tuple([(event.profiles, event.amount) for event in versions])) not in done:
                done[key] = merge(key)
            profiles, amount = done[key]
            if profiles == first.profiles and amount is first.amount:
                return first
            return Intervention(first.time, first.kind, first.species, profiles, amount, first.key)
        if isinstance(first, tuple):
            return tuple(map(merge, zip(*versions, strict=True)))
        if isinstance(first, dict):  # a rate of 0 may have been left out of some
            keys = dict.fromkeys(key for version in versions for key in version)
            return {key: merge([version.get(key, ZERO) for version in versions]) for key in keys}
        if is_dataclass(first) and not isinstance(first, type):
            keys = dict.fromkeys(f.name for f in fields(first) if f.name not in _ONLY_AT_THE_START)
            return replace(first, **_fields(versions, list(keys), merge))
        return first

    return replace(systems[0], **_fields(systems, parts, merge))


def _fields(
    versions: Sequence[Any], keys: Sequence[str], merge: Callable[[Sequence[Any]], Any]
) -> dict[str, Any]:
    return {
        key: merge([getattr(version, key) for version in versions])
        for key in keys
        if isinstance(getattr(versions[0], key), Expr | tuple | dict)
        or is_dataclass(getattr(versions[0], key))
    }
