"""One outcome over the range of one or two variables."""

import math
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from agepred.analysis.outcomes import Measure
from agepred.analysis.sweeps.continuation import Equilibria, Guesses, Place, lattice_of
from agepred.analysis.sweeps.endings import COMMUNITY_NAMES, PRESET_NAMES
from agepred.analysis.sweeps.regimes import equilibria_of, regime_of
from agepred.analysis.sweeps.targets import REGIME, Reading, find_target, notes_on, read
from agepred.analysis.variables import Span, Variable, check_span, find_variable, with_values
from agepred.arrays import Array
from agepred.errors import Cancelled, InputError
from agepred.parallel.choosing import choose_executor
from agepred.parallel.interface import Executor, Failed, Watcher
from agepred.parallel.phases import ProgressPhases
from agepred.project.schema import BASELINE, Project
from agepred.system.compiling import compile_system

KIND = "sweep"
MOST_POINTS = 100_000
REDRAW_SECONDS = 0.2
_MOST_REASONS = 20


@dataclass(frozen=True)
class SweepAxis:
    variable: Variable
    values: Array
    log: bool


@dataclass(frozen=True)
class Sweep:
    """`values[i]` or `values[i, j]` is the outcome at those places on the axes.

    A regime is its place in `regime_names`. NaN stands for a point that failed, that has no such
    outcome, or that was not reached.
    """

    scenario: str
    outcome: Measure
    axes: tuple[SweepAxis, ...]
    values: Array
    status: Array  # 0 not reached, 1 done, and -k where it failed for reasons[k - 1]
    reasons: tuple[str, ...] = ()
    error_estimate: float = 0.0  # the largest of any value
    regime_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # on what in the study the outcome takes in or leaves out

    @property
    def complete(self) -> bool:
        return bool(self.status.all())

    def point(self, *places: int) -> dict[str, float]:
        pairs = zip(self.axes, places, strict=True)
        return {axis.variable.name: float(axis.values[place]) for axis, place in pairs}

    def reason(self, *places: int) -> str:
        """Why that point failed; "" if it did not."""
        status = int(self.status[places])
        return self.reasons[-status - 1] if status < 0 else ""


def working_copy(project: Project, scenario: str) -> Project:
    """That scenario alone, checked, and without what workers have no use for."""
    compile_system(project, scenario)
    return replace(project.for_scenario(scenario), analyses=(), counts=(), text="", notes="")


def spaced(span: Span, count: int, log: bool) -> Array:
    values = np.geomspace(*span, count) if log else np.linspace(*span, count)
    return np.array([float(f"{value:.15g}") for value in values])


def sweep(
    project: Project,
    vary: Mapping[str, Span | None],
    *,
    outcome: str = REGIME,
    points: int | tuple[int, ...] = 30,
    log: Collection[str] = (),
    scenario: str = BASELINE,
    executor: Executor | None = None,
    watcher: Watcher | None = None,
    resume: Sweep | None = None,
) -> Sweep:
    """Work out one outcome over the range of one or two variables.

    Parameters
    ----------
    project : Project
        The study.
    vary : dict
        For each of one or two names, its (low, high), or None for its usual range.
    outcome : str, default "regime"
        A key such as "mean_prey", "equilibrium_wolves" or "lambda_deer".
    points : int or tuple of int, default 30
        The number of values of each variable.
    log : collection of str, optional
        The names that take logarithmic steps.
    scenario : str, default "baseline"
        One of `project.scenario_names`.
    executor : Executor, optional
        Where the work is done; by default on this computer's cores.
    watcher : callable, optional
        Called with the progress. If it raises `Cancelled`, what is done so far is returned.
    resume : Sweep, optional
        A cancelled sweep of the same study and settings, to finish.

    Returns
    -------
    Sweep
        `values[i]` or `values[i, j]` is the outcome. A regime is its place in `regime_names`.

    Examples
    --------
    >>> study = agepred.example("fish-stock")
    >>> found = agepred.sweep(study, {"prey_fertility.scale": (1, 2)}, outcome="R0", points=2)
    >>> round(float(found.values[1] / found.values[0]), 6)
    2.0
    """
    flat = working_copy(project, scenario)
    measure = find_target(flat, outcome, regime=True)
    axes = _axes(flat, vary, (points,) * len(vary) if isinstance(points, int) else points, log)
    shape = tuple(len(axis.values) for axis in axes)
    names = () if outcome != REGIME else COMMUNITY_NAMES if flat.is_community else PRESET_NAMES
    found = Sweep(scenario, measure, axes, np.full(shape, math.nan), np.zeros(shape))
    if resume and _same_settings(resume, found):
        found = resume
    found = replace(found, regime_names=names, notes=notes_on(flat, [outcome]))
    filling = _Filling(found)
    with suppress(Cancelled):
        filling.run(flat, ProgressPhases(executor or choose_executor(), watcher))
    return filling.snapshot()


