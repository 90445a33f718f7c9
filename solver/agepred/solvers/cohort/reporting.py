"""The last grids' runs as a Result, with their surfaces and warnings."""

import math
from dataclasses import replace

from agepred.arrays import Array
from agepred.solvers.cohort.grid_run import GridRun
from agepred.solvers.cohort.messages import why_stopped
from agepred.solvers.kernel import layout
from agepred.solvers.program.report import Report, Shown, shortfalls
from agepred.solvers.result import Outcome, Result, Tracing


def provisional(
    values: Array, error: float, runs: list[GridRun], tracer: Tracing | None = None
) -> Result:
    """`runs` are the last few, the finest last."""
    fine, plan = runs[-1], runs[-1].grid.plan
    coarse = next((run for run in runs if 2 * run.grid.refinement == fine.grid.refinement), None)
    shown: Shown = {
        key: snapshots.surfaces(coarse.stepper.snapshots[key] if coarse else None)
        for key, snapshots in fine.stepper.snapshots.items()
    }
    report = Report(plan.system, plan.program.columns, values)
    return report.result(error, Outcome.PARTIAL, (), fine.grid.step, tracer, shown)


def conclude(values: Array, error: float, runs: list[GridRun], tracer: Tracing | None) -> Result:
    result, fine = provisional(values, error, runs, tracer), runs[-1]
    system = fine.grid.plan.system
    events = [own.intervention for own in fine.grid.sequence.stops.agenda]
    warnings = [*system.warnings, *shortfalls(system, fine.stepper.notes, events)]
    outcome = Outcome.CONVERGED
    if not error <= result.tolerance:
        outcome = Outcome.INACCURATE
        about = f"may be {error:.2g}" if math.isfinite(error) else "is unknown"
        warnings.append(
            f"The tolerance {result.tolerance:g} was not reached: the error {about}, and no grid "
            "within the limits would do. Loosen the tolerance, shorten the run, or smooth abrupt "
            "rates."
        )
    if fine.status != layout.FINISHED:
        outcome = Outcome.STOPPED
        warnings.append(why_stopped(runs))
    return replace(result, outcome=outcome, warnings=tuple(warnings))
