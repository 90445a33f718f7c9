"""Telling an observer how far a run has got, with its best result so far."""

import math

from agepred.arrays import Array
from agepred.solvers.cohort.grid_run import GridRun
from agepred.solvers.cohort.reporting import provisional
from agepred.solvers.kernel import layout
from agepred.solvers.result import Observer, Progress

_WORK_BETWEEN_PREVIEWS = 1e8  # about as long as a frame takes to draw
# How many grids will be needed is unknown, so each takes this share of the progress that is left.
_EARLY_GRID_SHARE, _LATER_GRID_SHARE = 0.1, 0.5


class Previews:
    def __init__(self, observer: Observer | None) -> None:
        self._observer = observer
        self._fraction = self._start = self._end = 0.0
        self._previewed = 0

    def start_grid(self, grids_so_far: int) -> None:
        share = _EARLY_GRID_SHARE if grids_so_far < 2 else _LATER_GRID_SHARE
        self._start, self._previewed = self._fraction, 0
        self._end = self._start + (1 - self._start) * share

    def during(self, run: GridRun, done: float, before: GridRun | None) -> None:
        """The run so far is shown, unless the grid before has already shown more."""
        if done >= 1:
            self._fraction = self._end
        elif self._observer:
            self._fraction = max(self._fraction, self._start + (self._end - self._start) * done)
            result = None
            if run.work > self._previewed + _WORK_BETWEEN_PREVIEWS:
                self._previewed = run.work
                if not (before and before.time >= run.time) and len(values := run.samples()) > 1:
                    result = provisional(values, math.inf, [run])
            self._observer(Progress(self._fraction, result))

    def worth_showing(self, run: GridRun) -> bool:
        """A rough run for a slider is finished sooner than its stages could be drawn."""
        quick = run.grid.plan.rough and run.work < _WORK_BETWEEN_PREVIEWS / 10
        return self._observer is not None and run.status != layout.CORRECTOR_FAILED and not quick

    def after_grid(self, values: Array, error: float, runs: list[GridRun]) -> None:
        if self._observer and len(values) > 1 and self.worth_showing(runs[-1]):
            self._observer(Progress(self._fraction, provisional(values, error, runs)))
