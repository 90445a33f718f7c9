"""How rates depend on time in the long run: they level off, repeat, or do neither."""

import math
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, name, number, rebuild, substitute, walk
from agepred.system.equations import System

Part = TypeVar("Part")

_CYCLIC = ("mod", "sin", "cos")
_FAR_FUTURE = np.array([1e15, 3e17, 1e20])
_MOST_REPEATS = 400  # of the shortest cycle within the common one: a daily cull in a yearly round


def map_expressions(part: Part, change: Callable[[Expr], Expr]) -> Part:
    """A system, or any part of one, with each of its expressions changed."""
    found: Any = part
    if isinstance(part, Expr):
        found = change(part)
    elif isinstance(part, dict):
        found = {key: map_expressions(value, change) for key, value in part.items()}
    elif isinstance(part, tuple):
        found = tuple(map_expressions(value, change) for value in part)
    elif is_dataclass(part) and not isinstance(part, type):
        names = [field.name for field in fields(part) if field.name not in ("model", "run")]
        found = replace(part, **{key: map_expressions(getattr(part, key), change) for key in names})
    result: Part = found
    return result


def rates_of(system: System) -> set[Expr]:
    """Every expression that moves the animals: not the measures, nor the starting numbers."""
    found: set[Expr] = set()
    pending: list[Any] = [*system.populations.values(), *system.moves, *system.interventions]
    for part in pending:
        if isinstance(part, Expr):
            found.add(part)
        elif isinstance(part, dict | tuple):
            pending += part.values() if isinstance(part, dict) else part
        elif not isinstance(part, str | float) and is_dataclass(part):
            pending += vars(part).values()
    return found - {entry.initial for entry in system.populations.values() if entry.initial.names}


def levelled(expr: Expr) -> Expr:
    """With each part that settles to a value, as a table over time does, replaced by that value."""
    if "t" not in expr.names or not expr.args:
        return expr
    if expr.names == {"t"} and not any(_turns_with_time(node) for node in walk(expr)):
        late = evaluate(expr, t=_FAR_FUTURE)
        if np.isfinite(late).all() and np.ptp(late) <= 1e-12 * max(abs(late[-1]), 1.0):
            return number(late[-1] if abs(late[-1]) > 1e-18 else 0.0)
    return rebuild(expr, levelled)


def _turns_with_time(node: Expr) -> bool:
    return node.op in _CYCLIC and "t" in node.names


def periods_in(expr: Expr) -> set[float]:
    """The periods of its cyclic parts, with inf among them if time enters in any other way."""
    if "t" not in expr.names:
        return set()
    if _turns_with_time(expr) and (speed := _speed(expr.args[0])):
        turn = expr.args[1] if expr.op == "mod" else number(2 * math.pi)
        if turn.op == "number":
            return {abs(turn.value / speed)}
    return set().union(*map(periods_in, expr.args)) if expr.args else {math.inf}


def _speed(expr: Expr) -> float | None:
    """The slope in time, if that is a constant."""
    if "t" not in expr.names:
        return 0.0
    if expr.op == "name":
        return 1.0
    if expr.op not in ("+", "-", "*", "/"):
        return None
    left, right = expr.args
    one, other = _speed(left), _speed(right)
    if one is None or other is None:
        return None
    if expr.op in ("+", "-"):
        return one + other if expr.op == "+" else one - other
    if right.op == "number":
        return float(one * right.value if expr.op == "*" else one / right.value)
    return float(other * left.value) if left.op == "number" and expr.op == "*" else None


def common_period(periods: Iterable[float]) -> float:
    """The shortest time in which all come round a whole number of times; inf if there is none."""
    lengths = sorted(periods)
    if not math.isfinite(longest := lengths[-1]):
        return math.inf
    turns = 1
    for length in lengths:
        ratio = Fraction(longest / length).limit_denominator(_MOST_REPEATS)
        if not math.isclose(ratio, longest / length, rel_tol=1e-9):
            return math.inf
        turns = math.lcm(turns, ratio.denominator)
    whole = float(f"{turns * longest:.12g}")
    return whole if turns == 1 or whole / lengths[0] <= _MOST_REPEATS else math.inf


def calendar_of(system: System) -> set[float]:
    """The periods of a system's birth dates and seasons, with inf if a rate never repeats."""
    periods = set[float]().union(*map(periods_in, rates_of(system)))
    if any(entry.birth_date is not None for entry in system.populations.values()):
        periods.add(1.0)
    return periods


def in_units_of(system: System, unit: float) -> System:
    """The same system with that much time as its unit. It must have no birth dates."""
    scale = number(unit)
    ages = {age: scale * name(age) for age in (*system.owners, "t")}

    def stretched(expr: Expr) -> Expr:
        if expr.op == "name":
            return substitute(expr, ages)
        return rebuild(expr, stretched) if expr.args else expr

    def faster(part: Part) -> Part:
        return map_expressions(part, lambda rate: scale * rate)

    system = map_expressions(system, stretched)
    populations = {}
    for key, entry in system.populations.items():
        breeding = entry.breeding and replace(
            entry.breeding,
            fertility=faster(entry.breeding.fertility),
            from_food=faster(entry.breeding.from_food),
        )
        populations[key] = replace(
            entry,
            max_age=entry.max_age / unit,
            initial=faster(entry.initial) if entry.aged else entry.initial,
            births=faster(entry.births),
            deaths=faster(entry.deaths),
            inflow=faster(entry.inflow),
            breeding=breeding,
        )
    events = []
    for event in system.interventions:
        profiles = tuple(
            faster(profile) if event.kind == "release" and populations[key].aged else profile
            for key, profile in zip(event.species, event.profiles, strict=True)
        )
        events.append(replace(event, time=float(f"{event.time / unit:.12g}"), profiles=profiles))
    return replace(
        system, populations=populations, moves=faster(system.moves), interventions=tuple(events)
    )
