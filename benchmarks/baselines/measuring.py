"""Time and true error of AgePred and of each script, on one study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from math import isfinite

import numpy as np

import agepred
from benchmarks.baselines import desolve, galerkin, tuning, upwind
from benchmarks.baselines.studies import Study
from benchmarks.baselines.timing import best_times, clock, nudged

AGEPRED, UPWIND, DESOLVE = "AgePred", "Upwind, solve_ivp", "Upwind, R deSolve"
GALERKIN = {method: f"Galerkin, {method}" for method in tuning.METHODS}
CLASSES = tuple(50 * 2**doublings for doublings in range(8))


@dataclass(frozen=True)
class Point:
    seconds: float
    error: float
    classes: int | None = None


@dataclass(frozen=True)
class Comparison:
    """Both dictionaries are by contender."""

    study: Study
    at_tolerance: dict[str, Point]
    curves: dict[str, list[Point]]

    def misses(self) -> list[str]:
        return [
            name for name, point in self.at_tolerance.items() if point.error > self.study.tolerance
        ]


def compare(
    study: Study, tuned: tuning.Tuned, rounds: int, patience: float, with_r: bool, in_a_row: int
) -> Comparison:
    """Upwind grids are doubled until one takes `patience` seconds; at zero they are left out."""
    scripts = {label: tuned[study.name, method] for method, label in GALERKIN.items()}
    ours = _solver(study, 50 + rounds * in_a_row)
    calls: list[Callable] = [partial(ours, study.tolerance)]
    calls += [partial(galerkin.solve, study, settings) for settings in scripts.values()]
    at_tolerance = dict(
        zip([AGEPRED, *scripts], _measure(study, calls, rounds, in_a_row), strict=True)
    )

    # Not much below the tolerance, because the true totals have errors of their own.
    tolerances = [10.0**-power for power in range(2, 1 + round(-np.log10(study.tolerance / 10)))]
    curves = {AGEPRED: _measure(study, [partial(ours, each) for each in tolerances], 3)}
    for label, settings in scripts.items():
        family = [partial(galerkin.solve, study, each) for each in _family(study, settings)]
        curves[label] = _measure(study, family, 3)
    if patience:
        curves[UPWIND] = _upwind_curve(study, patience)
        if with_r:
            runs = desolve.solve(study, CLASSES, patience)
            curves[DESOLVE] = [Point(took, study.error(totals), n) for n, took, totals in runs]
    return Comparison(study, at_tolerance, curves)


def _solver(study: Study, calls: int = 200) -> Callable[[float], list[np.ndarray]]:
    """Solves the study again with a death rate that it has never had, as after a slider moves."""
    project = agepred.load(study.path)
    project = replace(project, run=replace(project.run, duration=float(study.times[-1])))
    changed = iter(list(islice(nudged(project), calls)))  # the edits are not part of a solve

    def solve(tolerance: float) -> list[np.ndarray]:
        result = agepred.solve(next(changed), tolerance=tolerance)
        return [result.prey, result.predators][: len(study.truth)]

    solve(study.tolerance)  # loads the engine
    return solve


def _measure(
    study: Study, calls: Sequence[Callable], rounds: int, in_a_row: int = 1
) -> list[Point]:
    errors = [study.error(call()) for call in calls]
    return [Point(*pair) for pair in zip(best_times(calls, rounds, in_a_row), errors, strict=True)]


def _family(study: Study, tuned: galerkin.Settings) -> list[galerkin.Settings]:
    """Coarser and finer neighbours of the tuned settings, without any that blow up."""
    family = [
        replace(
            tuned,
            nodes=round(tuned.nodes * scale),
            places=round(tuned.places * scale),
            rtol=min(tuned.rtol * looser, 1e-2),
            atol=min(tuned.atol * looser, 1e-2),
        )
        for scale, looser in ((0.6, 1000), (0.8, 30), (1, 1), (1.25, 0.03))
    ]
    return [each for each in family if isfinite(tuning.trial(study, each, 50_000)[0])]


def _upwind_curve(study: Study, patience: float) -> list[Point]:
    points = []
    for count in CLASSES:
        start = clock()
        totals = upwind.solve(study, count)
        points.append(Point(clock() - start, study.error(totals), count))
        if points[-1].seconds > patience:
            break
    return points
