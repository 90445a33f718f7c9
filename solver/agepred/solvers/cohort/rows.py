"""What one grid recorded at its lines, and the values at any times between them."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.stops import Stops
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.kernel.extrapolating import largest_bend
from agepred.solvers.kernel.sampling import sample_rows

STENCIL = 9  # the most rows that a sample looks at on either side
_STEEP = 2.5


class Sampler:
    """Where a time lies among the rows. A place is a line number of the first grid.

    Each step has a row, and each stop two more: exactly at its time, and just after. No polynomial
    reaches across a stop or one of the `marks`, where the step changes, nor if it can help it
    across one of the `kinks`.
    """

    def __init__(
        self, first: TimeGrid, stops: Stops, marks: Array | None, kinks: Array | None = None
    ) -> None:
        self.first, self.stops, self.stop_times = first, stops.lines, stops.times
        walls = self.stops if marks is None else np.union1d(self.stops, marks)
        self.walls = np.append(walls, np.inf)
        self._kinks = None if kinks is None or not len(kinks) else np.r_[-np.inf, kinks, np.inf]

    def reaches(self, places: Array) -> Callable[[int], Array]:
        """For any refinement: each place's fractional row, and the lowest and highest to use.

        On a stop it is the row exactly then.
        """
        passed, wall = (
            self.stops.searchsorted(places, "right"),
            self.walls.searchsorted(places, "right"),
        )
        bounds = np.array([places, self.walls[wall - 1], self.walls[wall]]).T.copy()
        offsets = (2 * passed - 1 - (self.stops[passed - 1] == places))[:, None]
        if self._kinks is None or not (places % 1).any():
            return lambda refinement: bounds * refinement + offsets
        kink, within = self._kinks.searchsorted(places, "right"), bounds.copy()
        within[:, 1] = np.maximum(bounds[:, 1], self._kinks[kink - 1] - 1e-9)
        within[:, 2] = np.minimum(bounds[:, 2], self._kinks[kink] + 1e-9)
        room = within[:, 2:] - within[:, 1:2]
        # Between kinks too close for a curve, crossing one is the lesser evil.
        return lambda refinement: (
            np.where(room * refinement > 2.01, within, bounds) * refinement + offsets
        )


@lru_cache(maxsize=64)
def _rows_at_walls(sampler: Sampler, refinement: int) -> Array:
    """Those whose neighbours either side are not equal steps away."""
    walls, stops = sampler.walls[:-1], sampler.stops
    arriving = walls * refinement + 2 * stops.searchsorted(walls) - 1
    exactly = stops * refinement + 2 * np.arange(len(stops))
    return np.sort(np.concatenate([arriving, exactly, exactly + 1]))


class Samples:
    """The sample times, as `places` on the first grid."""

    def __init__(self, sampler: Sampler, places: Array) -> None:
        self.sampler, self.on_lines = sampler, not (places % 1).any()
        self.reaches = cache(sampler.reaches(places))


class Rows(NamedTuple):
    """`keys` number the rows. They have gaps where rows far from any sample were dropped."""

    refinement: int
    degree: int
    totals: int  # how many of the first columns are totals
    keys: Array
    values: Array
    complete: bool

    def first_columns(self, count: int) -> "Rows":
        return self._replace(values=self.values[:, :count])

    def at(self, reaches: Array) -> Array:
        """[place, column]"""
        keys, rows = self.keys, self.values
        if self.complete and not (reaches[:, 0] % 1).any():
            return rows[reaches[:, 0].astype(np.int64)]
        values = self._sampled(rows, reaches)
        totals = rows[:, : self.totals]
        # No polynomial follows a total that changes severalfold each step, but its logarithm does.
        steep = (totals[1:] > _STEEP * totals[:-1]) | (totals[:-1] > _STEEP * totals[1:])
        for column in np.flatnonzero(steep.any(axis=0)):
            if totals[:, column].min() > 0:
                interval = (keys.searchsorted(reaches[:, 0]) - 1).clip(0, len(steep) - 1)
                logs = self._sampled(np.log(totals[:, [column]]), reaches)[:, 0]
                chosen = steep[interval, column] & (reaches[:, 0] % 1 != 0)
                values[chosen, column] = np.exp(np.minimum(logs[chosen], 300))
        return values

    def _sampled(self, rows: Array, reaches: Array) -> Array:
        out = np.empty((len(reaches), rows.shape[1]))
        sample_rows(self.keys, np.ascontiguousarray(rows), reaches, out, np.empty(16), self.degree)
        return out

    def bend(self, sampler: Sampler) -> float:
        """The totals' largest second difference over equal steps, as a share of their peaks."""
        walls = _rows_at_walls(sampler, self.refinement)
        return min(largest_bend(self.keys, self.values, self.totals, walls), 1.0)
