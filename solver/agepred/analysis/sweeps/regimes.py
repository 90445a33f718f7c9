"""The regime of a scenario: what its equilibria allow, borne out by running it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from agepred.analysis.cycles import calendar_period
from agepred.analysis.equilibria.finding import contenders, dynamics_of
from agepred.analysis.equilibria.groups import starting_number
from agepred.analysis.equilibria.scope import LongRun, long_run
from agepred.analysis.equilibria.search import continued, find_states
from agepred.analysis.equilibria.stability import Stability, present_in
from agepred.analysis.sweeps.endings import Regime, regime_at_rest
from agepred.analysis.sweeps.long_runs import Runner, run_around, run_on, still_moderate
from agepred.project.schema import Project
from agepred.system.compiling import compile_system
from agepred.system.equations import System

_CLOSE_START = 0.2  # in the logs of the totals: no wider cycle is looked for from this near
# What a run may seem to do when it heads for an equilibrium that is not known.
_UNEXPLAINED = (Regime.CYCLING, Regime.UNLIMITED, Regime.NOT_SETTLED)


def equilibria_of(project: Project) -> list[dict[str, float]]:
    """The totals of all that a search finds, from which to guess those of similar studies."""
    if (run := long_run(project)).obstacle or not run.complete:
        return []
    with np.errstate(all="ignore"):
        states = find_states(dynamics_of(run.system, run.period, rough=True))
    return [{key: float(total) for key, total in state.totals.items()} for state in states]


def regime_of(project: Project, guesses: Sequence[Mapping[str, float]] = ()) -> Regime:
    """`project` is a single scenario. A preset of one species that lasts is "prey alone".

    `guesses` at all its equilibria spare a search, if they lead to one that explains its run.
    """
    with np.errstate(all="ignore"):
        regime = _regime(project, run := long_run(project), guesses)
    alone = not project.is_community and len(run.system.populations) == 1
    return Regime.SOME_DIE if alone and regime is Regime.STEADY else regime


def _regime(project: Project, run: LongRun, guesses: Sequence[Mapping[str, float]]) -> Regime:
    duration, signed = project.run.duration, run.system.model.signed
    repeats = run.period != math.inf
    calendar = run.period if run.complete else calendar_period(project)
    runner = Runner(partial(_lasting, project, run), calendar if repeats else None)
    if run.obstacle or not run.complete:
        # Rates that follow a trend are stated for the run, and may mean nothing beyond it.
        return run_on(runner, duration, None, signed=signed, extend=repeats).regime
    start = {key: starting_number(run.system, key) for key in run.system.populations}
    if not (signed or all(start.values())) and not project.events:
        return run_on(runner, 4 * duration, None).regime  # some of the equilibria are out of reach
    judge, regime = partial(_among, project, run, start), None
    if guesses:
        quick, found = _smooth(project, run, runner, guesses)
        if (found := _followed(run, guesses) if found is None else found) is not None:
            regime = judge(guesses, quick, found)
            if regime not in _UNEXPLAINED:
                return regime
    dynamics = dynamics_of(run.system, run.period, rough=True)
    states = find_states(dynamics)
    if regime is not None and len(states) <= len(guesses):
        return regime
    every = [own.totals for own in states]
    return judge(every, _smooth(project, run, runner, every)[0], contenders(dynamics, states))


def _smooth(
    project: Project, run: LongRun, runner: Runner, guesses: Sequence[Mapping[str, float]]
) -> tuple[Runner, list[Stability] | None]:
    """Where the Galerkin method resolves them, a quicker runner and the contenders among them."""
    # Imported here because numba is slow to load.
    from agepred.analysis.equilibria.smooth import smooth_contenders
    from agepred.analysis.sweeps.smooth_runs import SmoothRuns

    if run.period or not (smooth := smooth_contenders(run.system, guesses)):
        return runner, None
    found, problem, nodes = smooth
    if project.events or run.varies_in_time or not any(own.resident for own in found):
        return runner, found
    return replace(runner, smooth=SmoothRuns(problem, nodes, _crowded(guesses))), found


def _crowded(equilibria: Sequence[Mapping[str, float]]) -> bool:
    """Prey that level off without predators may well swing only so far."""
    return any(len(own) == 1 or 0 < len(present_in(own)) < len(own) for own in equilibria)


def _followed(run: LongRun, guesses: Sequence[Mapping[str, float]]) -> list[Stability] | None:
    dynamics = dynamics_of(run.system, run.period, rough=True)
    return contenders(dynamics, states) if (states := continued(dynamics, guesses)) else None


def _among(
    project: Project,
    run: LongRun,
    start: dict[str, float],
    equilibria: Sequence[Mapping[str, float]],
    runner: Runner,
    found: list[Stability],
) -> Regime:
    """`found` are those of the equilibria that no absent species plainly invades."""
    duration, signed = project.run.duration, run.system.model.signed
    attracting = [entry for entry in found if entry.attracts]
    # Events and a threshold of extinction can tip a run that would have come back.
    plain = not (project.events or project.run.extinction_threshold or run.varies_in_time)
    if len(attracting) == 1:
        only, unrivalled = attracting[0], all(own.attracts or not own.resident for own in found)
        if plain and unrivalled and only.verdict == "stable" and _starts_at(only, start):
            return regime_at_rest(len(only.present), len(start))
        if plain and unrivalled and only.verdict == "neutral" and only.leading.value.imag:
            return Regime.CYCLING
        # A pattern along the strip may grow into one that stands still.
        if only.verdict == "unstable" and not only.leading.mode and not _passing(project):
            regime = _around(runner, only, _crowded(equilibria), signed)
            lasts = regime is Regime.CYCLING and len(only.present) < len(start)
            if not lasts:
                return regime
    patterned = any(own.leading.mode and own.verdict == "unstable" for own in attracting)
    return run_on(runner, duration, None if patterned else attracting, signed=signed).regime


def _starts_at(state: Stability, start: dict[str, float]) -> bool:
    return all(
        key in state.present and total and abs(math.log(total / state.local[key])) < _CLOSE_START
        for key, total in start.items()
    )


def _passing(project: Project) -> bool:
    return any(not event.every or event.until is not None for event in project.events)


def _around(runner: Runner, focus: Stability, crowded: bool, signed: bool) -> Regime:
    for most_cycles in (10, 40, 200):
        ending = run_around(runner, focus, most_cycles, accuracy=0.1, signed=signed)
        if ending.regime is not Regime.GROWING_CYCLES or not crowded:
            return ending.regime
        if most_cycles > 10 and not still_moderate(ending):
            return ending.regime
    return Regime.NOT_SETTLED


def _lasting(project: Project, run: LongRun, duration: float) -> System:
    """The study as it stands, with its passing events, but not those that lay beyond its end."""
    settings = replace(project.run, duration=duration)
    if not (project.events or run.varies_in_time):
        return replace(run.system, run=settings)
    events = tuple(event for event in project.events if event.start <= project.run.duration)
    return compile_system(replace(project, events=events, run=settings))
