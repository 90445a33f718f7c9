"""A system's equations apart from their numbers, so that one program serves for any values.

Each number, and each function of one coordinate alone, gives way to a placeholder. A slider changes
what the placeholders stand for, and leaves the form as it was.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from agepred.formulas.bounds import bounds
from agepred.formulas.expression import (
    ZERO,
    Expr,
    Placeholder,
    is_boolean,
    name,
    rebuild,
    substitute,
    walk,
)
from agepred.system.equations import (
    Breeding,
    Intervention,
    Measure,
    Move,
    Population,
    System,
    Watched,
    is_age,
)

_STRUCTURAL = (0.0, 1.0, -1.0, 2.0)  # terms drop out, negate or square
_TINY = 1e-30


class Form(NamedTuple):
    """As in a System, but with one event of each kind, and no starting numbers or diffusion."""

    populations: dict[str, Population]
    moves: tuple[Move, ...]
    measures: dict[str, Measure]
    watched: tuple[Watched, ...]
    events: tuple[Intervention, ...]
    length: float | None


class Outline(NamedTuple):
    """A form as plain tuples, to look a program up by. Nothing else goes into the program."""

    fields: tuple[Any, ...]  # of the form, with each expression's place in `exprs`
    exprs: tuple[Expr, ...]  # with their placeholders not yet numbered
    numbering: tuple[int, ...]  # of those, in order. Equal parts share a number.

    def form(self) -> Form:
        numbers = iter(self.numbering)
        exprs = [_numbered(expr, numbers) for expr in self.exprs]
        populations, moves, measures, watched, events, length = self.fields

        def named(pairs: tuple[tuple[str, int], ...]) -> dict[str, Expr]:
            return {key: exprs[place] for key, place in pairs}

        def rows(places: tuple[tuple[int, ...], ...]) -> tuple[tuple[Expr, ...], ...]:
            return tuple(tuple(exprs[place] for place in row) for row in places)

        found = {}
        for key, age, structure, max_age, stages, births, deaths, inflow, parents in populations:
            breeding = None
            if parents:
                fertility, from_food, young, date, transitions, matrix = parents
                breeding = Breeding(
                    *(exprs[fertility], exprs[from_food], named(young), date),
                    *(rows(transitions), rows(matrix)),
                )
            found[key] = Population(
                *(key, age, structure, max_age, ZERO, exprs[births], named(deaths), exprs[inflow]),
                breeding=breeding,
                stages=stages,
            )
        return Form(
            found,
            tuple(Move(source, target, exprs[rate]) for source, target, rate in moves),
            {key: Measure(exprs[value], named(weights)) for key, value, weights in measures},
            tuple(Watched(key, exprs[value], *others) for key, value, *others in watched),
            tuple(
                Intervention(0.0, kind, species, rows((profiles,))[0], exprs[amount], key)
                for kind, species, profiles, amount, key in events
            ),
            length,
        )


class Values:
    """A system as its outline, and what the placeholders stand for."""

    def __init__(self, system: System) -> None:
        self._places: dict[Expr, int] = {}
        kinds: dict[tuple[Any, ...], int] = {}
        # For each of the system's interventions, its place among the form's events.
        self.events = tuple(
            [
                kinds.setdefault((e.kind, e.species, e.profiles, e.amount, e.key), len(kinds))
                for e in system.interventions
            ]
        )
        place, named = self._place, self._named
        fields = (
            tuple([self._population(own) for own in system.populations.values()]),
            tuple([(move.source, move.target, place(move.rate)) for move in system.moves]),
            tuple(
                [(k, place(own.value), named(own.weights)) for k, own in system.measures.items()]
            ),
            tuple([(w.key, place(w.value), w.highest, w.on_birth_date_of) for w in system.watched]),
            tuple(
                [
                    (kind, species, tuple(map(place, profiles)), place(amount), key)
                    for kind, species, profiles, amount, key in kinds
                ]
            ),
            system.length,
        )
        exprs, parts = zip(*map(_split, self._places), strict=True)
        numbers: dict[Expr, int] = {}
        numbering = [numbers.setdefault(part, len(numbers)) for own in parts for part in own]
        self.outline, self._parts = Outline(fields, exprs, tuple(numbering)), tuple(numbers)

    def filled(self, expr: Expr) -> Expr:
        """An expression of the form, with this system's values."""
        parts = self._parts
        return _filled(expr, *[parts[number] for number in _placeholders_in(expr)])

    def _place(self, expr: Expr) -> int:
        return self._places.setdefault(expr, len(self._places))

    def _named(self, exprs: dict[str, Expr]) -> tuple[tuple[str, int], ...]:
        return tuple(zip(exprs, map(self._place, exprs.values()), strict=True))

    def _population(self, own: Population) -> tuple[Any, ...]:
        place, named, parents = self._place, self._named, None
        if breeding := own.breeding:
            parents = (
                *(place(breeding.fertility), place(breeding.from_food), named(breeding.young)),
                breeding.date,
                tuple([tuple(map(place, row)) for row in breeding.transitions]),
                tuple([tuple(map(place, row)) for row in breeding.matrix]),
            )
        return (
            *(own.name, own.age, own.structure, own.max_age, own.stages),
            *(place(own.births), named(own.deaths), place(own.inflow), parents),
        )


@lru_cache(maxsize=4096)
def _split(expr: Expr) -> tuple[Expr, tuple[Expr, ...]]:
    """With placeholders, and the parts that they stand for, in order."""
    if expr.op == "name" or (expr.op == "number" and expr.value in _STRUCTURAL):
        return expr, ()
    variable = min(expr.names, default="")
    alone = len(expr.names) == 1 and (variable in ("t", "x") or is_age(variable))
    # A multiplier stays apart, since a change in it then leaves the function's tables alone.
    multiplied = expr.op == "*" and not all(arg.names for arg in expr.args)
    if not expr.names or (alone and not multiplied):
        placeholder = Placeholder(0, _rough_bounds(expr), is_boolean(expr))
        return Expr("placeholder", (name(variable),) if alone else (), placeholder), (expr,)
    args, parts = zip(*map(_split, expr.args), strict=True)
    return Expr(expr.op, args, expr.value), sum(parts, ())


def _rough_bounds(expr: Expr) -> tuple[float, float] | None:
    """Enough to prove that rates are never negative, and the same for most values."""
    if (known := bounds(expr)) is None:
        return None
    low, high = known
    return (
        _TINY if low >= _TINY else 0.0 if low >= 0 else -math.inf,
        0.0 if high <= 0 else 1.0 if high <= 1 else math.inf,
    )


def _numbered(expr: Expr, numbers: Iterator[int]) -> Expr:
    if expr.op == "placeholder":
        return Expr(expr.op, expr.args, expr.value._replace(number=next(numbers)))
    return Expr(expr.op, tuple(_numbered(arg, numbers) for arg in expr.args), expr.value)


@lru_cache(maxsize=4096)
def _placeholders_in(expr: Expr) -> tuple[int, ...]:
    return tuple({node.value.number for node in walk(expr) if node.op == "placeholder"})


@lru_cache(maxsize=4096)
def _filled(expr: Expr, *parts: Expr) -> Expr:
    if not parts:
        return expr
    by_number = dict(zip(_placeholders_in(expr), parts, strict=True))

    def fill(node: Expr) -> Expr:
        if node.op != "placeholder":
            return rebuild(node, fill) if node.args else node
        part = by_number[node.value.number]
        if not node.args or node.args[0].names == part.names:
            return part
        return substitute(part, {min(part.names): node.args[0]})

    return fill(expr)
