"""Following a narrow cluster of animals on finer stretches and shorter steps until it has spread.

While it is narrow, crowding and predation in it change like 1/√t, which no uniform grid follows
at any reasonable cost. Here each step is split in three: deaths and movement for half the step,
in parts that lengthen with the time elapsed; ageing and births; and the other half.
"""

import math
from collections.abc import Iterator

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.narrow_features import NarrowFeature
from agepred.solvers.cohort.shared_buffers import NEVER
from agepred.solvers.cohort.stepper import Stepper
from agepred.solvers.kernel import layout

_PARTS_PER_E_FOLD = 2  # of the time elapsed, on the first grid


class LocalRefinement:
    """Holds the detail. After each change the main stepper is given its coarse means."""

    def __init__(self, main: Stepper) -> None:
        self._main, self._grid, sequence = main, main.grid, main.grid.sequence
        self.current = main
        self._stretch = main.grid.width * main.grid.refinement
        self._features: list[tuple[float, NarrowFeature]] = []
        self._end = -1
        # The stops whose events leave narrow features.
        self._coming: dict[int, list[NarrowFeature]] = {}
        for stop in range(len(sequence.stops) if sequence.features else 0):
            indices = (entry.intervention for entry in sequence.stops.at(stop))
            events = (sequence.plan.system.interventions[i] for i in indices if i is not None)
            if found := [feature for e in events if (feature := sequence.features.get(e.profiles))]:
                self._coming[stop] = found
        if sequence.initial_features:
            self._note(0.0, sequence.initial_features)
            self._switch(self._needed(0.0), carry=False)
            self._hand_back()

    @property
    def active(self) -> bool:
        return self._main.step < self._end

    def next_stop_taken(self) -> int:
        """The first stop that the main stepper must leave to this."""
        waiting = self._main.next_stop
        if self.active:
            return waiting
        return min((stop for stop in self._coming if stop >= waiting), default=NEVER)

    def act(self) -> int:
        """The actions of the stop that the main stepper is at."""
        step, stop = self._main.step, self._main.next_stop
        if features := self._coming.get(stop):
            self._note(time := self._grid.lines.time_at(step), features)
            self._switch(max(self._needed(time), self.current.grid.zoom))
        status = self.current.act(step, stop)
        self._main.record["next_stop"] = stop + (status == layout.FINISHED)
        self._hand_back()
        return status

    def step(self) -> int:
        step, status = self._main.step, layout.FINISHED
        times = self._grid.lines.time(step + np.array([0, 0.5, 1])).tolist()
        for half in (0, 1):
            for time, span in self._parts(*times[half : half + 2]):
                self._switch(min(self._needed(time), self.current.grid.zoom))
                if (status := self.current.linger(step, half, span)) != layout.FINISHED:
                    break
            if half == 0 and status == layout.FINISHED:
                status = self.current.age(step)
            if status != layout.FINISHED:
                self._hand_back()
                return status
        self._main.record["step"] = step + 1
        if not self.active:
            self._features = []
            self._switch(1)
        self._hand_back()
        return status

    def _note(self, time: float, features: list[NarrowFeature]) -> None:
        sequence = self._grid.sequence
        for feature in features:
            self._features.append((time, feature))
            end = np.array([time + feature.lifetime(self._stretch, sequence.first_step)])
            self._end = max(
                self._end, math.ceil(sequence.first.places(end)[0]) * self._grid.refinement
            )

    def _needed(self, time: float) -> int:
        zooms = (feature.zoom(self._stretch, max(time - at, 0)) for at, feature in self._features)
        return max(zooms, default=1)

    def _parts(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Starts and lengths, evenly spaced in the logarithm of the youngest feature's age."""
        origin = max(
            (at - feature.head_start for at, feature in self._features), default=-1e3 * end
        )
        folds = math.log((end - origin) / (start - origin))
        count = math.ceil(_PARTS_PER_E_FOLD * self._grid.refinement * folds) or 1
        edges: Array = origin + (start - origin) * np.exp(np.linspace(0, folds, count + 1))
        return zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True)

    def _switch(self, zoom: int, *, carry: bool = True) -> None:
        if zoom == self.current.grid.zoom:
            return
        stepper, grid = self._main, self._grid
        if zoom > 1:
            stepper = Stepper(Grid(grid.plan, grid.sequence, grid.refinement, zoom), None)
        if carry:
            stepper.take_over(self.current)
        self.current = stepper

    def _hand_back(self) -> None:
        if self.current is not self._main:
            self._main.take_over(self.current)
        self._main.record["fresh"] = 1
