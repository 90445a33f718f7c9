"""Trajectory matching: the animals follow the model exactly, and all scatter is in the counts."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import ClassVar, Self

import numpy as np

from agepred.analysis.fitting.likelihood import Likelihood, Match
from agepred.analysis.fitting.observing import observed_system, solved_values
from agepred.analysis.fitting.problem import Prediction, Problem, Trial
from agepred.analysis.fitting.series import LEAST_SCATTER, Series
from agepred.arrays import Array
from agepred.errors import InputError, RunError
from agepred.parallel.interface import checkpoint
from agepred.solvers.result import Outcome, Result
from agepred.solving import solve_system
from agepred.system.equations import System

_SEARCH_TOLERANCE = 2e-3  # enough to tell one optimum from another
_GRID_ERROR = 3e-3  # of one grid, beside a total's peak: enough to guide a step
_MOST_GRIDS = 6
_USELESS = 0.05  # a solver's error that could pass for a better or a worse fit


@dataclass(frozen=True, kw_only=True)
class TrajectoryProblem(Problem):
    ROUND: ClassVar[int] = 8
    AGREEING: ClassVar[int] = 3
    SCATTERED: ClassVar[int] = 20

    tolerance: float = _SEARCH_TOLERANCE
    effort: float = 0.0005  # so that a wild trial is abandoned quickly
    step: float = 0.0  # of a grid that suits the last point given room; 0 if there is none
    one_grid: bool = False  # whether the model is solved on that grid alone, with no error control

    @cached_property
    def likelihood(self) -> Likelihood:
        counted = tuple(series for series in self.series if len(series.time))
        return Likelihood(counted, len(self.space.axes))

    @property
    def estimated(self) -> int:
        return self.likelihood.estimated

    def first_starts(self) -> list[Array]:
        return [self.space.start] * 2

    def with_room(self, point: Array) -> Self:
        """Allowed several times the work that this point takes, and given a grid that suits it."""
        for effort in (self.effort * 4**power for power in range(4)):
            with suppress(InputError, RunError):
                trying = replace(self, effort=min(effort, 0.25))
                system, result = trying._solve(point)
                if result.outcome is Outcome.CONVERGED:
                    return replace(self, effort=4 * trying.effort, step=_step_for(system, result))
                if result.outcome is Outcome.STOPPED:
                    break
        return replace(self, effort=4 * self.effort)

    def refined(self, best: Trial) -> Self:
        scatter = min(
            series.size**-0.5 if series.error == "poisson" else float(own.min())
            for series, own in zip(self.series, self.split(best.scatter), strict=True)
        )
        tolerance = float(np.clip(scatter / 300, LEAST_SCATTER / 100, 2e-4))
        return replace(self, tolerance=tolerance).with_room(best.point)

    def resampled(self, best: Trial, factor: float, rng: np.random.Generator) -> Self:
        series = []
        for old, prediction in zip(self.series, best.predictions, strict=True):
            used = slice(len(old.time))
            scatter = factor * prediction.scatter[used]
            series.append(old.resampled(prediction.expected[used], scatter, rng))
        return replace(self, series=tuple(series))

    def roughly(self) -> Self:
        return replace(self, one_grid=True) if self.step and not self.one_grid else self

    def slopes(self, at: Trial, axes: list[int], *, central: bool = False) -> Array:
        """Most trials are made for slopes, and those that only guide a step need just one grid."""
        if central or len(axes) < 2 or (rough := self.roughly()) is self:
            return super().slopes(at, axes, central=central)
        if (base := rough.trial(at.point)).deviance == np.inf:
            return super().slopes(at, axes)
        return rough.slopes(base, axes)

    def solver_warnings(self, point: Array) -> list[str]:
        try:
            system, result = self._solve(point)
        except (InputError, RunError) as error:
            return [str(error).removeprefix(f"{self.project.file}: ")]
        return [warning for warning in result.warnings if warning not in system.warnings]

    def _solve(self, point: Array) -> tuple[System, Result]:
        """It ends early where the model cannot go on. Raises InputError for impossible values."""
        checkpoint()
        values, series = self.space.named(point), self.predicted or self.series
        system = observed_system(self.project, values, series, self.curve_times, self.tolerance)
        # A dense curve costs a little more.
        system = replace(system, effort=min(self.effort * (4 if self.predicted else 1), 1.0))
        if self.one_grid:
            from agepred.solvers.cohort.solver import single_grid_runs  # numba loads slowly

            if (result := next(single_grid_runs(system, self.step), None)) is None:
                raise RunError("The grid would be too large.")
            return system, result
        return system, solve_system(system, checkpoint, surfaces=False)

    def _evaluate(self, point: Array) -> Trial:
        try:
            system, result = self._solve(point)
        except (InputError, RunError):
            return Trial.failure(point)
        animals = [
            solved_values(system, result, series.quantity, series.time)
            for series in self.likelihood.series
        ]
        accurate = self.one_grid or result.error_estimate < _USELESS
        if not (accurate and np.isfinite(np.concatenate(animals)).all()):
            return Trial.failure(point)
        matches = self.likelihood.match(animals)
        trial = Trial(
            point,
            sum(match.deviance for match in matches),
            np.concatenate([match.residuals for match in matches]),
            np.concatenate([match.scatter for match in matches]),
            np.concatenate([match.scores for match in matches]),
        )
        if not self.predicted:
            return trial
        predictions = tuple(
            self._prediction(system, result, *pair)
            for pair in zip(self.predicted, matches, strict=True)
        )
        log_likelihood = self.likelihood.log_likelihood(matches)
        return replace(trial, log_likelihood=log_likelihood, predictions=predictions)

    def _prediction(
        self, system: System, result: Result, series: Series, match: Match
    ) -> Prediction:
        expected, curve = (
            match.scale * solved_values(system, result, series.quantity, time)
            for time in (series.time, np.array(self.curve_times))
        )
        scatter = np.full(len(series.time), 1.0 if series.error == "poisson" else match.spread)
        if series.known is not None:
            scatter = np.sqrt(scatter**2 + series.known)
        return Prediction(match.scale, match.spread, expected, scatter, curve, np.zeros_like(curve))


def _step_for(system: System, solved: Result) -> float:
    """Of the coarsest grid that comes near that solution, with a margin against rounding; or 0."""
    from agepred.solvers.cohort.solver import single_grid_runs  # numba loads slowly

    for result in islice(single_grid_runs(system, system.run.duration), _MOST_GRIDS):
        if result.outcome is not Outcome.STOPPED and len(result.time) == len(solved.time):
            pairs = ((own.total, result.species[key].total) for key, own in solved.species.items())
            if all(np.abs(a - b).max() <= _GRID_ERROR * np.abs(a).max() for a, b in pairs):
                return 1.2 * result.step
    return 0.0
