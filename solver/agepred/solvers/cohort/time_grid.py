"""Grid lines in time: uneven within a period, and the same in every period.

Each step's newborn are one cohort, so the lines also cut the ages. An age that is a whole number of
periods is therefore an edge between cohorts at every line, whatever the dates within the period.
"""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from agepred.arrays import Array, Indices
from agepred.solvers.kernel.means import edges_between_cohorts

_ON_A_LINE = 1e-8  # of a step


class TimeGrid:
    """`marks` run from 0 to the period, and each gap between them has that many equal steps."""

    def __init__(self, marks: Array, counts: Indices) -> None:
        self.marks, self.counts = marks, counts
        self.even = len(counts) == 1
        self.period = float(marks[-1]) / (int(counts[0]) if self.even else 1)
        self.cycle = 1 if self.even else int(counts.sum())  # the steps in a period

    @classmethod
    def of_step(cls, step: float) -> "TimeGrid":
        return cls(np.array([0.0, step]), np.ones(1, dtype=np.int64))

    def refined(self, refinement: int) -> "TimeGrid":
        """Equal grids are as a rule one object, by which their tables can be looked up."""
        return _known_grid(*self._key, refinement)

    @cached_property
    def _key(self) -> tuple[bytes, bytes]:
        return self.marks.tobytes(), self.counts.astype(np.int64).tobytes()

    @cached_property
    def step_sizes(self) -> Array:
        if self.even:
            return np.array([self.period])
        return (np.diff(self.marks) / self.counts).repeat(self.counts)

    @cached_property
    def longest_step(self) -> float:
        return self.period if self.even else float((np.diff(self.marks) / self.counts).max())

    @cached_property
    def marked_lines(self) -> Indices:
        return np.append(0, self.counts.cumsum())

    def time(self, places: Array | Indices) -> Array:
        """At those line numbers, which may be fractional or negative."""
        if self.even:
            return np.asarray(places * self.period)
        periods, within = np.divmod(places, self.cycle)
        return np.asarray(periods * self.period + np.interp(within, self.marked_lines, self.marks))

    def time_at(self, line: int) -> float:
        return line * self.period if self.even else float(self.time(np.array(line)))

    def places(self, times: Array) -> Array:
        """Fractional line numbers, which are whole where only rounding keeps a time off a line."""
        if self.even:
            places = times / self.period
        else:
            periods, within = np.divmod(times, self.period)
            places = periods * self.cycle + np.interp(within, self.marks, self.marked_lines)
        nearest = np.rint(places)
        near = np.abs(places - nearest) < _ON_A_LINE
        if not near.all():
            near |= np.abs(self.time(nearest) - times) <= 2 * rounding_of(times)
        return np.where(near, nearest, places)

    def has_lines_at(self, times: Array) -> bool:
        return not (self.places(times) % 1).any()

    def cells_spanning(self, age: float) -> int:
        """The most cohorts that are younger than that, at any line."""
        if self.even:
            return max(1, math.ceil(age / self.period - _ON_A_LINE))
        return _cells_spanning(self, age)

    def age_edges(self, first_line: int, lines: int, cells: int, oldest: float = math.inf) -> Array:
        """[line, edge]: the ages between cohorts, from 0."""
        first_line %= self.cycle
        edges = np.empty((lines, cells + 1))
        edges_between_cohorts(
            self.time(np.arange(first_line - cells, first_line + lines)), oldest, edges
        )
        return edges

    def youngest_ages(self, cells: int) -> Array:
        """The least age that each cell holds at any line."""
        shortest = np.append(0.0, np.sort(self.step_sizes).cumsum())
        periods, within = np.divmod(np.arange(cells), self.cycle)
        return np.asarray(periods * self.period + shortest[within])

    def lines_in_common_with(self, period: float) -> int:
        """After how many steps both the lines and that period repeat, or 0 if not soon."""
        unit = common_unit(self.period, [period], min(period, self.period) / 64)
        return round(period / unit) * self.cycle if unit else 0


@lru_cache(maxsize=128)
def _cells_spanning(grid: TimeGrid, age: float) -> int:
    lines = np.arange(grid.cycle)
    return max(1, math.ceil((lines - grid.places(grid.time(lines) - age)).max()))


@lru_cache(maxsize=64)
def _known_grid(marks: bytes, counts: bytes, refinement: int) -> TimeGrid:
    return TimeGrid(np.frombuffer(marks), np.frombuffer(counts, np.int64) * refinement)


def rounding_of(times: Array) -> float:
    """Times this close are one and the same. Events keep 14 figures."""
    return 1e-12 * float(np.abs(times).max(initial=0.0))


def common_unit(unit: float, points: Iterable[float], smallest: float) -> float:
    """The largest divisor of `unit` that divides all the points too, or 0 if that is too small."""
    for point in points:
        larger, smaller = point, unit
        while smaller > 1e-10 * point:
            if smaller < smallest:
                return 0.0
            larger, smaller = smaller, abs(math.remainder(larger, smaller))
        unit = unit / round(unit / larger) if unit else point
    return unit if unit >= smallest else 0.0


def repeating(period: float, times: Array, step: float, fewest: int = 1) -> TimeGrid:
    """With a line at each of those times in every period, and steps of about that length.

    A gap that is not brief gets at least `fewest` steps.
    """
    near = max(rounding_of(times), 1e-12 * period)
    phases = np.sort(times % period)
    phases = np.append(0.0, phases[phases < period - near])
    marks = np.append(phases[np.append(True, np.diff(phases) > near)], period)
    gaps = np.diff(marks) / step
    counts = np.maximum(np.ceil(gaps - 0.25), np.where(gaps > 0.25, fewest, 1))
    return TimeGrid(marks, counts.astype(np.int64))
