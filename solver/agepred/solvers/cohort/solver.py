"""Refining the grid until the extrapolated totals and measures meet the tolerance."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.solvers.cohort.episodes import lines_in_fast_steps
from agepred.solvers.cohort.extrapolation import FEWEST_GRIDS, Regularity
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.grid_runs import GridRuns
from agepred.solvers.cohort.grid_sequence import GridSequence
from agepred.solvers.cohort.messages import exploding
from agepred.solvers.cohort.plan import Plan
from agepred.solvers.cohort.previews import Previews
from agepred.solvers.cohort.reporting import conclude, provisional
from agepred.solvers.cohort.series import Tracer, extrapolated
from agepred.solvers.cohort.work_limits import TooLarge, WorkLimit
from agepred.solvers.kernel import layout
from agepred.solvers.result import Observer, Result
from agepred.system.equations import System

# Refinement aims below the tolerance, by the most that benchmarks/estimates.py has found the
# estimate to be out.
_MARGIN = {Regularity.SMOOTH: 0.7, Regularity.KINKED: 0.5, Regularity.COLLIDING: 0.5}
# The most that one more halving of the step is likely to cut the error.
_BEST_GAIN = {Regularity.SMOOTH: math.inf, Regularity.KINKED: 30, Regularity.COLLIDING: 10}
_STEPS_TO_A_POLE = 2000  # which place a blow-up in time to three figures
# From this much work on the second grid, stepping outweighs setting a grid up, and it pays to
# take more and gentler refinements: 3, 4, 6, 8, 12 rather than 4, 8, 16.
_GENTLE_WORK = 1.2e6
# An estimate that is still this large after three grids is worth a fresh start on better lines.
_POOR_START, _MOST_FRESH_STARTS = 0.02, 3


def solve_by_stepping(
    system: System, observer: Observer | None = None, *, surfaces: bool = True
) -> Result:
    return _ErrorControl(system, observer, surfaces).solve()


def single_grid_runs(
    system: System, step: float, observer: Observer | None = None
) -> Iterator[Result]:
    """Runs with no error estimate, from about that step down by halves to the limits.

    For a verdict on amplitudes over many cycles, where a tolerance on their phase would be waste.
    """
    return _ErrorControl(system, observer, surfaces=False).single_grid_runs(step)


class _ErrorControl:
    def __init__(self, system: System, observer: Observer | None, surfaces: bool) -> None:
        self._system, self._plan = system, Plan(system)
        self._limit, self._previews = WorkLimit(self._plan), Previews(observer)
        self._runs = GridRuns(GridSequence(self._plan), self._limit, self._previews, surfaces)
        self._fresh_starts = _MOST_FRESH_STARTS

    def solve(self) -> Result:
        runs, refinement = self._runs, 1
        if 4 * runs.sequence.end > limits.TIME_STEPS:
            raise self._limit.refusal()  # three grids are needed, so do not wait for the third
        while True:
            try:
                runs.add(refinement)
            except TooLarge:
                return self._settle_for_less()
            if not self._too_soon_to_tell():
                values, error = self._extrapolated()
                if self._is_final(error) or self._out_of_reach(error):
                    return conclude(values, error, runs.last, self._tracer(len(runs.samples)))
                if self._cut_fast_steps(error):
                    refinement = 1
                    continue
                self._previews.after_grid(values, error, runs.last)
            refinement = self._next_refinement(refinement)

    def single_grid_runs(self, step: float) -> Iterator[Result]:
        runs = self._runs
        refinement = 1 << max(0, math.ceil(math.log2(runs.sequence.first_step / step) - 1e-9))
        with suppress(TooLarge):
            while True:
                run = runs.add(refinement)
                if run.status == layout.FINISHED:
                    yield provisional(runs.samples[refinement], math.inf, [run], self._tracer(1))
                elif run.status != layout.CORRECTOR_FAILED:
                    yield conclude(runs.samples[refinement], math.inf, runs.last, self._tracer(1))
                refinement *= 2
        if runs.last and runs.last[-1].status == layout.CORRECTOR_FAILED:
            yield conclude(runs.samples[refinement // 2], math.inf, runs.last, self._tracer(1))

    def _too_soon_to_tell(self) -> bool:
        newest = self._runs.last[-1]
        quiet = not self._previews.worth_showing(newest) and newest.status == layout.FINISHED
        return quiet and len(self._runs.samples) < FEWEST_GRIDS - self._plan.rough

    def _regularity(self, refinement: int) -> Regularity:
        """Of the error from this grid on."""
        plan, sequence, stepper = self._plan, self._runs.sequence, self._runs.last[-1].stepper
        kinked = stepper.registers.kinked
        if (not sequence.aligned and plan.jumps_collide) or (kinked and plan.program.jumps):
            return Regularity.COLLIDING
        smooth = plan.analytic and not (kinked or stepper.record["switched"])
        return Regularity.SMOOTH if smooth and sequence.resolves(refinement) else Regularity.KINKED

    def _regularity_now(self) -> Regularity:
        """Of the last two grids."""
        return self._regularity(self._runs.last[-1].grid.refinement // 2 or 1)

    def _next_refinement(self, refinement: int) -> int:
        newest = self._runs.last[-1]
        gentle = newest.work > _GENTLE_WORK if refinement == 2 else 3 in self._runs.samples
        finished = newest.status == layout.FINISHED
        if gentle and finished and self._regularity(refinement) is Regularity.SMOOTH:
            return refinement * 4 // 3 if refinement % 3 == 0 else refinement * 3 // 2
        return 2 * refinement

    def _extrapolated(self) -> tuple[Array, float]:
        runs, regularity, bend = self._runs, self._regularity_now(), 0.0
        if regularity is Regularity.SMOOTH:
            bend = runs.last[-2:][0].rows().bend(runs.sequence.sampler)
        values, error = extrapolated(self._plan.watch, runs.samples, regularity, bend)
        # Cycles can amplify what a shortcut leaves out.
        return values, error + 3 * runs.last[-1].grid.negligible

    def _is_final(self, error: float) -> bool:
        runs = self._runs
        older, newest = runs.last[-2:][0], runs.last[-1]
        if newest.status == layout.CORRECTOR_FAILED:
            stuck = len(runs.samples) >= FEWEST_GRIDS and newest.time < 1.02 * older.time
            pinned = newest.time < 1.002 * older.time and newest.stepper.step > _STEPS_TO_A_POLE
            blown_up = pinned and exploding(runs.last)
            return stuck and (blown_up or self._limit.spent_on_failures(newest))
        # The time of a stop should be good to two figures.
        timely = newest.status == layout.FINISHED or newest.grid.step < newest.time / 100
        if older.status != newest.status or not timely:
            return False
        rounding = 2e-14 * math.sqrt(newest.grid.steps)
        return error <= max(_MARGIN[self._regularity_now()] * self._system.run.tolerance, rounding)

    def _out_of_reach(self, error: float) -> bool:
        """Whether the last grid allowed, which costs more than all before, would be in vain."""
        newest, tolerance = self._runs.last[-1], self._system.run.tolerance
        return (
            newest.status == layout.FINISHED
            and len(self._runs.samples) >= FEWEST_GRIDS
            and self._limit.allows_one_more_at_most(newest)
            and error > _BEST_GAIN[self._regularity(newest.grid.refinement)] * tolerance
        )

    def _cut_fast_steps(self, error: float) -> bool:
        """Start again with more lines in any brief episodes, if the first grids did badly."""
        newest, sequence = self._runs.last[-1], self._runs.sequence
        failed = newest.status == layout.CORRECTOR_FAILED
        poor = len(self._runs.samples) == FEWEST_GRIDS and error > _POOR_START
        if not (self._fresh_starts and (failed or poor)):
            return False
        failed_at = newest.stepper.step if failed else None
        if not len(cuts := lines_in_fast_steps(sequence.sampler, newest.rows(), failed_at)):
            return False
        finer = GridSequence(self._plan, np.append(sequence.lines_at, cuts))
        if Grid(self._plan, finer, 4).too_large:
            return False
        self._runs.start_again(finer)
        self._fresh_starts -= 1
        return True

    def _settle_for_less(self) -> Result:
        runs = self._runs
        if runs.last:
            values, error = self._extrapolated()
            finished = runs.last[-1].status == layout.FINISHED
            if math.isfinite(error) if finished else len(values) > 1 or exploding(runs.last):
                return conclude(values, error, runs.last, self._tracer(len(runs.samples)))
        raise self._limit.refusal()

    def _tracer(self, grids: int) -> Tracer | None:
        """From that many of the last grids."""
        runs, watch = self._runs, self._plan.watch
        kept = (runs.rows[refinement] for refinement in list(runs.samples)[-grids:])
        rows = [
            own.first_columns(len(watch.names))
            for own in kept
            if own.complete and len(own.keys) > 1
        ]
        if not rows:
            return None
        sampler, end = runs.sequence.sampler, runs.sequence.end
        return Tracer(watch, sampler, rows, end, self._regularity_now(), self._system.model.signed)
