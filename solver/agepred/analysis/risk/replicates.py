"""Running a block of replicates through every scenario, and what is kept of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from agepred.analysis.risk.forecast import Start
from agepred.analysis.risk.outcome import whole_years
from agepred.analysis.risk.preparing import Design
from agepred.analysis.risk.scenario_model import ScenarioModel
from agepred.analysis.risk.timing import Steps
from agepred.arrays import Array, Indices
from agepred.errors import RunError
from agepred.formulas.expression import ZERO, curve, name, number, substitute
from agepred.formulas.piecewise import interpolate
from agepred.parallel.interface import Failed, attempt, checkpoint
from agepred.solvers.result import Outcome
from agepred.solvers.stochastic.conditions import Conditions, Paths
from agepred.solvers.stochastic.simulation import Simulation
from agepred.solvers.stochastic.stacking import batches, rewritten
from agepred.solvers.stochastic.state import Snapshot
from agepred.solving import solve_system
from agepred.system.equations import HARVEST, Intervention, System

# What is kept of a population or a measure. "fell" and "gone" are the places of the first times
# by which it has been below the threshold and at 0. The last four describe the take.
FIGURES = ("fell", "gone", "lowest", "highest", "mean", "harvest", "yearly", "variation", "closed")
_NOTHING = 1e-9  # of the largest yearly take: what rounding leaves of a closed year


@dataclass(frozen=True)
class Block:
    rows: range
    starts: Sequence[Start] | None = None  # in a forecast


@dataclass(frozen=True)
class Replicates:
    """Those that ran in every scenario."""

    values: Array  # [scenario, name, time, replicate]
    figures: Array  # [scenario, name, FIGURES, replicate]
    shared: Indices  # [replicate]: the draw of values that each has, if any are drawn
    failures: tuple[str, ...]  # why each of the others did not
    capped: int = 0  # in how many a stage's survival came to more than 1
    error: float = 0.0

    @property
    def count(self) -> int:
        return self.values.shape[-1]

    def figure(self, scenario: int, place: int, key: str) -> Array:
        return self.figures[scenario, place, FIGURES.index(key)]


def joined(parts: Sequence[Replicates]) -> Replicates:
    if len(parts) == 1:
        return parts[0]
    return Replicates(
        np.concatenate([part.values for part in parts], axis=-1),
        np.concatenate([part.figures for part in parts], axis=-1),
        np.concatenate([part.shared for part in parts]),
        tuple(reason for part in parts for reason in part.failures),
        sum(part.capped for part in parts),
        max(part.error for part in parts),
    )


def all_failed(design: Design, reasons: Iterable[str]) -> Replicates:
    size = len(design.scenarios), len(design.names)
    values = np.empty((*size, len(design.timing.times), 0))
    return Replicates(values, np.empty((*size, len(FIGURES), 0)), np.empty(0, int), tuple(reasons))


def compiled(
    design: Design, model: ScenarioModel, rows: Iterable[int]
) -> dict[int, System | Failed]:
    """Replicates with the same values share a system."""

    @cache
    def system(values: tuple[tuple[str, float], ...]) -> System | Failed:
        checkpoint()
        return attempt(model.system, dict(values))

    if not design.draws.usual:
        return dict.fromkeys(rows, system(()))
    return {row: system(values) for row, values in design.draws.values_of(rows).items()}


def run_block(design: Design, steps: Steps | None, block: Block) -> Replicates:
    """Without `steps`, each replicate is left to the ordinary solver."""
    first, size = block.rows.start, (len(design.scenarios), len(design.names))
    values = np.empty((*size, len(design.timing.times), len(block.rows)))
    figures = np.empty((*size, len(FIGURES), len(block.rows)))
    capped, error = np.zeros(len(block.rows), dtype=bool), steps.choice.error if steps else 0.0
    starts = dict(zip(block.rows, block.starts or (), strict=False))
    failures = {row: start.reason for row, start in starts.items() if isinstance(start, Failed)}
    for place, model in enumerate(design.scenarios.values()):
        rows, runs = [row for row in block.rows if row not in failures], []
        if steps:
            versions = compiled(design, model, rows)
            failures |= {row: v.reason for row, v in versions.items() if isinstance(v, Failed)}
            sound = {row: v for row, v in versions.items() if not isinstance(v, Failed)}
            for own, systems in batches(sound):
                start = [one for row in own if isinstance(one := starts.get(row), Snapshot)]
                runs.append((own, _simulated(design, model, steps, own, systems, start)))
        for row in () if steps else rows:
            solved = attempt(lambda row, model=model: _solved(design, model, row), row)  # type: ignore[misc]
            if isinstance(solved, Failed):
                failures[row] = solved.reason
            else:
                runs.append(([row], solved[0]))
                error = max(error, solved[1])
        for own, paths in runs:
            columns = np.array(own) - first
            failures |= {own[at]: reason for at, reason in paths.faults.items()}
            capped[columns] |= paths.capped
            for at, key in enumerate(design.names):
                values[place, at][:, columns] = paths.values[key]
                figures[place, at][:, columns] = _figures(design, paths, key)
    if failures:
        kept = [row not in failures for row in block.rows]
        values, figures, capped = values[..., kept], figures[..., kept], capped[kept]
    reasons = tuple(failures[row] for row in sorted(failures))
    drawn = design.draws.usual or design.draws.fit_draws
    rows = [row for row in block.rows if row not in failures] if drawn else []
    shared = np.array([design.draws.shared_draw(row) for row in rows], dtype=int)
    return Replicates(values, figures, shared, reasons, int(capped.sum()), error)


def _simulated(
    design: Design,
    model: ScenarioModel,
    steps: Steps,
    rows: Sequence[int],
    systems: Sequence[System],
    start: list[Snapshot],
) -> Paths:
    conditions = replace(model.conditions(design.draws, rows), start=start or None)
    measures = [key for key in design.names if key in systems[0].measures]
    grid = steps.grid(systems[0])
    return Simulation(systems, grid, design.timing.times, conditions, measures).run(checkpoint)


def _solved(design: Design, model: ScenarioModel, row: int) -> tuple[Paths, float]:
    times, conditions = design.timing.times, model.conditions(design.draws, [row])
    curves = {
        key: curve(interpolate(design.draws.year_starts, path[0], "step"), name("t"))
        for key, path in conditions.yearly.items()
    }
    given = model.system(design.draws.values(row))
    if curves:
        given = rewritten(given, partial(substitute, values=curves))
    strikes = _strikes(conditions, float(times[-1]))
    events = tuple(sorted((*given.interventions, *strikes), key=lambda event: event.time))
    system = replace(given, times=times, interventions=events)
    result = solve_system(system, checkpoint, surfaces=False, recoveries=False)
    if result.outcome is Outcome.STOPPED:
        raise RunError(result.warnings[-1])
    values = {key: own.total for key, own in result.species.items()} | result.measures
    trace, paths = result.trace, Paths({}, {}, {}, {}, {}, np.zeros(1, dtype=bool))
    reached = np.searchsorted(trace.time, times + 1e-9 * times[-1], side="right") - 1
    for key in design.names:
        path = trace.values[key]
        present = np.where(np.logical_or.accumulate(path != 0), path, np.inf)
        paths.values[key] = values[key][:, None]
        paths.lowest[key] = np.fmin.accumulate(present)[reached, None]
        paths.highest[key] = np.array([np.nanmax(path)])
        paths.integrals[key] = np.array([np.diff(trace.time) @ (path[1:] + path[:-1]) / 2])
    if removes_otherwise(design):
        unknown = np.full((len(times), 1), np.nan if has_takes(given) else 0.0)
        return replace(paths, taken=dict.fromkeys(design.names, unknown)), result.error_estimate
    for key, own in result.species.items():
        taken = sum(own.deaths.get(cause, 0 * times) for cause in (HARVEST, "removed"))
        paths.taken[key] = np.asarray(taken)[:, None]
    paths.taken.update({key: taken[:, None] for key, taken in result.harvested.items()})
    return paths, result.error_estimate


def removes_otherwise(design: Design) -> bool:
    """Whether the solver would count catastrophes or extinctions among the animals taken."""
    run = next(iter(design.scenarios.values())).project.run
    return bool(design.settings.catastrophes or run.extinction_threshold)


def has_takes(system: System) -> bool:
    harvests = (own.deaths.get(HARVEST, ZERO) for own in system.populations.values())
    removals = (event.kind != "release" for event in system.interventions)
    return any(removals) or any(rate != ZERO for rate in harvests)


def _strikes(conditions: Conditions, end: float) -> list[Intervention]:
    return [
        Intervention(min(time, end), "share", (shocks.population,), (number(1 - left),))
        for shocks in conditions.shocks
        for time, left in zip(shocks.times.tolist(), shocks.factors[0].tolist(), strict=True)
        if left < 1
    ]


def _figures(design: Design, paths: Paths, key: str) -> list[Any]:
    timing, values, lowest = design.timing, paths.values[key], paths.lowest[key]
    gone = (lowest[:-1] > 0).sum(axis=0) + (np.isfinite(lowest[-1]) & (lowest[-1] > 0))
    if design.settings.at_census:
        seen = timing.censuses[:, None] & np.isfinite(lowest)
        lowest = np.fmin.accumulate(np.where(seen, values, np.inf))
    last = np.where(np.isfinite(lowest[-1]), lowest[-1], values[-1])  # there never were any
    threshold = design.thresholds.get(key, 0.0)
    fell = (lowest[:-1] >= threshold).sum(axis=0) + (last >= threshold)
    mean = paths.integrals[key] / (timing.times[-1] - timing.times[0])
    taken = paths.taken.get(key, np.zeros_like(values))
    return [fell, gone, last, paths.highest[key], mean, taken[-1], *_yearly_take(design, taken)]


def _yearly_take(design: Design, taken: Array) -> list[Array]:
    """The mean, its coefficient of variation and the share of years without, over whole years."""
    times, year = design.timing.times, design.timing.year
    ends = whole_years(times, times[0], year)
    if ends.sum() < 2 or not np.allclose(np.diff(times[ends]), year):
        unknown = np.full(taken.shape[1], np.nan)
        return [taken[-1] * year / (times[-1] - times[0]), unknown, unknown]
    takes = np.diff(taken[ends], axis=0)
    mean = takes.mean(axis=0)
    closed = (takes <= _NOTHING * takes.max(axis=0)).mean(axis=0)
    return [mean, takes.std(axis=0) / np.where(mean > 0, mean, np.inf), closed]
