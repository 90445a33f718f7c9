"""The animals of one population in every replicate of a batch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import ZERO, Expr
from agepred.formulas.panels import resolve
from agepred.limits import LARGEST_POPULATION
from agepred.solvers.stochastic.evaluation import class_sum
from agepred.solvers.stochastic.grid import Part, TimeGrid
from agepred.system.equations import Population, Structure
from agepred.system.initial import initial_distribution
from agepred.system.rates import AgeClasses

_STARTING_TAIL = 1e-6  # the share of the oldest starting animals that are put in one class
_NEGLIGIBLE = 1e-13  # of a total. Spawners can be as rare as 1e-9 beside their eggs.
_MOST_COHORTS = 1000  # searched for the ages of a release


@dataclass(frozen=True)
class Snapshot:
    """One replicate's animals, on no particular grid, after everything that happens at the time."""

    animals: dict[str, AgeClasses]
    stored_young: dict[str, Array] = field(default_factory=dict)  # earned and unborn, by class


def widened(values: Array, count: int) -> Array:
    """With empty classes added at the old end, up to that count."""
    if (lacking := count - len(values)) <= 0:
        return values
    return np.concatenate([values, np.zeros((lacking, values.shape[1]))])


def as_columns(columns: Sequence[Array]) -> Array:
    table = np.zeros((max(map(len, columns)), len(columns)))
    for place, column in enumerate(columns):
        table[: len(column), place] = column
    return table


