"""One pass through the run on one grid, and its values at the sample times."""

from collections.abc import Iterator

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.local_refinement import LocalRefinement
from agepred.solvers.cohort.rows import STENCIL, Rows
from agepred.solvers.cohort.stepper import Stepper
from agepred.solvers.kernel import layout

_MOST_VALUES_KEPT = 8_000_000  # beyond which only the rows near samples are


class _Stopped(Exception):
    pass


class GridRun:
    """Iterate to make progress; `status` then says how it ended."""

    def __init__(self, grid: Grid, shown_ages: dict[str, float] | None) -> None:
        self.grid, sequence = grid, grid.sequence
        self.stepper = Stepper(grid, shown_ages)
        self._local = LocalRefinement(self.stepper)
        self.status = layout.PAUSED
        self._reaches = sequence.samples.reaches(grid.refinement)
        self._keeps_all = grid.steps * len(grid.plan.program.columns) <= _MOST_VALUES_KEPT
        self._keys: list[Array] = []
        self._rows: list[Array] = []
        self._written = 0
        self.latest = np.zeros(len(grid.cells))

    @property
    def time(self) -> float:
        return self.grid.lines.time_at(self.stepper.step)

    @property
    def started(self) -> bool:
        return self._written > 1

    @property
    def working(self) -> Stepper:
        """The stepper that last did any work, whose record says what went wrong."""
        return self._local.current

    @property
    def refined_locally(self) -> bool:
        """Whether it is following a narrow feature, which costs far more than the rest of a run."""
        return self._local.active

    @property
    def work(self) -> int:
        return int(self.stepper.record["work"])

    def __iter__(self) -> Iterator[None]:
        stepper, local, end = self.stepper, self._local, self.grid.steps
        try:
            while True:
                stepper.record["held_stop"] = held = local.next_stop_taken()
                status, rows = stepper.march(stepper.step if local.active else end)
                self._keep(rows)
                self._check(status)
                if stepper.next_stop == held and stepper.step == self._line_of(held):
                    self._check(local.act())
                    self._keep(stepper.row(layout.EXACTLY))
                    self._keep(stepper.row(layout.AFTER))
                    continue
                yield
                if stepper.step == end:
                    break
                if local.active:
                    self._check(local.step())
                    self._keep(stepper.row(layout.BEFORE))
            self.status = layout.FINISHED
        except _Stopped:
            return

    def _line_of(self, stop: int) -> int:
        lines = self.grid.sequence.stops.lines
        return int(lines[stop]) * self.grid.refinement if stop < len(lines) else -1

    def _check(self, status: int) -> None:
        if status not in (layout.FINISHED, layout.PAUSED):
            self.status = status
            raise _Stopped

    def _keep(self, rows: Array) -> None:
        if not len(rows):
            return
        self.latest = rows[-1, : len(self.latest)].copy()
        keys = np.arange(self._written, self._written + len(rows), dtype=float)
        self._written += len(rows)
        if not self._keeps_all:
            places = self._reaches[:, 0]
            near = places.searchsorted(keys - STENCIL) < places.searchsorted(keys + STENCIL)
            keys, rows = keys[near], rows[near]
        self._keys.append(keys)
        self._rows.append(rows.copy())

    def rows(self) -> Rows:
        if len(self._rows) != 1:
            columns = len(self.grid.plan.program.columns)
            self._keys = [np.concatenate([np.zeros(0), *self._keys])]
            self._rows = [np.concatenate([np.zeros((0, columns)), *self._rows])]
        degree = 3 if self.grid.plan.rough else 7
        return Rows(
            self.grid.refinement,
            degree,
            len(self.latest),
            self._keys[0],
            self._rows[0],
            self._keeps_all,
        )

    def samples(self) -> Array:
        """[sample, column], with the measures, for the sample times reached so far."""
        rows, plan = self.rows(), self.grid.plan
        reached = self._reaches[: self._reaches[:, 0].searchsorted(self._written - 1 + 1e-7)]
        values = rows.at(reached) if len(reached) and self.started else rows.values[:0]
        return plan.watch.with_measures(values, plan.system.sample_times)
