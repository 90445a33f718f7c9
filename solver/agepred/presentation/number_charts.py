"""Populations and measures over time, and one against another."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import numpy as np

from agepred.analysis.comparison import series
from agepred.arrays import Array
from agepred.edits.scenarios import scenario_title
from agepred.errors import InputError
from agepred.presentation.axes import per_time, time_axis, unit_of
from agepred.presentation.palette import population_colour
from agepred.presentation.plot_spec import Axis, Drawing, Line, Mark, Points, Rule, Symbol
from agepred.presentation.solved import Solved
from agepred.project.declaring import model_of
from agepred.project.events import OnSpecies
from agepred.project.schema import Counts, Project
from agepred.project.wording import census_day, joined
from agepred.solvers.result import Result
from agepred.system.schedule import occurrences

_SYMBOLS: tuple[Symbol, ...] = ("o", "s", "t", "d")
_MOST_EVENT_LINES = 12
_AT_THE_END = 0.97  # of a run: what is left after that is no future to speak of


def curve(solved: Solved, result: Result, name: str) -> tuple[Array, Array]:
    """Model times and values. The samples would miss the teeth of a seasonal study's sawtooth."""
    if solved.sawtooth:
        return result.trace.time, result.trace.values[name]
    return series(result, name, solved.census)


def numbers_drawing(solved: Solved, names: Sequence[str], *, panel: bool = False) -> Drawing:
    """A `panel` is one of several: its title names what it shows, in place of the legend."""
    project, marks = solved.project, [*_today(solved), *_events(solved, names)]
    for name in names:
        label, colour = project.species_label(name), population_colour(project, name)
        for scenario, result in solved.having(name).items():
            time, values = curve(solved, result, name)
            points, listed = (time + solved.start, values), "" if panel else label
            marks.append(solved.line(scenario, points, colour, what=label, label=listed))
    marks += solved.scenario_key()
    marks += [mark for name in names for mark in _counts(solved, name, panel)]
    title = project.species_label(names[0]) if panel else "Populations over time"
    quantity = "Population" if names[0] not in project.measures else "Value"
    up = Axis(quantity, unit_of(project, names[0]), can_log=True, from_zero=True)
    if panel:
        up = replace(up, label="Animals" if up.unit == "animals" else up.unit, unit="")
    return Drawing(title, _years(solved), up, marks)


def _years(solved: Solved) -> Axis:
    """With room for every count."""
    project, axis = solved.project, time_axis(solved.project)
    if solved.census is not None:
        axis = replace(axis, unit=", ".join(filter(None, [axis.unit, census_day(project)])))
    times = [time for counts in project.counts if _is_total(counts) for time in counts.time]
    if not times or not axis.span:
        return axis
    low, high = min(axis.span[0], *times), max(axis.span[1], *times)
    room = 0.012 * (high - low)
    return replace(axis, span=(low - room, high + room))


def _today(solved: Solved) -> list[Mark]:
    """Where a forecast would start, if the run goes on from there."""
    project = solved.project
    last = max((max(c.time) for c in project.counts if c.time and not c.harvest), default=None)
    if last is None or not 0 < last - solved.start < _AT_THE_END * project.run.duration:
        return []
    return [Rule(x=last, label="Today (the last count)", colour="ink", style=0)]


def _events(solved: Solved, names: Sequence[str]) -> list[Mark]:
    """Those of the current scenario. One that repeats often shows only a late start."""
    flat = solved.project.for_scenario(solved.current)
    times: dict[str, list[float]] = {}
    for event in flat.events:
        if isinstance(event, OnSpecies) and not set(names) & {*event.populations, *flat.measures}:
            continue
        with suppress(InputError):  # the run reports it
            found = occurrences(event, flat.run.duration)
            if 0 < len(found) <= _MOST_EVENT_LINES:
                times.setdefault("Event", []).extend(found)
            elif found and found[0] > found[1] - found[0]:
                times.setdefault("Repeating event starts", []).append(found[0])
    return [
        Rule(
            x=np.add(found, solved.start),
            label=label,
            colour="warning",
            style=0 if label == "Event" else 1,
            opacity=0.4,
        )
        for label, found in times.items()
    ]


def _is_total(counts: Counts) -> bool:
    return not (counts.harvest or counts.ages or counts.per)


def counts_left_out(project: Project) -> str:
    """A sentence on the series that cannot stand beside the totals; "" if there are none."""
    names = [f"“{counts.name}”" for counts in project.counts if not _is_total(counts)]
    return (
        f"Not drawn, since they do not count a whole population: {joined(names)}." if names else ""
    )


