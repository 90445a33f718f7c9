"""The animals at the last count, from which a forecast starts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agepred.analysis.fitting.outcome import Fit
from agepred.analysis.fitting.today import last_states
from agepred.analysis.risk.draws import Draws
from agepred.analysis.risk.outcome import Z95
from agepred.analysis.risk.scenario_model import ScenarioModel
from agepred.analysis.risk.timing import Steps, choose_steps, timing
from agepred.errors import InputError, RunError
from agepred.formulas.expression import ONE, apply, name, number, over, total
from agepred.parallel.interface import Failed, attempt, checkpoint
from agepred.parallel.phases import ProgressPhases
from agepred.project.schema import Counts, Project
from agepred.solvers.stochastic.conditions import Conditions, Recount
from agepred.solvers.stochastic.simulation import Simulation
from agepred.solvers.stochastic.stacking import batches
from agepred.solvers.stochastic.state import Snapshot
from agepred.solvers.stochastic.step_choice import Effort
from agepred.system.equations import System
from agepred.system.rates import AgeClasses

Start = Snapshot | Failed

_GOAL = 2e-3  # far below the error of any count
_BLOCK = 50  # histories that are run together


@dataclass(frozen=True)
class History:
    """The years up to the last count, as one scenario had them."""

    project: Project  # the whole study, with its counts
    scenario: ScenarioModel
    today: float
    fit: Fit | None


def count_times(project: Project, counts: Counts) -> list[float]:
    return [time - (project.start_year or 0.0) for time in counts.time]


def last_count(project: Project) -> float | None:
    """The time of the last count of living animals."""
    living = [counts for counts in project.counts if not counts.harvest]
    return max((time for one in living for time in count_times(project, one)), default=None)


def counts_numbers(counts: Counts, system: System) -> bool:
    """Whether it says how many there were, as an index, a ratio or a harvest does not."""
    measure = system.measures.get(counts.species)
    return not (counts.index or counts.per or counts.harvest or (measure and not measure.weights))


def populations_in(system: System, key: str) -> tuple[str, ...]:
    return tuple(system.measures[key].weights) if key in system.measures else (key,)


def starting_states(history: History, draws: Draws, stages: ProgressPhases) -> list[Start]:
    """One for each replicate."""
    rows, stage = range(draws.settings.replicates), "Estimating today's numbers"
    if history.fit and history.fit.process_variance:
        shared: dict[int, list[int]] = {}
        for row in rows:
            shared.setdefault(draws.fit_draw(row), []).append(row)
        groups = list(shared.values())
        found = stages.map(stage, 0.3, partial(_filtered, history, draws), groups)
        return _flattened(groups, found)
    drawn = list(draws.values_of(rows).values())
    distinct = [dict(values) for values in dict.fromkeys(drawn)]
    system = history.scenario.system({})
    recounts = () if history.fit else tuple(_recounts(history, system))
    steps = stages.here(stage, partial(_steps, history, system, recounts))
    blocks = [distinct[first : first + _BLOCK] for first in range(0, len(distinct), _BLOCK)]
    found = stages.map(stage, 0.3, partial(_carried, history, steps, recounts), blocks)
    states = dict(zip(dict.fromkeys(drawn), _flattened(blocks, found), strict=True))
    starts = [states[values] for values in drawn]
    return starts if history.fit else _with_count_error(history, system, draws, starts)


def _flattened(
    groups: Sequence[Sequence[object]], found: Sequence[list[Start] | Failed]
) -> list[Start]:
    starts: list[Start] = []
    for group, own in zip(groups, found, strict=True):
        starts += [own] * len(group) if isinstance(own, Failed) else own
    return starts


def _filtered(history: History, draws: Draws, rows: Sequence[int]) -> list[Start]:
    """From the fit's Kalman filter, for replicates that share a draw of the fitted values."""
    assert history.fit is not None
    draw, rng = draws.fit_draw(rows[0]), draws.stream(rows[0], "today")
    states = last_states(history.project, history.fit, draw, len(rows), rng)
    return [Snapshot(animals, stored_young) for animals, stored_young in states]


