"""From the best fit to its intervals, joint draws, bands and cautions."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from agepred.analysis.fitting import assembling, diagnosis
from agepred.analysis.fitting.curvature import (
    Peak,
    joint_draw,
    measure_peak,
    paraboloid_intervals,
    prediction_spreads,
    stretched,
)
from agepred.analysis.fitting.intervals import bootstrap_draw, profile_end
from agepred.analysis.fitting.outcome import Fit
from agepred.analysis.fitting.plausibility import remarks
from agepred.analysis.fitting.preparing import Prepared
from agepred.analysis.fitting.problem import Problem, Trial
from agepred.analysis.fitting.search import Search, polish
from agepred.analysis.fitting.settings import FitSettings
from agepred.arrays import Array
from agepred.errors import RunError
from agepred.parallel.interface import Failed
from agepred.parallel.phases import ProgressPhases
from agepred.project.wording import figure, joined

# In standard deviations of a count. The band from 200 draws is less certain than that by chance.
_DRAWING_ERROR = 0.03


def with_uncertainty(
    prepared: Prepared, settings: FitSettings, found: Search, phases: ProgressPhases
) -> Fit:
    problem, space = found.problem, found.problem.space
    peak = phases.here("Refining", partial(measure_peak, problem, found.optima[0]))
    ends, walls = paraboloid_intervals(problem, peak), np.zeros((2, len(space.axes)))
    rest = 0.3 if settings.hindcast else 1.0  # the share of the progress bar that is left to this
    if settings.intervals == "profile":
        peak, ends, walls = _profiles(problem, peak, phases, 0.7 * rest)
        peak = stretched(problem, peak, ends)
    point, whole = peak.best.point, assembling.predicting(prepared, problem)
    if (result := assembling.describe(prepared, problem, settings, point)) is None:
        raise RunError(
            "The fitted model cannot be run through the years held back. Hold back less."
        )
    others = [
        other
        for other in found.optima
        if other.deviance < peak.best.deviance + peak.critical
        and np.abs(other.point - point).max() > 0.1
    ]
    peaks = [peak]
    if settings.resamples and settings.intervals != "bootstrap":
        apart = [other for other in others if _outside(other.point, ends).any()]
        peaks += [phases.here("Refining", partial(measure_peak, problem, one)) for one in apart]
    points, bands = _draws(whole, peaks, settings, phases, rest)
    if settings.intervals == "bootstrap":
        ends = np.quantile(points, [0.025, 0.975], axis=0, method="weibull")
        # Refits stay put along a direction that the counts leave free, which is no certainty.
        free = (peak.spread > 1) & [axis.kind in ("variable", "scale") for axis in space.axes]
        ends = np.where(free, [space.low, space.high], ends)
    rivals = [(other.point, _outside(other.point, ends)) for other in others]
    rivals = [(rival, outside) for rival, outside in rivals if outside.any()]
    covered = np.array([*ends, point, *(rival for rival, _ in rivals)])
    ends = space.clip(np.array([covered.min(axis=0), covered.max(axis=0)]))
    result = assembling.with_estimates(result, prepared, problem, point, ends, walls)
    result = assembling.with_bands(assembling.with_draws(result, problem, points), bands)
    loose = diagnosis.loose_axes(space, peak, ends, assembling.open_ends(problem, ends, walls))
    groups, variables = diagnosis.inseparable_groups(peak, loose), len(result.estimates)
    result = replace(
        result,
        correlation=peak.correlation[:variables, :variables],
        starts=found.starts,
        starts_agreeing=found.agreeing,
        inseparable=tuple(tuple(space.axes[axis].title for axis in group) for group in groups),
    )
    warnings = [
        *diagnosis.estimate_warnings(result, peak, loose),
        *diagnosis.variance_warnings(result, problem, peak),
        *remarks(problem.project, result),
    ]
    for rival, outside in rivals:
        values = [
            f"{result.title(space.axes[axis].title)} at {figure(space.values(rival)[axis])}"
            for axis in np.flatnonzero(outside).tolist()
        ]
        warnings.append(
            f"Another fit is about as good, with {joined(values)}. The intervals take it in."
        )
    for series, counts in zip(result.series, problem.series, strict=True):
        warnings += diagnosis.series_warnings(series, counts, problem)
    if len(points) < 0.9 * settings.resamples:
        warnings.append(f"Only {len(points)} of {settings.resamples} resamples could be run.")
    return replace(result, warnings=(*warnings, *whole.solver_warnings(point)))


def _outside(point: Array, ends: Array) -> NDArray[np.bool_]:
    return np.asarray((point < ends[0]) | (point > ends[1]))


def _profiles(
    problem: Problem, peak: Peak, phases: ProgressPhases, share: float
) -> tuple[Peak, Array, Array]:
    """A profile can stumble on a better fit, and then they all start again from there."""
    ways = [(axis, sign) for sign in (-1, 1) for axis in range(len(peak.spread))]
    for last in (False, False, True):
        found = phases.map("Profiling", share, partial(profile_end, problem, peak), ways)
        ends = [end for end in found if not isinstance(end, Failed)]
        if len(ends) < len(found):
            reason = next(end.reason for end in found if isinstance(end, Failed))
            raise RunError(f"An interval could not be found: {reason}")
        lowest = min((end.lowest for end in ends), key=lambda trial: trial.deviance)
        if last or lowest.deviance > peak.best.deviance - 0.2:
            break
        better = phases.here("Refining", partial(polish, problem, lowest.point))
        peak = phases.here("Refining", partial(measure_peak, problem, better))
    places, walls = np.array([(end.place, end.open) for end in ends]).T.reshape(2, 2, -1)
    return peak, places, walls


def _draws(
    whole: Problem, peaks: list[Peak], settings: FitSettings, phases: ProgressPhases, share: float
) -> tuple[Array, Array]:
    """The points, and the bands [2, series, time]. The first peak is the highest.

    With process noise the counts hold the curve in place, so its band comes from the slopes.
    """
    peak, best = peaks[0], whole.trial(peaks[0].best.point)
    seeds = [(settings.seed, number) for number in range(settings.resamples)]
    problem = whole.without_predictions() if whole.PROCESS_NOISE else whole
    if seeds:
        problem = phases.here("Resampling", partial(_quickest, problem, peaks))
    draw = partial(_draw, problem, peaks, best if settings.intervals == "bootstrap" else None)
    kept = [one for one in phases.map("Resampling", share, draw, seeds) if isinstance(one, tuple)]
    if len(kept) < min(2, len(seeds)):
        raise RunError("The model could not be run near its best fit. Narrow the bounds.")
    points = np.array([point for point, _ in kept]).reshape(-1, len(peak.spread))
    if whole.PROCESS_NOISE:
        spreads = phases.here("Resampling", partial(prediction_spreads, whole, peak, best))
        bands = [
            series.inverse(series.transform(own.curve) + np.outer([-1, 1], peak.reach * spread))
            for series, own, (_, spread) in zip(
                whole.series, best.predictions, spreads, strict=True
            )
        ]
        return points, np.stack(bands, axis=1)
    # A harvest has no value in a year that has not ended.
    known = np.isfinite([own.curve for own in best.predictions])
    curves = [own for _, own in kept if np.isfinite(own[known]).all()]
    if not curves:
        return points, np.full((2, *known.shape), np.nan)
    return points, np.quantile(curves, [0.025, 0.975], axis=0)


def _quickest(problem: Problem, peaks: list[Peak]) -> Problem:
    """On one grid, if at each peak that moves no count's prediction, and no curve, noticeably."""
    if (rough := problem.roughly()) is problem:
        return problem
    for peak in peaks:
        exact, near = problem.trial(peak.best.point), rough.trial(peak.best.point)
        if np.inf in (exact.deviance, near.deviance):
            return problem
        for series, *pair in zip(
            problem.predicted, exact.predictions, near.predictions, strict=True
        ):
            one, other = (series.transform(np.append(own.expected, own.curve)) for own in pair)
            scatter = pair[0].scatter.min()
            if series.error == "poisson":  # on the scale of the logarithm
                scatter = (pair[0].expected.max() + 1) ** -0.5
            if (np.abs(one - other) > _DRAWING_ERROR * scatter).any():
                return problem
    return rough


def _draw(
    problem: Problem, peaks: list[Peak], fitted: Trial | None, seed: tuple[int, int]
) -> tuple[Array, Array] | None:
    """A point and its curves. Given the best fit's predictions, it is a bootstrap's."""
    if fitted is None:
        weights = np.exp([(peaks[0].best.deviance - peak.best.deviance) / 2 for peak in peaks])
        chosen = np.random.default_rng([*seed, 1]).choice(len(peaks), p=weights / weights.sum())
        trial = joint_draw(problem, peaks[int(chosen)], seed)
    else:
        trial = bootstrap_draw(problem, fitted, seed)
    if trial.deviance == np.inf:
        return None
    return trial.point, np.array([own.curve for own in trial.predictions])