def _counted(solved: Solved, name: str) -> list[tuple[Counts, float]]:
    """Each series of the animals alive, with the factor that turns it into animals.

    An index has no unit, so it is scaled to the first run's mean, and left out until there is one.
    """
    found, result = [], next(iter(solved.having(name).values()), None)
    for counts in solved.project.counts:
        if counts.species != name or not _is_total(counts):
            continue
        if not counts.index:
            found.append((counts, 1.0))
        elif result is not None:
            times, (time, values) = (
                np.array(counts.time) - solved.start,
                curve(solved, result, name),
            )
            inside = (times >= 0) & (times <= result.time[-1])
            if len(time) and (total := np.array(counts.values)[inside].sum()) > 0:
                found.append((counts, float(np.interp(times[inside], time, values).sum() / total)))
    return found


def _counts(solved: Solved, name: str, panel: bool) -> list[Mark]:
    """They keep their own times, which are already on the calendar."""
    marks: list[Mark] = []
    colour = population_colour(solved.project, name)
    for (counts, factor), symbol in zip(_counted(solved, name), cycle(_SYMBOLS)):
        values, kind = (
            factor * np.array(counts.values),
            "index, rescaled" if counts.index else "counted",
        )
        if counts.lower or counts.standard_errors:
            bars = factor * _intervals(counts)
            marks.append(Line(np.repeat(counts.time, 3), bars.ravel(), "", colour, width=1.0))
        label, size = f"{counts.name} ({kind})", 5 if panel else 7
        marks.append(Points(counts.time, values, label, colour, symbol, not counts.index, size))
    return marks


def _intervals(counts: Counts) -> Array:
    """For each count the ends of its 95% interval, then a gap."""
    values, gaps = np.array(counts.values), np.full(len(counts.values), np.nan)
    reach = 1.96 * np.array(counts.standard_errors or 0.0)
    ends = np.array([(values - reach).clip(0), values + reach])
    if counts.lower:
        ends = np.where(np.less(counts.lower, counts.upper), [counts.lower, counts.upper], ends)
    return np.column_stack([*ends, gaps])


def usual_pair(project: Project) -> tuple[str, str]:
    """A prey and its predator; or else the first two populations, or the only one and ""."""
    links = (
        (prey, eater) for link in project.feeding for prey in link.eaten for eater in link.eaters
    )
    first, second, *_ = *model_of(project).species, ""
    return next((pair for pair in links if pair[0] != pair[1]), (first, second))


def path(solved: Solved, result: Result, across: str, up: str) -> tuple[Array, Array, Array]:
    """Times and the two coordinates. With no name for `up`, that is the growth per head."""
    time, x = curve(solved, result, across)
    if up:
        return time, x, curve(solved, result, up)[1]
    last = np.append(np.diff(time) > 0, True)[: len(time)]  # at a jump, the value after it
    time, x = time[last], x[last]
    if len(time) < 3:
        return time, x, np.full_like(x, np.nan)
    logs = np.log(np.where(x > 0, x, np.nan))
    if solved.census is not None:  # over the year that follows
        return time, x, np.append(np.diff(logs), np.nan).round(6)
    return time, x, np.gradient(logs, time, edge_order=2).round(6)


def trajectory_drawing(solved: Solved, across: str, up: str = "") -> Drawing:
    project, results = solved.project, solved.having(*filter(None, (across, up)))
    marks: list[Mark] = []
    for scenario, result in results.items():
        _, x, y = path(solved, result, across, up)
        label = scenario_title(scenario) if len(results) > 1 else ""
        colour = "ink" if scenario == solved.current else "muted"
        marks.append(solved.line(scenario, (x, y), colour, label=label, width=1.6))
        if scenario == solved.current:
            marks.append(
                Points(x[:1], y[:1], "Start", filled=False, opacity=solved.opacity(scenario))
            )
    marks += _counted_together(solved, across, up)
    x_axis, y_axis = (
        Axis(project.species_label(name), unit_of(project, name), can_log=True)
        if name
        else Axis("Growth per head", per_time(project))
        for name in (across, up)
    )
    if solved.census is not None:
        x_axis = replace(x_axis, unit=", ".join(filter(None, [x_axis.unit, census_day(project)])))
    return Drawing(f"{y_axis.label} against {project.listed([across])}", x_axis, y_axis, marks)


def _counted_together(solved: Solved, across: str, up: str) -> list[Mark]:
    """The first series of each, at the times when both were counted."""
    pair = [found[0] for name in (across, up) if (found := _counted(solved, name))]
    if len(pair) < 2:
        return []
    (one, one_factor), (other, other_factor) = pair
    _, in_one, in_other = np.intersect1d(one.time, other.time, return_indices=True)
    x, y = (
        one_factor * np.array(one.values)[in_one],
        other_factor * np.array(other.values)[in_other],
    )
    label = "Counts (index rescaled)" if one.index or other.index else "Counts"
    return [Points(x, y, label, 0, size=7)] if len(x) else []
