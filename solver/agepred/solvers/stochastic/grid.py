"""The steps of a simulation, and the ages of each class within them.

The lines are uneven but repeat each period, with one at every date. Animals born in one step then
have each birthday in that same step, so whole ages, seasons and events all lie on lines.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.expression import Expr
from agepred.solvers.stochastic.stacking import expressions
from agepred.system.equations import Population, Structure, System

_MOST_DATES = 40  # in a period. Any more fall within steps, and events wait for the next line.
_OLDEST_BREAK = 200.0  # years; how far the ages of a population without a limit are searched
_SAME = 1e-8  # of a period: dates that only rounding tells apart


class Part(StrEnum):
    """A line, or a part of the step that follows it."""

    BEFORE = "before"  # on the line, before its births
    AFTER = "after"
    WHOLE = "whole"
    EARLY = "early"
    MIDDLE = "middle"  # where births that go on all the time are placed
    LATE = "late"


# As shares of the step. Births stand for the whole of it.
_SPANS = dict(zip(Part, ((0, 0), (0, 0), (0, 1), (0, 0.5), (0, 1), (0.5, 1)), strict=True))


@dataclass(frozen=True)
class TimeGrid:
    """Line 0 is at time 0, and lines go on both ways."""

    period: float
    dates: tuple[float, ...]  # the lines of one period, from 0
    complete: bool = True  # whether every jump in a rate, and every event, has its line

    def refined(self, steps_per_period: float) -> "TimeGrid":
        """With no step longer than the period over that number."""
        return self._cut(math.ceil(steps_per_period * w / self.period - 1e-6) for w in self.widths)

    def halved(self) -> "TimeGrid":
        return self._cut(2 for _ in self.dates)

    def _cut(self, pieces: Iterable[int]) -> "TimeGrid":
        dates = tuple(
            date + width * piece / max(count, 1)
            for date, width, count in zip(self.dates, self.widths, pieces, strict=True)
            for piece in range(max(count, 1))
        )
        return TimeGrid(self.period, dates, self.complete)

    @cached_property
    def widths(self) -> list[float]:
        return np.diff(self.dates, append=self.period).tolist()

    @cached_property
    def even(self) -> bool:
        return max(self.widths) - min(self.widths) < _SAME * self.period

    def time(self, lines: Any) -> Any:
        periods, places = np.divmod(lines, len(self.dates))
        return periods * self.period + np.take(self.dates, places)

    def line(self, times: Any) -> Any:
        """The first at or after each time."""
        periods, dates = np.divmod(np.asarray(times) - 2 * _SAME * self.period, self.period)
        return periods.astype(int) * len(self.dates) + np.searchsorted(self.dates, dates)

    def span(self, lines: Any, part: Part) -> tuple[Any, Any]:
        """The times that a part covers."""
        start, end = self.time(lines), self.time(lines + 1)
        low, high = _SPANS[part]
        return start + low * (end - start), start + high * (end - start)

    def cycle(self, population: Population) -> int:
        """After how many lines that population's classes have the same ages again."""
        if population.structure is Structure.COHORTS or (population.aged and not self.even):
            return len(self.dates)
        return 1

    def age_edges(self, line: int, count: int) -> Array:
        """On a line, the limits of the classes of a population that breeds all the time."""
        return self.time(line) - self.time(line - np.arange(count + 1))

    def since_birth_date(self, population: Population, line: int) -> float:
        return round(self.dates[line % len(self.dates)] - (population.birth_date or 0), 9) % 1

    def ages(
        self, population: Population, line: int, part: Part, count: int
    ) -> tuple[Array, Array]:
        """For each class, the ages that its animals have, or pass through, in that part."""
        classes, width = np.arange(count, dtype=float), self.widths[line % len(self.dates)]
        low, high = _SPANS[part]
        if population.structure is Structure.COHORTS:
            since = self.since_birth_date(population, line)
            if since == 0 and part is Part.BEFORE:
                since = 1.0
            return classes + since + low * width, classes + since + high * width
        if not population.aged:
            return classes, classes
        edges = self.age_edges(line, count)
        if part in (Part.MIDDLE, Part.LATE):  # this step's newborn have joined
            edges = np.append(-width, edges[:-1])
        if part in (Part.EARLY, Part.LATE):
            middles = (edges[:-1] + edges[1:]) / 2
            return middles + low * width, middles + high * width
        edges = np.maximum(edges + (low + high) / 2 * width, 0)
        return edges[:-1], edges[1:]


def coarsest_grid(
    systems: Sequence[System], times: Array, gap: float, others: Sequence[Array] = ()
) -> TimeGrid:
    """With lines at the dates of all those systems, at `times` and, if it can, at the `others`.

    `times` repeat at intervals of `gap`, but for the last.
    """
    births = [
        entry.birth_date
        for system in systems
        for entry in system.populations.values()
        if entry.birth_date is not None
    ]
    period = 1.0 if births else gap
    dates, complete = _merged([], [*births, 0.0, *times], period), True
    most = len(dates) + _MOST_DATES
    for wanted in (*others, *(group for system in systems for group in _dates(system, times))):
        more = _merged(dates, wanted, period)
        complete &= len(more) <= most
        if len(more) <= most:
            dates = more
    return TimeGrid(period, tuple(sorted(dates)), complete)


def _dates(system: System, times: Array) -> Iterator[Array]:
    yield np.array([event.time for event in system.interventions if event.time > times[0]])
    rates: list[Expr] = list(expressions(system))
    yield find_breakpoints(rates, "t", times[0], times[-1]).breaks
    for entry in system.populations.values():
        if entry.structure is Structure.COHORTS:
            oldest = min(entry.max_age, _OLDEST_BREAK)
            breaks = find_breakpoints(rates, entry.age, 0.0, oldest).breaks
            yield (entry.birth_date or 0.0) + np.append(breaks, oldest)


def _merged(dates: list[float], times: Sequence[float] | Array, period: float) -> list[float]:
    """The dates that are there stay exactly as they are."""
    merged, within = list(dates), np.mod(times, period)
    _, firsts = np.unique((within / period).round(8) % 1, return_index=True)
    for date in within[np.sort(firsts)][: 100 * _MOST_DATES].tolist():
        if min(date, period - date) < _SAME * period:
            date = 0.0
        if all(abs(date - known) > _SAME * period for known in merged):
            merged.append(date)
        if dates and len(merged) > len(dates) + _MOST_DATES:
            break
    return merged
