"""One round of a calendar on one grid, as a map from a state to the next, and its derivative."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from agepred.analysis.equilibria.calendar import in_units_of
from agepred.analysis.equilibria.groups import Group
from agepred.analysis.equilibria.stability import RARE
from agepred.arrays import Array, Indices
from agepred.parallel.interface import checkpoint
from agepred.solvers.cohort.propagator import Advance, Propagator
from agepred.system.equations import System

ABSENT = RARE**2  # rarer still than a few arrivals, which matters to a ratio
# Of a total, by the order of the differences. These leave errors of about 1e-7 and 1e-10.
_NUDGES = {1: 1e-7, 2: 1e-5}
_DENSE_UP_TO = 160  # unknowns; beyond, Krylov methods need fewer passes than a whole Jacobian
_KRYLOV_SIZE = 90


class YearMap:
    """The year is the calendar's period, whatever its length."""

    def __init__(self, system: System, period: float, refinement: int) -> None:
        dated = any(own.birth_date is not None for own in system.populations.values())
        self.unit = 1.0 if dated else period  # the solver keeps its layout at whole times only
        self._end = period / self.unit
        system = system if self.unit == 1 else in_units_of(system, self.unit)
        self.system = replace(system, run=replace(system.run, duration=self._end, samples=2))
        self.propagator = own = Propagator(self.system, refinement)
        self.names, self.size = list(system.populations), len(own.initial)
        self.counting = np.zeros((len(self.names), self.size))  # a state to its totals
        self.owner = np.zeros(self.size, dtype=np.int64)
        for place, key in enumerate(self.names):
            self.counting[place, own.animals[key]] = 1
            self.owner[own.animals[key]] = self.owner[own.stored_young.get(key, slice(0))] = place

    def advance(self, states: Array) -> Advance:
        checkpoint()
        return self.propagator.advance(states, 0.0, self._end)

    def __call__(self, states: Array) -> Array:
        return self.advance(states).states

    def entries(self, group: Group) -> Indices:
        return np.flatnonzero(np.isin(self.owner, [self.names.index(key) for key in group]))

    def totals(self, state: Array) -> dict[str, float]:
        return dict(zip(self.names, (self.counting @ state).tolist(), strict=True))

    def joining(self, units: Sequence[Group]) -> Array:
        """[unit, population]: 1 for its members."""
        return np.array([[float(key in unit) for key in self.names] for unit in units])

    @cached_property
    def _some_shape(self) -> Array:
        """One animal of each population, with some in every class."""
        shape = np.zeros(self.size)
        for key, part in self.propagator.animals.items():
            fall = 1.0 if self.system.populations[key].stages else 5.0
            weights = np.exp(-np.linspace(0, fall, part.stop - part.start))
            shape[part] = weights / weights.sum()
        return shape

    @cached_property
    def nobody(self) -> Array:
        """Exactly 0, so that no rate can lift them, unless a ratio would then be undefined."""
        without = self._some_shape * (self.owner != np.arange(len(self.names))[:, None])
        if np.isfinite(self(np.vstack([without, 0 * without[0]]))).all():
            return np.zeros(self.size)
        return ABSENT * self._some_shape

    def settled(
        self, units: Sequence[Group], totals: Array, years: int, others: Array | None = None
    ) -> tuple[Array, Array]:
        """States [start, entry] whose ages have had that long to settle, with each unit held at
        its total [start, unit]; and the factors by which the units then grow in a year.
        """
        joining = self.joining(units)
        counting, spread = joining @ self.counting, joining[:, self.owner]
        rest = (self.nobody if others is None else others) * (1 - spread.sum(axis=0))
        states = self._some_shape * ((totals / joining.sum(axis=1)) @ spread) + rest
        for _ in range(years):
            after = np.nan_to_num(self(states))
            growth = after @ counting.T / totals
            # Some of the old state stays, or the cohorts of a strict life cycle would go round.
            mixed = after * ((1 / np.maximum(growth, 1e-3)) @ spread) + 0.3 * states
            states = mixed * ((totals / (mixed @ counting.T)) @ spread) + rest
        return states, growth

    def taken_from(self, coarser: "YearMap", state: Array) -> Array:
        """Roughly that state, on this grid."""
        moved, old, new = np.zeros(self.size), coarser.propagator, self.propagator
        for key, own in self.system.populations.items():
            for source, target in (
                (old.animals, new.animals),
                (old.stored_young, new.stored_young),
            ):
                if key not in source:
                    continue
                numbers, size = state[source[key]], target[key].stop - target[key].start
                edges = np.arange(len(numbers) + 1.0), np.arange(size + 1.0)
                if own.aged:
                    edges = old.age_edges(key), new.age_edges(key)
                elif len(numbers) == size:
                    moved[target[key]] = numbers
                    continue
                older = np.append(numbers[::-1].cumsum()[::-1], 0.0)
                beyond = np.append(np.interp(edges[1][:-1], edges[0], older), 0.0)
                moved[target[key]] = -np.diff(beyond)
        return moved


