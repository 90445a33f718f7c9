"""A batch of replicates of any system without positions, from the first time to the last."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from agepred.arrays import Array
from agepred.solvers.stochastic.batch import Batch
from agepred.solvers.stochastic.birth_dates import BirthDate
from agepred.solvers.stochastic.conditions import Conditions, Paths
from agepred.solvers.stochastic.evaluation import Quantity
from agepred.solvers.stochastic.events import Events
from agepred.solvers.stochastic.extremes import Extremes
from agepred.solvers.stochastic.grid import Part, TimeGrid
from agepred.solvers.stochastic.stepping import Stepper
from agepred.system.equations import Structure, System

_STEPS_BETWEEN_TIDYING = 8
# NumPy copies rows that are shorter than its buffer, which doubles the cost of broadcasting.
_BUFFER = 256


class Simulation:
    """`versions` holds each replicate's system. `times` must lie on lines of the grid."""

    def __init__(
        self,
        versions: Sequence[System],
        grid: TimeGrid,
        times: Array,
        conditions: Conditions,
        measures: Sequence[str] = (),
    ) -> None:
        self._outputs = {line: place for place, line in enumerate(grid.line(times).tolist())}
        self._lines = range(min(self._outputs), max(self._outputs) + 1)
        with np.errstate(all="ignore"):
            self.batch = batch = Batch(versions, grid, self._lines, conditions)
        self._stepper, self._events = Stepper(batch), Events(batch)
        self._measures = tuple(Quantity(batch.system.measures[key].value) for key in measures)
        self._names = (*batch.states, *measures)
        self._threshold = batch.system.run.extinction_threshold
        # By a line's place in the year: who gives birth on it, and who may reach the maximum age.
        born_on: dict[int, list[str]] = defaultdict(list)
        self._ending_on: dict[int, list[str]] = defaultdict(list)
        for key, state in batch.states.items():
            if (date := state.population.birth_date) is not None:
                born_on[grid.line(date) % len(grid.dates)].append(key)
                if state.limited and state.population.structure is Structure.COHORTS:
                    ends = grid.line(date + state.max_age[np.isfinite(state.max_age)])
                    for place in set((ends % len(grid.dates)).tolist()):
                        self._ending_on[place].append(key)
        self._birth_dates = {place: BirthDate(batch, keys) for place, keys in born_on.items()}
        self._seen = Extremes(len(self._names), batch.size)
        self._shape = (len(times), batch.size)
        # Summed over replicates and steps, for populations that breed without a date.
        self.born: dict[str, float] = defaultdict(float)
        self.lived: dict[str, float] = defaultdict(float)

    def run(self, checkpoint: Callable[[], None] = lambda: None) -> Paths:
        batch, seen = self.batch, self._seen
        values, lowest = np.empty((2, len(self._names), *self._shape))
        taken: dict[str, Array] = defaultdict(lambda: np.zeros(self._shape))
        with np.errstate(all="ignore"):
            np.setbufsize(_BUFFER)  # until the end of this block
            for line in self._lines:
                if line > self._lines.start:
                    self._step(line)
                self._on_line(line)
                if (place := self._outputs.get(line)) is not None:
                    values[:, place], lowest[:, place] = seen.latest, seen.lowest
                    for key, so_far in batch.taken.items():
                        taken[key][place] = so_far
                if line % _STEPS_BETWEEN_TIDYING == 0:
                    checkpoint()
                    for state in batch.states.values():
                        if batch.faults:
                            state.numbers[:, list(batch.faults)] = 0
                        state.tidy()

        def named(rows: Array) -> dict[str, Array]:
            return dict(zip(self._names, rows, strict=True))

        return Paths(
            named(values),
            named(lowest),
            dict(taken),
            named(seen.highest),
            named(seen.integrals),
            batch.capped,
            batch.faults,
        )

    def _step(self, line: int) -> None:
        batch, dips = self.batch, {}
        self._stepper.advance()
        for key, born in self._stepper.born.items():
            row = self._names.index(key)
            first, last = self._seen.latest[row], batch.states[key].totals
            dips[row] = batch.sampler.lowest(first, last, born, f"lowest {key}")
            self.born[key] += float(np.minimum(born / last, 1)[last > 0].sum())
            self.lived[key] += batch.width * np.count_nonzero(last)
        width = batch.width
        batch.move_to(line)
        self._look(Part.BEFORE, dips, width)

    def _on_line(self, line: int) -> None:
        batch, first = self.batch, line == self._lines.start
        place = line % len(batch.grid.dates)
        births = None if first else self._birth_dates.get(place)
        if births:
            births.happen()
        for key in self._ending_on.get(place, ()):
            batch.states[key].end_lives(line)
        if self._events.happen() or first or births or place in self._ending_on:
            self._stepper.forget()
            self._look(Part.AFTER, {}, 0.0)

    def _look(self, part: Part, dips: dict[int, Array], elapsed: float) -> None:
        """Note the extremes, and end any population that has fallen below the threshold."""
        batch, seen = self.batch, self._seen
        now = np.empty(seen.latest.shape)
        for row, state in enumerate(batch.states.values()):
            now[row] = state.totals
        low = now.copy()
        for row, dip in dips.items():
            low[row] = np.where(np.isfinite(seen.lowest[row]), dip, now[row])
        for row, state in enumerate(batch.states.values()) if self._threshold else ():
            fell = np.where(seen.latest[row] > 0, low[row], now[row]) < self._threshold
            if (fell := fell & (now[row] > 0)).any():
                state.numbers[:, fell] = now[row, fell] = low[row, fell] = 0
                seen.lowest[row, fell] = 0
        for row, value in enumerate(batch.evaluate(self._measures, part), len(batch.states)):
            now[row] = low[row] = value
        seen.note(now, low, elapsed)
