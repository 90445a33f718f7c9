"""Scenarios compared over the time since they parted, and at the census in a seasonal study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agepred.arrays import Array
from agepred.project.census import census_times
from agepred.project.declaring import model_of
from agepred.project.events import Event, RemoveNumber, RemoveShare
from agepred.project.schema import BASELINE, Project
from agepred.solvers.result import Outcome, Result
from agepred.system.equations import HARVEST, eaten_by
from agepred.system.schedule import occurrences

_INSTANT = 1e-9  # times closer than this are the same
_AT_ONCE = 0.05  # runs that differ visibly within this share of the duration differed all along
_LARGEST_NOISE = 0.01  # a greater change is quoted, however rough the runs


def series(result: Result, name: str, census: Array | None = None) -> tuple[Array, Array]:
    """Times and values of a population or measure: at the samples, or at each census reached."""
    if census is None:
        own = result.species.get(name)
        return result.time, own.total if own else result.measures[name]
    trace = result.trace
    census = census[census <= trace.time[-1] + _INSTANT]
    # Just after, since a census comes after the births and events of its day.
    return census, np.interp(census + _INSTANT, trace.time, trace.values[name])


@dataclass(frozen=True)
class Comparison:
    """`figures[scenario][statistic, name]`, for the runs that reached their end.

    The statistics are "final", "mean", "lowest" and "highest", and per time unit "harvest" and
    "eaten". Where only events that come to an end take any, "taken" is their sum.
    The names are those of populations and measures.
    """

    start: float
    figures: dict[str, dict[tuple[str, str], float]]
    errors: dict[str, float]
    at_census: bool

    def value(self, scenario: str, statistic: str, name: str) -> float:
        return self.figures.get(scenario, {}).get((statistic, name), math.nan)

    def change(self, scenario: str, statistic: str, name: str) -> float:
        """As a share of the baseline's value; 0 if it is within the runs' own error."""
        value, base = (self.value(each, statistic, name) for each in (scenario, BASELINE))
        if not base:
            return 0.0 if value == 0 else math.nan
        noise = self.errors.get(scenario, 0.0) + self.errors.get(BASELINE, 0.0)
        change = (value - base) / abs(base)
        return 0.0 if abs(change) <= min(noise, _LARGEST_NOISE) else change


def compare_scenarios(
    project: Project, results: Mapping[str, Result], start: float | None = None
) -> Comparison:
    """All over the same period, by default from when the first of them parts from the baseline."""
    ended = (Outcome.CONVERGED, Outcome.INACCURATE)
    whole = {name: result for name, result in results.items() if result.outcome in ended}
    if start is None:
        others = [name for name in whole if name != BASELINE and BASELINE in whole]
        partings = [_parting(project, name, whole[name], whole[BASELINE]) for name in others]
        start = min((time for time in partings if time < project.run.duration), default=0.0)
    census, figures = census_times(project), {}
    if census is not None:  # scenarios that part after the last one are compared from day to day
        census = census[census >= start - _INSTANT] if census[-1] >= start - _INSTANT else None
    for name, result in whole.items():
        flows = _flows(project.for_scenario(name), result, whole.get(BASELINE, result), start)
        figures[name] = _levels(result, start, census) | flows
    return Comparison(
        start, figures, {name: whole[name].error_estimate for name in whole}, census is not None
    )


def _parting(project: Project, scenario: str, result: Result, baseline: Result) -> float:
    """Infinite if they never part."""
    own, base, duration = project.for_scenario(scenario), project, project.run.duration
    differing = [e for e in (*own.events, *base.events) if (e in own.events) != (e in base.events)]
    firsts = [time for event in differing for time in occurrences(event, duration)[:1]]
    if (own.parameters, own.inputs) == (base.parameters, base.inputs):
        return min(firsts, default=math.inf)
    # A parameter may matter only later, as in an event or a series, so the runs must tell.
    noise = min(result.error_estimate + baseline.error_estimate, _LARGEST_NOISE) + 1e-9
    apart = np.zeros(len(result.time), bool)
    for name, population in baseline.species.items():
        gap = np.abs(result.species[name].total - population.total)
        apart |= gap > noise * np.abs(population.total).max()
    if not apart.any():
        return min(firsts, default=math.inf)
    together, parted = result.time[max(int(apart.argmax()) - 1, 0)], result.time[apart.argmax()]
    starts = (time for event in own.events for time in occurrences(event, duration)[:1])
    fallback = 0.0 if together < _AT_ONCE * duration else float(together)
    cause = min((time for time in starts if 0 < together < time <= parted), default=fallback)
    return min([cause, *firsts])


def _levels(result: Result, start: float, census: Array | None) -> dict[tuple[str, str], float]:
    found: dict[tuple[str, str], float] = {}
    for name in (*result.species, *result.measures):
        if census is None:
            time, values = result.trace.time, result.trace.values[name]
            later = time > start + _INSTANT
            values = np.append(np.interp(start + _INSTANT, time, values), values[later])
            time = np.append(start, time[later])
            mean = np.trapezoid(values, time) / (time[-1] - start) if later.any() else values[0]
        else:
            values = series(result, name, census)[1]
            mean = values.mean()
        levels = {
            "final": values[-1],
            "mean": mean,
            "lowest": values.min(),
            "highest": values.max(),
        }
        found |= {(statistic, name): float(value) for statistic, value in levels.items()}
    return found


def _flows(
    flat: Project, result: Result, baseline: Result, start: float
) -> dict[tuple[str, str], float]:
    """Running totals before `start` are read from the baseline, which has no jump or kink there."""
    period, earlier = flat.run.duration - start, result.time < start - _INSTANT
    sampled = float(result.time[earlier][-1]) if earlier.any() else -math.inf
    noise = min(result.error_estimate + baseline.error_estimate, _LARGEST_NOISE) + 1e-9
    predation = ("predation", *map(eaten_by, result.species))

    def since(own: Array, base: Array | None, in_jumps: bool) -> float:
        if base is None or not earlier.any():
            return float(own[-1])
        gain = float(own[-1] - np.interp(sampled if in_jumps else start, baseline.time, base))
        return gain if abs(gain) > noise * abs(own[-1]) else 0.0

    found, taken = {}, {}
    for name, own in result.species.items():
        before = baseline.species[name].deaths
        died = {c: since(own.deaths[c], before.get(c), c == "removed") for c in own.deaths}
        caught, removed = died.get(HARVEST, 0.0), died.get("removed", 0.0)
        taken[name] = caught + removed
        found["harvest", name] = caught / period + removed / _hunted(flat, name, start, sampled)
        if not caught and not any(
            goes_on(event, flat.run.duration) for event in _removals(flat, name)
        ):
            found["taken", name] = removed
        found["eaten", name] = sum(died.get(cause, 0.0) for cause in predation) / period
    for name in result.harvested.keys() & set(model_of(flat).measures):
        # Spread over the same years as the animals that it weighs.
        parts = flat.measures[name].populations
        animals, rate = sum(taken[p] for p in parts), sum(found["harvest", p] for p in parts)
        jumps = any(np.any(baseline.species[p].deaths.get("removed", 0.0)) for p in parts)
        weight = since(result.harvested[name], baseline.harvested.get(name), jumps)
        found["harvest", name] = weight * rate / animals if animals else 0.0
    return found


def goes_on(event: Event, duration: float) -> bool:
    """Whether it repeats up to the end of the run."""
    times = occurrences(event, duration)
    return bool(event.every and times and times[-1] + event.every >= duration)


def _removals(flat: Project, population: str) -> list[RemoveShare | RemoveNumber]:
    events = (event for event in flat.events if isinstance(event, RemoveShare | RemoveNumber))
    return [event for event in events if population in event.populations]


def _hunted(flat: Project, population: str, start: float, sampled: float) -> float:
    """The time that removals are averaged over: 25 yearly hunts count as 25 years, on any date."""
    period = flat.run.duration - start
    for event in _removals(flat, population):
        if not event.every:
            continue
        times = [time for time in occurrences(event, flat.run.duration) if time > sampled]
        throughout = (len(times) + 1) * event.every >= period - _INSTANT
        if len(times) > 1 and throughout:
            return len(times) * event.every
    return period
