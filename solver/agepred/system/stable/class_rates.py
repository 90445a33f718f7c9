"""A life cycle's rates as arrays, with its members' classes along the first axes."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import ZERO, Expr
from agepred.system.stable.life_cycle import CROWDING, LifeCycle, is_fixed, sum_name

_DEADLY = 1e150
_Value = Callable[[Expr], Array | float]


class _WithAnimals(Evaluator):
    """Leaves the parts in age and time alone to `fixed`, which has them from earlier trials."""

    def __init__(self, fixed: Evaluator, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self._fixed = fixed

    def unguarded(self, expr: Expr) -> Any:
        return self._fixed.unguarded(expr) if is_fixed(expr) else super().unguarded(expr)


class ClassRates:
    """At some ages and times. Matrices have columns from and rows to.

    NumPy's warnings are the caller's to mute.
    """

    def __init__(self, cycle: LifeCycle, ages: Array, times: Array | float) -> None:
        self._cycle, self._ages, self._times = cycle, ages, times
        oldest = ages.max(initial=0.0)
        self._within = [ages <= m.max_age if m.max_age < oldest else None for m in cycle.members]
        stages = max(0 if member.aged else len(member.classes) for member in cycle.members)
        self._places = [*map(float, range(stages)), ages]
        self._fixed = self._values = [Evaluator({"a": a, "t": times}) for a in self._places]

    def among(self, sums: Array, crowding: float) -> "ClassRates":
        """The rates among that many animals."""
        known: dict[str, Any] = {sum_name(place): value for place, value in enumerate(sums)}
        known |= {"t": self._times, CROWDING: crowding}
        found = copy(self)
        found._values = [
            _WithAnimals(fixed, known | {"a": ages})
            for fixed, ages in zip(self._fixed, self._places, strict=True)
        ]
        return found

    def _classes(self, member: int) -> Iterator[tuple[int, int, _Value]]:
        own = self._cycle.members[member]
        for stage, place in enumerate(own.classes):
            yield stage, place, self._values[-1 if own.aged else stage].unguarded

    def _zeros(self, axes: int) -> Array:
        return np.zeros((self._cycle.size,) * axes + self._ages.shape)

    def _alive(self, member: int, rate: Array | float, otherwise: float = 0.0) -> Array | float:
        """Past the maximum age a rate need not be defined."""
        within = self._within[member]
        return rate if within is None else np.where(within, rate, otherwise)

    def within_life(self) -> Array:
        found = self._zeros(1)
        for k, member in enumerate(self._cycle.members):
            found[member.classes.start : member.classes.stop] = self._alive(k, 1.0)
        return found

    def mortality(self) -> Array:
        found = self._zeros(1)
        for k, member in enumerate(self._cycle.members):
            for _, place, value in self._classes(k):
                found[place] = self._alive(k, value(member.mortality), _DEADLY)
        return np.minimum(np.maximum(found, 0.0), _DEADLY)

    def moves(self) -> Array:
        found, members = self._zeros(2), self._cycle.members
        for source, target, rate in self._cycle.moves:
            for stage, place, value in self._classes(source):
                flow = self._alive(source, np.maximum(value(rate), 0))
                found[place, place] -= flow
                found[members[target].classes[stage], place] += flow
        return found

    def young(self) -> Array:
        found, members = self._zeros(2), self._cycle.members
        for k, member in enumerate(members):
            for stage, place, value in self._classes(k):
                born = [(0, member.fertility), *enumerate(row[stage] for row in member.births)]
                for row, count in born:
                    for target, share in member.young if count != ZERO else ():
                        young = self._alive(k, value(count * share))
                        found[members[target].classes[row], place] += young
        return np.maximum(found, 0.0)

    def kept(self) -> Array:
        """The survivors of a birth date."""
        found = self._zeros(2)
        for k, member in enumerate(self._cycle.members):
            for stage, place, value in self._classes(k):
                if not member.transitions:
                    found[place, place] = self._ages < member.max_age
                for row, entries in zip(member.classes, member.transitions, strict=False):
                    if entries[stage] != ZERO:
                        found[row, place] = value(entries[stage])
        return np.maximum(found, 0.0)

    def of_member(self, member: int, expr: Expr) -> Array:
        """0 for the classes of all other members."""
        found = self._zeros(1)
        for _, place, value in self._classes(member):
            found[place] = self._alive(member, value(expr))
        return found

    def weighted(self, member: int, weight: Expr, numbers: Array) -> Array:
        first, *others = (
            self._alive(member, value(weight)) * numbers[place]
            for _, place, value in self._classes(member)
        )
        return np.asarray(sum(others, first))