class PopulationState:
    """`numbers` is [class, replicate], youngest first. `earned` is the young that each animal of a
    class has added up from its food since the last birth date. `max_age` has one entry for each
    replicate, or one for all.
    """

    def __init__(self, population: Population, max_ages: Array, grid: TimeGrid) -> None:
        self.population, self.name, self._grid = population, population.name, grid
        self.max_age = max_ages[:1] if (max_ages == max_ages[0]).all() else max_ages
        self.limited = bool(np.isfinite(max_ages).any())
        self.growing = population.structure in (Structure.AGES, Structure.COHORTS)
        self.numbers = np.zeros((1 if self.growing else population.classes, len(max_ages)))
        breeding = population.breeding
        stores = breeding and breeding.date is not None and breeding.from_food != ZERO
        self.earned = np.zeros_like(self.numbers) if stores else None
        self._cycle = grid.cycle(population)
        self._endings: dict[tuple[int, Part], Array] = {}

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def totals(self) -> Array:
        return class_sum(self.numbers)

    def make_room(self, count: int) -> None:
        self.numbers = widened(self.numbers, count)
        if self.earned is not None:
            self.earned = widened(self.earned, count)

    def add(self, arrivals: Array, earned: Array | None = None) -> None:
        self.make_room(len(arrivals))
        stored = None if self.earned is None else self.earned * self.numbers
        self.numbers = self.numbers + widened(arrivals, self.count)
        if stored is not None:
            if earned is not None:
                stored += widened(earned * arrivals, self.count)
            self.earned = stored / np.where(self.numbers > 0, self.numbers, 1)

    def earn(self, young: Array) -> None:
        assert self.earned is not None
        self.earned = self.earned + young

    def add_newborn(self, born: Array) -> None:
        """`born` is by class: more than one only among stages."""
        if not self.growing:
            self.add(born)
            return
        self.numbers = np.concatenate([born, self.numbers])
        self.make_room(self.count)

    def by_class(self, spread: Expr, version: Population, line: int, count: int = 0) -> Array:
        """The animals that a density over age, or a number at each class's age, puts in each."""
        if self.population.aged:
            return _integrated(spread, version.age, version.max_age, self._grid, line % self._cycle)
        if count:
            return evaluate(spread, **{version.age: np.arange(count, dtype=float)})
        count = math.ceil(min(version.max_age, _MOST_COHORTS)) if self.growing else self.count
        ages, _ = self._grid.ages(version, line, Part.AFTER, count)
        values = np.where(ages < version.max_age, evaluate(spread, **{version.age: ages}), 0)
        return values[: 1 + np.flatnonzero(values).max(initial=0)]

    def regridded(self, given: Sequence[AgeClasses], line: int) -> Array:
        """Each replicate's animals, in this grid's classes. A density keeps its mean age."""
        ages = np.concatenate([own.ages for own in given])
        numbers = np.concatenate([own.numbers for own in given])
        replicates = np.repeat(np.arange(len(given)), [len(own.ages) for own in given])

        def summed(places: Array, numbers: Array, count: int) -> Array:
            cells = places.astype(int) * len(given) + replicates
            sums = np.bincount(cells, numbers, count * len(given))
            return sums.astype(np.float64).reshape(-1, len(given))

        if not self.population.aged:
            return summed(ages + 1e-9, numbers, 1)
        reach = float(ages.max()) + 2 * self._grid.period
        edges = self._grid.age_edges(
            line, math.ceil(reach / self._grid.period) * len(self._grid.dates)
        )
        middles = ((edges[:-1] + edges[1:]) / 2)[edges[:-1] < self.max_age.max() - 1e-9]
        places, count = np.interp(ages, middles, np.arange(len(middles))), len(middles) + 1
        older = numbers * (places % 1)
        return summed(places, numbers - older, count) + summed(places + 1, older, count)

    def ending(self, line: int, part: Part) -> Array:
        """The hazard of reaching the maximum age in half a step, with ages spread evenly."""
        key = line % self._cycle, part
        if key not in self._endings or len(self._endings[key]) < self.count:
            width = self._grid.widths[line % len(self._grid.dates)]
            edges = self._grid.age_edges(line, 2 * self.count)
            if part is Part.LATE:
                edges = np.append(-width, edges) + width / 2
            left, spans = self.max_age - edges[:-1, None], np.diff(edges)[:, None]
            before, after = (np.clip((left - passed) / spans, 0, 1) for passed in (0, width / 2))
            self._endings[key] = np.where(after > 1e-9, np.log(before / after), np.inf)
        return self._endings[key][: self.count]

    def end_lives(self, line: int) -> None:
        """Cohorts that have reached the maximum age die."""
        youngest = self._grid.since_birth_date(self.population, line)
        lasting = np.ceil(self.max_age - 1e-9 - youngest)  # classes
        if len(lasting) > 1 or lasting[0] < 1:
            self.numbers = self.numbers * (np.arange(self.count)[:, None] < lasting)
        else:
            self._keep(int(lasting[0]))

    def tidy(self) -> None:
        """Drop the empty old classes, and hold numbers at a ceiling.

        Prey whose predators have died out may grow without limit. Dropping those replicates would
        hide the very extinctions that are being counted.
        """
        totals = self.totals
        if totals.max() > LARGEST_POPULATION:
            self.numbers = self.numbers / np.maximum(totals / LARGEST_POPULATION, 1)
        count, few = self.count, _NEGLIGIBLE * totals
        while self.growing and count > 1 and not (self.numbers[count - 1] > few).any():
            count -= 1
        self._keep(count)

    def _keep(self, count: int) -> None:
        self.numbers = self.numbers[:count]
        self.earned = None if self.earned is None else self.earned[:count]


@lru_cache(maxsize=32)
def _integrated(density: Expr, age: str, max_age: float, grid: TimeGrid, line: int) -> Array:
    start = initial_distribution(density, age, max_age, None)
    if start.total == 0:
        return np.zeros(1)
    oldest = start.age_beyond(_STARTING_TAIL)
    edges = grid.age_edges(line, math.ceil(oldest / grid.period) * len(grid.dates))
    inner = edges[1:][edges[1:] < oldest * (1 - 1e-9)]
    younger = resolve([density], age, start.age_edges).antiderivative()(inner)
    younger = np.maximum.accumulate(younger.clip(0, start.total))
    return np.diff(younger, prepend=0, append=start.total)
