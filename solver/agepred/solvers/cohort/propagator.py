"""The solver's own steps on one grid, as a map from any state to a later one.

Equilibria of the yearly map and the Kalman filter need this, where a run needs only its own start.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.grid_sequence import GridSequence
from agepred.solvers.cohort.plan import Plan
from agepred.solvers.cohort.shared_buffers import NEVER
from agepred.solvers.cohort.stepper import Stepper
from agepred.solvers.kernel import layout
from agepred.solvers.program.columns import DEATHS, HARVESTED, REMOVED
from agepred.system.equations import HARVEST, Structure, System

# Each step is solved to rounding, so that differences between near states can be trusted.
_ACCURACY = 1e-13


@dataclass(frozen=True)
class Advance:
    """Each array has an entry for each state given, or is a number for a single state."""

    states: Array
    sound: NDArray[np.bool_]  # False where the steps failed; the other values are then NaN
    # Most callers want the states alone.
    _values: Callable[[], dict[str, Array]]
    _harvested: Callable[[], dict[str, Array]]

    @cached_property
    def values(self) -> dict[str, Array]:
        """Every total and measure, at the end."""
        return self._values()

    @cached_property
    def harvested(self) -> dict[str, Array]:
        """By harvest and events: of each population, and weighted sums."""
        return self._harvested()


class Propagator:
    """A state lists each population's classes, youngest first, and any young that they store.

    The last class holds all older animals too. A state at some time is after that time's births
    and events. States exist at whole times, where their layout is always the same, at the
    system's `times` if it has any, and at its end. The error goes as 1 / refinement².
    """

    def __init__(self, system: System, refinement: int = 4) -> None:
        if system.length:
            cause = "this analysis does not follow animals along a strip"
            raise InputError(cause, "Use a study without a strip, or with patches.")
        self._system, plan = system, Plan(system, lifetime=True)
        times = np.append(np.arange(1.0, math.floor(system.run.duration) + 1), system.run.duration)
        sequence = GridSequence(plan, times if system.times is None else np.r_[times, system.times])
        self._grid = Grid(plan, sequence, refinement)
        if self._grid.too_large:
            cause = "a whole lifetime at these rates would pass the limits on the size of the grid"
            raise InputError(
                cause, "Set a maximum age, or check the largest rates and their units."
            )
        self._stepper = stepper = Stepper(self._grid, None)
        stepper.record["accuracy"], stepper.record["work_limit"] = _ACCURACY, NEVER
        self._columns, self._watch = plan.program.columns, plan.watch
        self._stops = (sequence.stops.lines * refinement).tolist()
        times = np.append(times, 0.0)
        places = self._grid.lines.places(times)
        self._places: dict[float, float] = dict(zip(times.tolist(), places.tolist(), strict=True))
        counts = stepper.compartments["most_kept"].tolist()
        parts = [
            slice(end - n, end) for n, end in zip(counts, np.cumsum(counts).tolist(), strict=True)
        ]
        self.animals = {key: parts[index] for key, index in plan.compartments.of.items()}
        self.stored_young = {key: parts[i] for key, i in plan.compartments.stored_young.items()}
        start = np.concatenate(
            [state.numbers[0, :count] for state, count in zip(stepper.states, counts, strict=True)]
        )
        self._march(start[None], 0, 0, next_stop=0)
        self.initial: Array = start

    @property
    def step(self) -> float:
        """The longest."""
        return self._grid.step

    def ages(self, population: str, time: float = 0.0) -> Array:
        """The middle of each class then, or each cohort's exact age, or each stage's place."""
        own, part = self._system.populations[population], self.animals[population]
        if own.aged:
            edges = self.age_edges(population, time)
            return (edges[1:] + edges[:-1]) / 2
        classes = np.arange(float(part.stop - part.start))
        if own.structure is Structure.COHORTS:
            return classes + round(time - (own.birth_date or 0.0), 10) % 1
        return classes

    def age_edges(self, population: str, time: float = 0.0) -> Array:
        """Of a density's classes."""
        part = self.animals[population]
        return self._grid.age_edges(population, self._line(time))[: part.stop - part.start + 1]

    def observe(self, states: Array, time: float) -> dict[str, Array]:
        return self.advance(states, time, time).values

    def advance(self, states: Array, start: float, end: float) -> Advance:
        """`states` is one state, or [state, entry]."""
        moved = np.array(states, dtype=float, order="C", ndmin=2)
        if moved.shape[1:] != self.initial.shape:
            raise ValueError(f"a state has {len(self.initial)} entries, not {moved.shape[1:]}")
        step, last = self._line(start), self._line(end)
        if not 0 <= step <= last <= self._grid.steps:
            raise ValueError(f"the run does not go from {start} to {end}")
        step, rows, sound = self._march(moved, step, last)
        while step < last:
            step, later, finished = self._march(moved, step, last)
            later[:, len(self._columns.observed) :] += rows[:, len(self._columns.observed) :]
            rows, sound = later, sound & finished
        if not sound.all():
            moved[~sound] = rows[~sound] = np.nan
        which = 0 if np.ndim(states) == 1 else slice(None)
        values = partial(self._values, rows, end, which)
        return Advance(moved[which], sound[which], values, partial(self._harvested, rows[which]))

    def _values(self, rows: Array, time: float, which: int | slice) -> dict[str, Array]:
        values = self._watch.with_measures(rows, np.full(len(rows), time)).T
        return {key: series[which] for key, series in zip(self._watch.keys, values, strict=False)}

    def _harvested(self, rows: Array) -> dict[str, Array]:
        system, places = self._system, self._columns.tallies
        tallies = rows[..., len(self._columns.observed) :]
        wanted = {
            key: [(DEATHS, key, HARVEST), (DEATHS, key, REMOVED)] for key in system.populations
        }
        wanted |= {
            key: [(HARVESTED, key, "")] for key, own in system.measures.items() if own.weights
        }
        return {
            key: tallies[..., [places[tally] for tally in kinds if tally in places]].sum(axis=-1)
            for key, kinds in wanted.items()
        }

    def _line(self, time: float) -> int:
        if (place := self._places.get(time)) is None:
            place = float(self._grid.lines.places(np.array([time]))[0])
        if place % 1:
            raise ValueError(f"there is no state at time {time}: add it to the system's times")
        return int(place)

    def _march(
        self, states: Array, step: int, last: int, next_stop: int | None = None
    ) -> tuple[int, Array, NDArray[np.bool_]]:
        """In place, for as far as the tables reach. Returns that step, each state's row, and
        whether its steps succeeded.
        """
        last, record = self._stepper.reach(step, last), self._stepper.record
        next_stop = bisect_right(self._stops, step) if next_stop is None else next_stop
        rows = np.zeros((len(states), len(self._columns)))
        statuses = np.zeros(len(states), dtype=np.int64)
        record["step"], record["last"], record["next_stop"] = step, last, next_stop
        record["states"], record["state_count"] = states.ctypes.data, len(states)
        record["rows"], record["statuses"] = rows.ctypes.data, statuses.ctypes.data
        self._stepper.perform(layout.PROPAGATE)
        return last, rows, statuses == layout.FINISHED
