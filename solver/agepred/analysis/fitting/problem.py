"""A model and its counts, as a function from a point of the search to a likelihood."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from agepred.analysis.fitting.series import Series
from agepred.analysis.fitting.space import AxisKind, Space
from agepred.arrays import Array
from agepred.project.schema import Project

STEP = 1e-4  # of a finite difference, in coordinates


@dataclass(frozen=True)
class Prediction:
    """Of one series, in its own units: at each count, held back or not, and as a curve."""

    scale: float
    spread: float  # as in Match
    expected: Array  # with process noise, from the earlier counts alone
    scatter: Array  # of each count about that, on the scale of Series.transform
    curve: Array
    curve_scatter: Array  # for given parameters; 0 without process noise


@dataclass(frozen=True)
class Trial:
    """A point that has been tried. Where the model cannot be run, the deviance is inf.

    With J the slopes of `terms / scatter`, half the deviance has the gradient J'`scores` and the
    expected curvature J'J. For least squares the terms are the residuals. The counts' own come
    first, series by series, and the priors' last.
    """

    point: Array
    deviance: float
    terms: Array
    scatter: Array
    scores: Array
    log_likelihood: float = math.nan  # given with the predictions; it leaves the priors out
    predictions: tuple[Prediction, ...] = ()

    @classmethod
    def failure(cls, point: Array) -> "Trial":
        return cls(point, np.inf, np.empty(0), np.empty(0), np.empty(0))


@dataclass(frozen=True, kw_only=True)
class Problem(ABC):
    PROCESS_NOISE: ClassVar[bool] = False
    # The search makes this many starts at a time, until this many agree.
    ROUND: ClassVar[int]
    AGREEING: ClassVar[int]
    SCATTERED: ClassVar[int]  # the points per axis from which starts are chosen

    project: Project  # one scenario, with the counts of all the series
    space: Space
    series: tuple[Series, ...]  # the counts to fit
    # If given, trials predict these: the same series, with any counts held back.
    predicted: tuple[Series, ...] = ()
    curve_times: tuple[float, ...] = ()

    @abstractmethod
    def _evaluate(self, point: Array) -> Trial:
        """Without the priors."""

    @property
    @abstractmethod
    def estimated(self) -> int:
        """How many numbers the fit estimates in all."""

    @abstractmethod
    def first_starts(self) -> list[Array]:
        """Two points at the project's own values."""

    @abstractmethod
    def with_room(self, point: Array) -> Self:
        """Set up to solve the model near this point, well enough for a search."""

    @abstractmethod
    def refined(self, best: Trial) -> Self:
        """Solved so well that the solver's error does not move an estimate."""

    @abstractmethod
    def resampled(self, best: Trial, factor: float, rng: np.random.Generator) -> Self:
        """With new counts simulated from a trial with predictions, and `factor` times the noise."""

    @abstractmethod
    def solver_warnings(self, point: Array) -> list[str]:
        """What went wrong in solving the model there, if anything."""

    def variances(self, kind: AxisKind) -> dict[str, int | float]:
        """By name: the place of its axis as an int, or its given value as a float."""
        return {}

    def roughly(self) -> Self:
        """Cheaper to try, with no check of the solver's error; or else this same problem."""
        return self

    def without_predictions(self) -> Self:
        return replace(self, predicted=(), curve_times=())

    @property
    def counted(self) -> int:
        return sum(len(series.time) for series in self.series)

    @property
    def last_time(self) -> float:
        return max(
            float(one.complete[-1]) for one in self.predicted or self.series if len(one.time)
        )

    @property
    def poisson(self) -> bool:
        """Whether no scatter is estimated."""
        return all(series.error == "poisson" for series in self.series)

    @property
    def spare(self) -> int:
        """Residual degrees of freedom."""
        priors = sum(axis.prior is not None for axis in self.space.axes)
        return self.counted + priors - self.estimated + (0 if self.poisson else 1)

    def critical_deviance(self) -> float:
        """The rise at the ends of a 95% interval: an F test's where the scatter is estimated,
        since χ² makes intervals too narrow with few counts.
        """
        from scipy.special import ndtri, stdtrit

        if self.poisson:
            return float(ndtri(0.975)) ** 2
        return self.counted * math.log1p(stdtrit(self.spare, 0.975) ** 2 / self.spare)

    def split(self, terms: Array) -> list[Array]:
        """The residuals of each series."""
        return np.split(terms, np.cumsum([len(series.time) for series in self.series]))[:-1]

    def until(self, end: float) -> Self:
        """With the counts up to that time alone."""
        return replace(self, series=tuple(series.until(end) for series in self.series))

    def trial(self, point: Array) -> Trial:
        with np.errstate(all="ignore"):
            trial = self._evaluate(point)
        if not np.isfinite(trial.deviance):
            return Trial.failure(point)
        if not len(priors := self.space.prior_residuals(point)):
            return trial
        return replace(
            trial,
            deviance=trial.deviance + float(priors @ priors),
            terms=np.append(trial.terms, priors),
            scatter=np.append(trial.scatter, np.ones_like(priors)),
            scores=np.append(trial.scores, priors),
        )

    def neighbours(self, at: Trial, axis: int, *, central: bool = False) -> tuple[Trial, Trial]:
        """The ends of a finite difference. Both are `at` if the model can be run on no side."""
        ends = []
        for step in (STEP, -STEP):
            point = at.point.copy()
            point[axis] += step
            point = self.space.clip(point)
            if point[axis] != at.point[axis] and (near := self.trial(point)).deviance < np.inf:
                ends.append(near)
                if not central:
                    break
        first, second = [*ends, at, at][:2]
        return first, second

    def slopes(self, at: Trial, axes: list[int], *, central: bool = False) -> Array:
        """The derivatives of the terms, [term, axis]."""
        columns = np.zeros((len(at.terms), len(axes)))
        for column, axis in enumerate(axes):
            first, second = self.neighbours(at, axis, central=central)
            if step := first.point[axis] - second.point[axis]:
                columns[:, column] = (first.terms - second.terms) / step
        return columns
