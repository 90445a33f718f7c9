"""Adding nodes and tightening the steps together, until two resolutions agree."""

import math

from agepred.arrays import Array
from agepred.solvers.galerkin.problem import Problem, problem_for
from agepred.solvers.galerkin.tracing import Tracer
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel.series import differences
from agepred.solvers.program.report import Report, shortfalls
from agepred.solvers.result import Observer, Outcome, Progress, Result
from agepred.system.equations import System

# Nodes in age, positions on a strip, and the tightest tolerance for which the pair is tried.
_RESOLUTIONS = (
    *((8, 6, 5e-4), (12, 8, 3e-6), (16, 11, 3e-9), (20, 14, 3e-9), (24, 16, 0.0), (28, 20, 0.0)),
    *((32, 24, 0.0), (40, 28, 0.0), (48, 32, 0.0), (64, 48, 0.0)),
)
_LEAST_GAIN = 1.3  # in nodes, so that even slow convergence shows in a difference
# The error is seldom below this share of the tables' roughness, so fewer nodes are not worth a run.
_ERROR_PER_ROUGHNESS = 0.004
# A step's tolerance: its first share of the study's, its loosest, and how it falls.
_STEP_SHARE, _LOOSEST_STEP, _TIGHTENING = 0.15, 1e-3, 1 / 4
# Two resolutions may agree by luck, above all while the tables are rough. So the estimate is the
# larger multiple of their difference, unless half the difference before is less; and it is at least
# that share of the tolerance. All are from benchmarks/estimates.py.
_MARGIN, _LUCK_IF_SMOOTH, _LUCK_IF_ROUGH, _ROUGH, _LEAST_ESTIMATE = 1.5, 2.5, 20.0, 1e-5, 0.5
# A run cannot be cancelled, so it is kept short. Beyond this pace at a tolerance of 1, the cohort
# scheme was the quicker on the examples.
_NANOSECONDS, _PACE = 2e8, 2200.0
_SMALL_VALUES = 0.01  # how closely a total must agree beside its own value, however small that is
_HOPELESS = 100.0  # such a disagreement, as of a total below 0, is seldom mended by more nodes
_COARSEST_START = 0.05  # the largest wave along the strip that the first positions may miss


def solve_if_smooth(system: System, observer: Observer | None = None) -> Result | None:
    """None if the study does not suit the method, or the tolerance is not soon reached."""
    if (problem := problem_for(system)) is None:
        return None
    watch, tolerance, samples = problem.watch, system.run.tolerance, len(system.sample_times)
    totals, step_tolerance = len(watch.populations), min(_STEP_SHARE * tolerance, _LOOSEST_STEP)
    nanoseconds = _NANOSECONDS * min(100 * system.effort, 1)
    limits = nanoseconds, _PACE * tolerance ** (-1 / 7), tolerance / _ERROR_PER_ROUGHNESS
    coarse, fewest, changes = None, 0.0, [math.inf, math.inf]
    for nodes, positions, tightest in _RESOLUTIONS:
        if tolerance < tightest or nodes < fewest:
            continue
        if problem.missed_along_strip(positions) > _COARSEST_START:
            continue
        traced = coarse is not None
        status, rows, points = problem.run(nodes, positions, step_tolerance, traced, *limits)
        if observer:
            observer(Progress(0.0))
        if status == names.UNSUITABLE:
            return None
        if status == names.TOO_COARSE:
            continue
        fine = watch.with_measures(rows, problem.times)
        if coarse is not None:
            of_peak, of_value = differences(fine, coarse, samples, totals, len(watch.keys))
            regular = problem.roughness < _ROUGH and not system.length
            luck = _LUCK_IF_SMOOTH if regular else _LUCK_IF_ROUGH
            error = max(_MARGIN * of_peak, min(luck * of_peak, changes[-1] / 2))
            sensible = system.model.signed or of_value <= max(_SMALL_VALUES, tolerance)
            if error <= tolerance and sensible:
                error = max(error, _LEAST_ESTIMATE * tolerance)
                return _result(problem, fine[:samples], error, points)
            if not of_peak < changes[-2] / 10 or not (sensible or of_value < _HOPELESS):
                return None
            changes.append(of_peak)
        coarse, fewest = fine, _LEAST_GAIN * nodes
        step_tolerance *= _TIGHTENING
    return None


def _result(problem: Problem, rows: Array, error: float, points: Array) -> Result:
    system, events, warnings = problem.system, problem.events, problem.system.warnings
    if len(events):
        warnings += tuple(shortfalls(system, events[:, 2:], range(len(events))))
    step = system.run.duration / (len(points) // names.POINTS_PER_STEP - 1)
    tracer = Tracer(problem.watch, points, events[:, 0], system.model.signed)
    report = Report(system, problem.equations.program.columns, rows)
    return report.result(error, Outcome.CONVERGED, warnings, step, tracer, {})