class Jacobian:
    """Of the year's map, among some populations, each in units of its own total.

    Differences of the first `order` take half the passes, and will do to guide Newton's method.
    """

    def __init__(
        self,
        year: YearMap,
        state: Array,
        group: Group,
        sizes: Mapping[str, float] | None = None,
        order: int = 2,
    ) -> None:
        self._year, self._state, self.free = year, state, year.entries(group)
        self._order = order
        totals = year.totals(state) | dict(sizes or {})
        self.scale: Array = np.array(list(totals.values()))[year.owner[self.free]]
        self.dense = len(self.free) <= _DENSE_UP_TO

    def _along(self, directions: Array) -> Array:
        """[direction, entry]: the slope along each, plus a part that is the same for all.

        They only add animals, since an empty class has none to lose.
        """
        count, nudge = len(directions), _NUDGES[self._order]
        states = np.tile(self._state, (self._order * count, 1))
        nudges = nudge * directions * self.scale
        states[:, self.free] += np.concatenate([nudges, 2 * nudges][: self._order])
        after = self._year(states)[:, self.free] / self.scale
        changes = after - after[0]
        if self._order == 1:
            return changes / nudge
        return (4 * changes[:count] - changes[count:]) / (2 * nudge)

    @cached_property
    def matrix(self) -> Array:
        slopes = self._along(np.eye(len(self.free) + 1, len(self.free), -1))
        matrix = (slopes[1:] - slopes[0]).T
        # Births that need a crowd, as under an Allee effect, are none at all among the rare.
        return np.where(np.abs(matrix) < 1e9 * RARE, 0.0, matrix)

    def times(self, vector: Array) -> Array:
        size = np.abs(vector).sum() or 1.0
        up, down = self._along(np.array([vector.clip(0), (-vector).clip(0)]) / size)
        return np.asarray((up - down) * size)

    def spectrum(self, start: Array | None = None) -> tuple[Any, Any, Array]:
        """The multipliers from the largest, their vectors as columns, and their own errors.

        Given a `start` near the leading vector, it works only until that one is found.
        """
        matrix, basis, rest = (self.matrix, None, 0.0) if self.dense else self._arnoldi(start)
        if not np.isfinite(matrix).all():
            return np.full(1, np.nan, complex), np.ones((len(self.free), 1)), np.zeros(1)
        values, vectors = np.linalg.eig(matrix)
        # Among equals, as in a strict life cycle, the one that is real and positive comes first.
        order = np.argsort(-(np.abs(values) + 1e-9 * values.real))
        errors, vectors = rest * np.abs(vectors[-1, order]), vectors[:, order]
        return values[order].astype(complex), vectors if basis is None else basis @ vectors, errors

    def _arnoldi(self, start: Array | None) -> tuple[Array, Array, float]:
        """The Hessenberg matrix, its basis, and the size of what that leaves out."""
        basis = np.zeros((_KRYLOV_SIZE + 1, len(self.free)))
        matrix = np.zeros((_KRYLOV_SIZE + 1, _KRYLOV_SIZE))
        wanted, every = (2, 10) if start is None else (1, 5)
        if start is None:
            start = self._state[self.free] / self.scale
            start = (start + 1e-6 * start.mean()) * np.random.default_rng(0).random(len(start))
        basis[0] = start / np.linalg.norm(start)
        for size in range(1, _KRYLOV_SIZE + 1):
            vector = self.times(basis[size - 1])
            for _ in range(2):
                matrix[:size, size - 1] += (overlap := basis[:size] @ vector)
                vector -= overlap @ basis[:size]
            matrix[size, size - 1] = rest = float(np.linalg.norm(vector))
            if not rest > 1e-9:
                break
            basis[size] = vector / rest
            if size % every == 0:
                values, vectors = np.linalg.eig(matrix[:size, :size])
                if rest * np.abs(vectors[-1, np.argsort(-np.abs(values))[:wanted]]).max() < 1e-8:
                    break
        return matrix[:size, :size], basis[:size].T, rest
