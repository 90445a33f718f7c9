"""The lowest, the highest and the integral of each total, between the reported times too."""

import numpy as np

from agepred.arrays import Array
from agepred.solvers.jit import kernel


class Extremes:
    """Arrays are [total, replicate]. `lowest` is infinite until there have been animals."""

    def __init__(self, totals: int, replicates: int) -> None:
        self.latest = np.zeros((totals, replicates))
        self._kept = np.empty((3, totals, replicates))
        self._kept.T[:] = np.inf, -np.inf, 0
        self.lowest, self.highest, self.integrals = self._kept

    def note(self, now: Array, low: Array, elapsed: float) -> None:
        """`low` is the lowest in the time that has elapsed since the latest."""
        growth = np.log(now / self.latest) if elapsed else now
        note_extremes(self.latest, now, low, growth, elapsed, self._kept)
        self.latest = now


@kernel
def note_extremes(
    before: Array, now: Array, low: Array, growth: Array, elapsed: float, kept: Array
) -> None:
    for row in range(len(now)):
        lowest, highest, integral = kept[0, row], kept[1, row], kept[2, row]
        for at in range(len(lowest)):
            value, dip, least, most = now[row, at], low[row, at], lowest[at], highest[at]
            lowest[at] = dip if (dip < least) & ((least < np.inf) | (value != 0)) else least
            highest[at] = value if value > most else most
        # The mean of an exponential between the two ends: a step may last most of a year.
        for at in range(len(integral) if elapsed else 0):
            first, last, change = before[row, at], now[row, at], growth[row, at]
            curved = (abs(change) > 1e-6) & (abs(change) < np.inf)
            integral[at] += elapsed * ((last - first) / change if curved else (first + last) / 2)
