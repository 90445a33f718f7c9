"""The growth rate, crowding and numbers that agree with each other on one grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import ZERO
from agepred.system.stable.grid import LifeGrid
from agepred.system.stable.life_cycle import LifeCycle, sum_name
from agepred.system.stable.renewal import Renewal

BY_HAND = "Give the numbers by age or stage."

_SETTLED = 1e-8  # the relative change in the sums at which they are taken to agree
_EXACT = 1e-12  # in the logarithm of the young of a lifetime
_AHEAD = 1e-3  # a root is found to this share of the sums' last change; finer would be undone


@dataclass(frozen=True)
class StableState:
    # Of its grid, which is too large to keep: the first cohort's `edges`, and `cells` and `lines`.
    edges: Array
    cells: Array
    lines: Array
    numbers: Array  # [cohort, year or step, class] at time 0, adding up to 1
    growth_rate: float  # NaN without births
    crowding: float  # the strength at which it levels off at its capacity; 0 if it cannot grow


class _Root:
    """Of a series of like functions, each falling and convex, by the secant method."""

    def __init__(self, first_step: float, lowest: float = -math.inf) -> None:
        self.value, self._slope = 0.0, 0.0
        self._first_step, self._lowest = first_step, lowest

    def find(self, falling: Callable[[float], float], tolerance: float) -> float:
        """Starts from the last root and slope. Returns the function's value where it ends."""
        low, high, excess = -math.inf, math.inf, falling(self.value)
        for _ in range(100):
            old, before = self.value, excess
            if abs(excess) < tolerance or (old == self._lowest and excess < 0):
                break
            low, high = (old, high) if excess > 0 else (low, old)
            step = -excess / self._slope if self._slope < 0 else self._first_step
            new = max(self._lowest, old + step)
            if not low < new < high:  # a slope from elsewhere, or a stretch that is level
                new = (
                    (low + high) / 2
                    if low > -math.inf
                    else max(self._lowest, old - abs(old) - abs(step))
                )
            if new == old or not math.isfinite(new):
                break
            self.value, excess = new, falling(new)
            self._slope = (excess - before) / (new - old)
            if excess == before and high == math.inf:
                break
        return excess


class Search:
    """Each grid starts from what the last one found.

    With a fullness the animals are at their capacity. Otherwise there are `animals` of them, or
    none if they are `rare` and their rates are defined without any.
    """

    def __init__(self, cycle: LifeCycle, animals: float, rare: bool) -> None:
        self._cycle, self._animals, self._rare = cycle, animals, rare
        self._full = cycle.fullness != ZERO
        timeless = cycle.date is None and not any("t" in rate.names for rate in cycle.rates)
        self._steady = self._full and timeless
        self._rate = _Root(1e-4 / (cycle.period or 1.0))
        self._crowding = _Root(1e-4, lowest=0.0)
        self._sums: Array | None = None
        self._latest: Renewal | None = None

    def on_grid(self, grid: LifeGrid) -> StableState | None:
        """None if they are too rare to breed."""
        self._latest, cycle = None, self._cycle
        ones = np.ones((len(cycle.sums), len(grid.part_lengths) + 2))
        if self._rare and not self._full and self._sums is None:
            renewal = self._renewal(grid, 0 * ones, 0.0)
            if renewal.is_defined:  # unlike a ratio of the sexes
                return None if cycle.sums and not renewal.breeds else self._settled(renewal)[0]
        if self._sums is None:
            return self._iterated(grid, self._scaled(ones), 1.0)
        return self._iterated(grid, _stretched(self._sums, len(grid.part_lengths)), 1e-2)

    def _iterated(self, grid: LifeGrid, sums: Array, change: float) -> StableState:
        """The rates depend on the sums and the sums on the state."""
        for attempt in range(200):
            tolerance = max(_EXACT, _AHEAD * change)
            renewal, excess = self._levelled(grid, sums, tolerance)
            state, newborn, missed = self._settled(renewal, tolerance)
            rate = 0.0 if math.isnan(state.growth_rate) else state.growth_rate
            found = self._scaled(renewal.sums(rate, newborn))
            if self._steady:  # a ripple within the year would grow, where they breed fast
                found[:] = found[:, -1:]
            change = float((np.abs(found - sums) / (np.abs(sums) + 1e-300)).max(initial=0.0))
            if change <= _SETTLED and (max(excess, missed) < 1e-10 or tolerance == _EXACT):
                self._sums = found
                return state
            change = min(1.0, change)
            sums = found if attempt < 10 else (sums + found) / 2  # damping ends an oscillation
        raise InputError("these rates do not settle to a stable distribution", BY_HAND)

    def _renewal(self, grid: LifeGrid, sums: Array, crowding: float) -> Renewal:
        self._latest = Renewal(self._cycle, grid, sums, crowding, self._latest)
        return self._latest

    def _levelled(self, grid: LifeGrid, sums: Array, tolerance: float) -> tuple[Renewal, float]:
        """Crowded until they neither grow nor decline; also by how much that is missed."""

        def growth(strength: float) -> float:
            return _defined(self._renewal(grid, sums, strength)).log_multiplier(0.0)

        if not self._full:
            return _defined(self._renewal(grid, sums, 0.0)), 0.0
        excess = self._crowding.find(growth, tolerance)
        if self._crowding.value and not abs(excess) < max(tolerance, 1e-8):
            remedy = "Give the adults a survival below 1, or set capacity_acts_on to 'all'."
            raise InputError("crowding cannot stop them from growing", remedy)
        assert self._latest is not None
        return self._latest, abs(excess) if self._crowding.value else 0.0

    def _settled(
        self, renewal: Renewal, tolerance: float = _EXACT
    ) -> tuple[StableState, Array, float]:
        """Also the newborn, on the same scale, and by how much the growth rate's root is missed."""
        rate, missed, crowding = 0.0, 0.0, self._crowding.value
        if not crowding and renewal.breeds:
            missed = abs(self._rate.find(renewal.log_multiplier, tolerance))
            rate = self._rate.value
        newborn = renewal.newborn(rate)
        numbers = renewal.starting_numbers(rate, newborn)
        size = numbers.sum() or 1.0
        growth = rate if renewal.breeds else math.nan
        grid = renewal.grid
        layout = grid.edges[0].copy(), grid.cells, grid.lines
        return StableState(*layout, numbers / size, growth, crowding), newborn / size, missed

    def _scaled(self, sums: Array) -> Array:
        """From one animal at time 0 to as many as there are."""
        if not self._full:
            return self._animals * sums
        for _ in range(50):
            values = {sum_name(place): row[-1] for place, row in enumerate(sums)}
            fullness = float(Evaluator(values | {"t": 0.0}).unguarded(self._cycle.fullness))
            if abs(fullness - 1) < 1e-12:
                return sums
            if not 0 < fullness < math.inf:
                break
            sums = sums / fullness
        remedy = "Give a capacity above 0, of a total or a weighted sum that counts these animals."
        raise InputError("no number of these animals fills the capacity", remedy)


def _stretched(sums: Array, parts: int) -> Array:
    """A first guess for a grid with that many parts of the year."""
    return sums[:, np.append(np.arange(parts) * (sums.shape[1] - 2) // parts, [-2, -1])]


def _defined(renewal: Renewal) -> Renewal:
    if not renewal.is_defined:
        cause = "a rate is undefined when these animals are on their own"
        raise InputError(cause, f"Keep its divisor above 0. {BY_HAND}")
    return renewal