def _recounts(history: History, system: System) -> Iterator[Recount]:
    """The model is scaled to each count in turn, so that today's ages follow from the past."""
    usable = [counts for counts in history.project.counts if counts_numbers(counts, system)]
    for counts in sorted(usable, key=lambda one: -len(populations_in(system, one.species))):
        measure = system.measures.get(counts.species)
        weights, terms = measure.weights if measure else {counts.species: ONE}, []
        for key, weight in weights.items():
            age, (low, high) = system.populations[key].age, counts.ages or (0.0, math.inf)
            if counts.ages:
                weight *= apply("<=", number(low), name(age)) * apply("<", name(age), number(high))
            terms.append(name(key) if weight == ONE else over(age, weight))
        times = count_times(history.project, counts)
        for time, value in zip(times, counts.values, strict=True):
            if time >= 0 and (value > 0 or time == max(times)):  # none would be none for good
                yield Recount(time, total(terms), tuple(weights), value)


def _steps(history: History, system: System, recounts: tuple[Recount, ...]) -> Steps:
    dated = any(own.birth_date is not None for own in system.populations.values())
    span = timing(0.0, history.today, 1.0, history.today % 1, dated)
    span = replace(span, dates=(np.array([recount.time for recount in recounts]),))
    return choose_steps([([system], Conditions(recounts=recounts))], span, _GOAL, Effort())


def _carried(
    history: History, steps: Steps, recounts: tuple[Recount, ...], block: list[dict[str, float]]
) -> list[Start]:
    """By the model's equations, without chance."""
    versions = [attempt(history.scenario.system, values) for values in block]
    found: dict[int, Start] = {
        at: one for at, one in enumerate(versions) if isinstance(one, Failed)
    }
    sound = {at: one for at, one in enumerate(versions) if not isinstance(one, Failed)}
    for rows, systems in batches(sound):
        conditions = Conditions(recounts=recounts)
        simulation = Simulation(systems, steps.grid(systems[0]), steps.timing.times, conditions)
        faults = simulation.run(checkpoint).faults
        for place, snapshot in enumerate(simulation.batch.snapshots()):
            found[rows[place]] = Failed(faults[place]) if place in faults else snapshot
    return [found[at] for at in range(len(block))]


def last_count_error(counts: Counts) -> float:
    """The standard deviation of its logarithm, or 0 if that is not stated."""
    last = int(np.argmax(counts.time))
    if counts.standard_errors and counts.standard_errors[last] and counts.values[last]:
        return math.sqrt(math.log1p((counts.standard_errors[last] / counts.values[last]) ** 2))
    if counts.lower and counts.upper and counts.upper[last] > counts.values[last] > 0:
        if counts.lower[last] > 0:
            return math.log(counts.upper[last] / counts.lower[last]) / (2 * Z95)
        return math.log(counts.upper[last] / counts.values[last]) / Z95
    return 0.0


def _with_count_error(
    history: History, system: System, draws: Draws, starts: list[Start]
) -> list[Start]:
    factors = {}
    usable = [counts for counts in history.project.counts if counts_numbers(counts, system)]
    for counts in sorted(usable, key=lambda one: max(one.time)):
        logs = draws.normal(range(len(starts)), f"last count {counts.species}", 1)[:, 0]
        for key in populations_in(system, counts.species):
            factors[key] = np.exp(last_count_error(counts) * logs)
    if all((own == 1).all() for own in factors.values()):
        return starts
    return [
        start
        if isinstance(start, Failed)
        else _scaled(start, {key: float(own[row]) for key, own in factors.items()})
        for row, start in enumerate(starts)
    ]


def _scaled(state: Snapshot, factors: dict[str, float]) -> Snapshot:
    return Snapshot(
        {k: AgeClasses(c.ages, c.numbers * factors.get(k, 1.0)) for k, c in state.animals.items()},
        {key: young * factors.get(key, 1.0) for key, young in state.stored_young.items()},
    )


def check_starts(history: History, starts: Sequence[Start]) -> None:
    """Refuses a forecast that would start from none where some were counted."""
    sound = [start for start in starts if isinstance(start, Snapshot)]
    if not sound:
        assert isinstance(starts[0], Failed)
        raise RunError(f"The model cannot be run up to the last count. {starts[0].reason}")
    system = history.scenario.system({})
    for counts in history.project.counts:
        if not counts_numbers(counts, system) or not counts.values[int(np.argmax(counts.time))]:
            continue
        keys = populations_in(system, counts.species)
        recent = max(count_times(history.project, counts)) > history.today - 1
        if recent and not any(one.animals[key].numbers.any() for one in sound for key in keys):
            label = history.project.listed([counts.species])
            cause = f"the model has no {label} at the last count, so it cannot tell their ages"
            raise InputError(cause, "Give them a starting number, or a release.", "forecast")
