"""A life cycle's renewal equation on one grid: the young that each cohort leaves, and when.

It is the Euler-Lotka equation with a matrix in place of a number. Populations without ages are
followed for one year, and then all their animals count as the next generation.
"""

import math
from functools import cached_property

import numpy as np

from agepred.arrays import Array
from agepred.system.stable.class_rates import ClassRates
from agepred.system.stable.grid import LifeGrid
from agepred.system.stable.life_cycle import LifeCycle
from agepred.system.stable.survival import Survival, product


class Renewal:
    """`sums[k]` holds the kth sum in each part of the year, before the births, and at time 0.

    `earlier` has the same cycle and grid, and lends all that the sums and crowding do not change.
    """

    def __init__(
        self,
        cycle: LifeCycle,
        grid: LifeGrid,
        sums: Array,
        crowding: float,
        earlier: "Renewal | None" = None,
    ) -> None:
        self.cycle, self.grid, self._sums, self._crowding = cycle, grid, sums, crowding
        self._rates: tuple[ClassRates, ...] = (
            earlier._rates
            if earlier
            else (
                ClassRates(cycle, grid.ages, grid.times),
                ClassRates(cycle, grid.ages_on_dates, cycle.date or 1.0),
                ClassRates(cycle, grid.ages_at_start, 0.0),
            )
        )
        self._survival: Survival
        self._taken: Array | float = 0.0
        if earlier and cycle.survival_is_fixed:
            self._survival = earlier._survival
        else:
            spared, self._taken = self._culls() if cycle.culls else (1.0, 0.0)
            self._survival = Survival(cycle, grid, self._between, self._on_date, spared)
        lags, young = self._offspring()
        most = young.max(axis=0)
        sizes = most.max(axis=0)
        self.is_defined = self._survival.is_defined and math.isfinite(sizes.max())
        fertile = sizes > 1e-300
        self._lags, self._logs = lags[fertile], np.log(sizes[fertile])
        # Those that leave no young, such as males, bear on no eigenvalue.
        self._parents = most.any(axis=1).nonzero()[0]
        self._young = young.take(self._parents, 1).compress(fertile, 2) / sizes[fertile]
        self._multipliers: dict[float, float] = {}

    @cached_property
    def _between(self) -> ClassRates:
        return self._rates[0].among(self._sums.take(self.grid.part, axis=1), self._crowding)

    @cached_property
    def _on_date(self) -> ClassRates:
        return self._rates[1].among(self._sums[:, -2], self._crowding)

    @property
    def breeds(self) -> bool:
        return self.log_multiplier(0.0) > -600

    def log_multiplier(self, rate: float) -> float:
        """0 at the growth rate, and falling."""
        if rate not in self._multipliers:
            if not len(self._lags):
                return math.log(1e-300)
            matrix, scale = self._discounted(rate)
            matrix = matrix.take(self._parents, 0)
            largest = matrix.item() if matrix.size == 1 else np.linalg.eigvals(matrix).real.max()
            self._multipliers[rate] = math.log(max(largest, 1e-300)) + scale
        return self._multipliers[rate]

    def newborn(self, rate: float) -> Array:
        """[cohort, class], in the stable distribution."""
        shape = len(self.grid.cells), self.cycle.size
        if not self.breeds:  # as under a steady flow of births
            flow = np.diff(self.grid.cells) if shape[0] > 1 else 1.0
            first = np.isin(range(shape[1]), [each.classes[0] for each in self.cycle.members])
            return np.asarray(flow * np.ones(shape) * first * self.cycle.aged)
        matrix, parents = self._discounted(rate)[0], np.ones(1)
        if len(self._parents) > 1:
            values, vectors = np.linalg.eig(matrix[self._parents])
            parents = np.abs(vectors[:, values.real.argmax()])
        young = matrix @ parents
        return np.asarray(young / young.max()).reshape(shape[::-1]).T

    def starting_numbers(self, rate: float, newborn: Array) -> Array:
        """[cohort, year or step, class] at time 0."""
        if self.cycle.period is None:
            lived, lags = self._survival.during, self.grid.lags
        else:
            lived, lags = self._survival.at_start, self.grid.lags_at_start
        numbers = _numbers(lived, newborn, rate, lags)
        if self.grid.repeats:
            numbers = np.dstack([numbers, numbers[..., -1:] * self._later_years(rate)[:, None]])
        return numbers.transpose(1, 2, 0)

    def sums(self, rate: float, newborn: Array) -> Array:
        grid, survival, parts = self.grid, self._survival, len(self.grid.part_lengths)
        during = _numbers(survival.during, newborn, rate, grid.lags)
        if grid.repeats:
            lifelong = 1 + self._later_years(rate).sum(axis=1)[:, None, None]
            during[..., -parts:] *= lifelong
        found = np.empty((len(self.cycle.sums), parts + 2))
        for row, (member, weight) in zip(found, self.cycle.sums, strict=True):
            each = self._between.weighted(member, weight, during)
            row[:-2] = np.bincount(grid.part.ravel(), each.ravel(), parts) / grid.part_lengths
        if self.cycle.period is None:
            found[:, -2:] = found[:, :1]
            return found
        on_date = _numbers(survival.on_dates, newborn, rate, grid.lags_on_dates)
        start = _numbers(survival.at_start, newborn, rate, grid.lags_at_start)
        if grid.repeats:
            start[..., -1:] *= lifelong
        at_start = self._rates[2].among(self._sums[:, -1], self._crowding)
        for row, (member, weight) in zip(found, self.cycle.sums, strict=True):
            row[-2] = self._on_date.weighted(member, weight, on_date).sum()
            row[-1] = at_start.weighted(member, weight, start).sum()
        return found

    def culled(self, newborn: Array) -> float:
        """What the culls take of those newborn in their lives."""
        unculled = _numbers(self._survival.unculled, newborn, 0.0, self.grid.lags)
        return float((self._taken * unculled).sum())

    def _culls(self) -> tuple[Array, Array]:
        """At the start of each step: the share that is spared, and the take per animal."""
        cycle, grid = self.cycle, self.grid
        spared = np.ones((cycle.size, *grid.part.shape))
        taken = np.zeros_like(spared)
        for cull in cycle.culls:
            now = grid.starting_on(cull.date - (cycle.date or 0.0))
            rates = ClassRates(cycle, np.round(grid.edges[:, :-1][now], 9), cull.date)
            rates = rates.among(self._sums[:, grid.part[now]], self._crowding)
            share = rates.of_member(cull.member, cull.share).clip(0, 1)
            taken[:, now] += spared[:, now] * share * rates.of_member(cull.member, cull.weight)
            spared[:, now] *= 1 - share
        return spared, taken

    def _offspring(self) -> tuple[Array, Array]:
        """The lags, and [to, from, lag]: from every class and cohort of birth to every other."""
        cycle, grid, survival = self.cycle, self.grid, self._survival
        if cycle.date is not None:
            young = product(self._on_date.young(), survival.on_dates)
            young = young if cycle.aged else young + survival.at_end
            return grid.lags_on_dates[0] + 1, young[:, :, 0]
        if not cycle.aged:
            return np.array([cycle.period]), survival.at_end[:, :, 0]
        young = product(self._between.young(), survival.during)
        if cycle.period is None:
            return grid.lags[0], young[:, :, 0]
        size, cohorts = cycle.size, len(grid.cells)
        years, places = grid.birth_places
        pairs = young.reshape(size * size, -1)
        found = np.array([np.bincount(places, pair, cohorts * cohorts * years) for pair in pairs])
        found = found.reshape(size, size, cohorts, cohorts, years).swapaxes(1, 2)
        found = found.reshape(size * cohorts, -1, years)
        if grid.repeats:
            found = np.dstack([found, found[..., -1:] * self._later_years(0.0).repeat(cohorts, 0)])
        return np.asarray(np.arange(found.shape[2]) * cycle.period), np.asarray(found, float)

    def _later_years(self, rate: float) -> Array:
        """[class, year]: the numbers in each year past the grid's last, as a multiple of those."""
        fall = self._survival.last_years_hazard + rate * (self.cycle.period or 1.0)
        return np.exp(np.minimum(-fall[:, None] * np.arange(1, self.grid.repeats + 1), 600))

    def _discounted(self, rate: float) -> tuple[Array, float]:
        """The parents' columns of the next-generation matrix, over exp(scale) against overflow."""
        logs = self._logs - rate * self._lags
        scale = float(logs.max())
        return self._young @ np.exp(logs - scale), scale


def _numbers(lived: Array, newborn: Array, rate: float, lags: Array) -> Array:
    """[class, cohort, step]"""
    if lived.ndim == 3:
        found = lived * newborn.T[..., None]
    else:
        found = np.einsum("ijcs,cj->ics", lived, newborn)
    return found * np.exp(np.minimum(-rate * lags, 600)) if rate else found