def _axes(
    project: Project, vary: Mapping[str, Span | None], counts: tuple[int, ...], log: Collection[str]
) -> tuple[SweepAxis, ...]:
    if len(vary) not in (1, 2) or len(counts) != len(vary):
        remedy = "Name one or two, each with its number of points."
        raise InputError(
            f"{len(vary)} variables and {len(counts)} counts were given", remedy, "vary"
        )
    if min(counts) < 2 or math.prod(counts) > MOST_POINTS:
        remedy = f"Give at least 2 a side, and at most {MOST_POINTS} in all."
        raise InputError(f"{' by '.join(map(str, counts))} is out of range", remedy, "points")
    for name in set(log) - vary.keys():
        raise InputError(f"{name!r} is not being varied", f"Use one of: {', '.join(vary)}.", "log")
    variables = [find_variable(project, name) for name in vary]
    return tuple(
        SweepAxis(variable, spaced(check_span(project, variable, span, steep), count, steep), steep)
        for variable, span, count in zip(variables, vary.values(), counts, strict=True)
        for steep in [variable.name in log]
    )


def _same_settings(one: Sweep, other: Sweep) -> bool:
    def settings(entry: Sweep) -> tuple[object, ...]:
        axes = [(axis.variable, axis.values.tolist()) for axis in entry.axes]
        return entry.scenario, entry.outcome.key, axes

    return settings(one) == settings(other)


def read_at(project: Project, key: str, values: dict[str, float]) -> Reading:
    return read(with_values(project, values), key)


def _equilibria_at(project: Project, values: dict[str, float]) -> Equilibria:
    return equilibria_of(with_values(project, values))


def _regime_at(
    project: Project, guesses: Guesses, point: tuple[Place, dict[str, float]]
) -> Reading:
    place, values = point
    return Reading(float(regime_of(with_values(project, values), guesses.at(place))), 0.0)


class _Filling:
    def __init__(self, start: Sweep) -> None:
        self._start, self._error, self._reasons = start, start.error_estimate, list(start.reasons)
        self._values, self._status = start.values.copy(), start.status.copy()

    def snapshot(self) -> Sweep:
        return replace(
            self._start,
            values=self._values.copy(),
            status=self._status.copy(),
            reasons=tuple(self._reasons),
            error_estimate=self._error,
        )

    def run(self, project: Project, stages: ProgressPhases) -> None:
        places = [tuple(place) for place in np.argwhere(self._status == 0).tolist()]
        places.sort(key=_coarse_first)
        points = [self._start.point(*place) for place in places]
        project, key, shown = replace(project, file=""), self._start.outcome.key, -math.inf
        if key == REGIME:
            work = partial(_regime_at, project, self._guesses(project, stages))
            readings = stages.stream("Sweeping", 1.0, work, list(zip(places, points, strict=True)))
        else:
            readings = stages.stream("Sweeping", 1.0, partial(read_at, project, key), points)
        for index, reading in readings:
            self._enter(places[index], reading)
            if time.monotonic() > shown + REDRAW_SECONDS:
                shown = time.monotonic()
                stages.show(self.snapshot())

    def _guesses(self, project: Project, stages: ProgressPhases) -> Guesses:
        places = list(product(*(lattice := lattice_of(self._status.shape))))
        if (share := len(places) / self._status.size) > 0.5:  # it would spare too few searches
            return Guesses(lattice, {})
        points = [self._start.point(*place) for place in places]
        found = stages.map("Finding equilibria", share, partial(_equilibria_at, project), points)
        pairs = zip(places, found, strict=True)
        return Guesses(lattice, {place: own for place, own in pairs if not isinstance(own, Failed)})

    def _enter(self, place: tuple[int, ...], reading: Reading | Failed) -> None:
        if isinstance(reading, Failed):
            reason = reading.reason
            if reason not in self._reasons and len(self._reasons) >= _MOST_REASONS:
                reason = "It failed too. Make the point a scenario to see why."
            if reason not in self._reasons:
                self._reasons.append(reason)
            self._status[place] = -1 - self._reasons.index(reason)
        else:
            self._values[place], self._status[place] = reading.value, 1
            self._error = max(self._error, reading.error)


def _coarse_first(place: tuple[int, ...]) -> int:
    """Every eighth point, then every fourth and so on, so that the whole picture shows early."""
    return -next(stride for stride in (8, 4, 2, 1) if all(index % stride == 0 for index in place))
