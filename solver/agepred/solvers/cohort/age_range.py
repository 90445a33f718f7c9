"""The ages that a run must cover."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr
from agepred.formulas.panels import OLDEST
from agepred.solvers.cohort.cell_means import usable
from agepred.system.equations import Population, System
from agepred.system.initial import InitialDistribution, age_beyond
from agepred.system.life_history import outlived_age
from agepred.system.validation import oldest_age, released_distribution, starting_distribution

# Rates may be needed a few steps past the end, to interpolate there.
TIME_MARGIN = 1.5
# A whole lifetime ends where the death rates add up to this, or else after this many time units.
_LIFETIME_HAZARD, _LONGEST_LIFETIME = 20.0, 400.0
_FURTHEST_POOL = 32  # times as old as on the first grid, for a heavy tail
_MOST_ADDED = 4  # times the ages that the numbers alone call for, as a weight may grow without end


@dataclass(frozen=True)
class AgeRange:
    """The ages of one density."""

    population: Population
    initial: InitialDistribution
    fixed_deaths: Expr
    start: float  # the oldest age at time 0, or of a release
    heavy_tail: bool  # the initial animals go on beyond `start`, and are pooled there
    reach: float  # no animal gets older
    oldest_released: float
    pool_moves: bool = False  # rates still vary out there, so pooling has an error

    @property
    def ends_at_max_age(self) -> bool:
        return self.reach == self.population.max_age

    def start_on(self, refinement: int) -> float:
        """The pool moves out with each grid, so the differences between grids show its error."""
        further = min(refinement**0.6, _FURTHEST_POOL) if self.pool_moves else 1
        return min(self.start * further, self.reach)

    def prominence(self, ages: Array) -> Array:
        """How much an error at each age matters: little where few animals ever are."""
        rates = usable(evaluate(self.fixed_deaths, **{self.population.age: ages})).clip(0)
        hazards = np.minimum(rates, np.append(0, rates[:-1])) * np.diff(ages, prepend=0)
        older = np.interp(ages - self.reach / 8, self.initial.age_edges, self.initial.older)
        share = np.maximum(np.exp(-hazards.cumsum()), older / (self.initial.total or 1.0))
        return np.sqrt(share).clip(1e-3)


def rounded_up(age: float) -> float:
    """To a sixteenth of a power of two, so that a slight change leaves the grids as they were."""
    share, power = math.frexp(age)
    return math.ldexp(math.ceil(16 * share) / 16, power)


def find_age_ranges(
    system: System,
    joined: list[Population],
    fixed_deaths: dict[str, Expr],
    weights: dict[str, tuple[Expr, ...]],
    lifetime: bool,
) -> dict[str, AgeRange]:
    """For densities that moves join, so that an animal may grow old in any of them.

    `weights` are the functions of each one's age in the rates and measures.
    """
    ranges = [_at_start(system, own, fixed_deaths[own.name], weights[own.name]) for own in joined]
    start = max(own.start for own in ranges)
    reach = max(_reach(system, own, start, lifetime) for own in ranges)
    return {
        own.population.name: replace(own, reach=limit if limit < 2 * reach else reach)
        for own in ranges
        for limit in [own.population.max_age]
    }


def _at_start(
    system: System, population: Population, fixed: Expr, weights: tuple[Expr, ...]
) -> AgeRange:
    initial, duration = starting_distribution(system, population), system.run.duration
    share = min(1e-5 * system.run.tolerance, 1e-10)
    start = initial.age_beyond(share)
    bulk = min(max(4 * initial.age_beyond(0.01), 2 * duration), 50 * duration)
    heavy_tail = population.max_age >= OLDEST and start > max(
        8 * initial.age_beyond(share**0.5), bulk
    )
    if heavy_tail:
        start = bulk
    elif start < population.max_age:
        counted = _oldest_counted(initial, weights, population.age, 1e-3 * system.run.tolerance)
        start = max(start, min(counted, _MOST_ADDED * start))
    releases = {
        event.profiles: event
        for event in system.interventions
        if event.kind == "release" and population.name in event.species
    }
    spreads = (released_distribution(system, event, population) for event in releases.values())
    released = max((spread.age_beyond(share) for spread in spreads), default=0.0)
    start = min(rounded_up(max(start, released) or duration / 16), population.max_age)
    return AgeRange(population, initial, fixed, start, heavy_tail, start, released)


def _oldest_counted(
    initial: InitialDistribution, weights: tuple[Expr, ...], age: str, share: float
) -> float:
    """Older animals make up no more than that share of any weighted sum, such as the births."""
    parts = _sizes(weights, age, initial.age_edges.tobytes()) * (
        initial.older[:-1] - initial.older[1:]
    )
    older = np.zeros((len(parts), len(initial.older)))
    parts[:, ::-1].cumsum(axis=1, out=older[:, -2::-1])
    return max((age_beyond(initial.age_edges, own, share) for own in older), default=0.0)


@lru_cache(maxsize=64)
def _sizes(weights: tuple[Expr, ...], age: str, edges: bytes) -> Array:
    """[weight, panel], at the panels' older ends, of the weights that vary."""
    ages = np.frombuffer(edges)[1:]
    values = [evaluate(weight, **{age: ages}) for weight in weights if weight.names]
    return np.abs(usable(np.reshape(values, (-1, len(ages)))))


def _reach(system: System, own: AgeRange, start: float, lifetime: bool) -> float:
    fixed, age = own.fixed_deaths, own.population.age
    elapsed = max(TIME_MARGIN * system.run.duration, _LONGEST_LIFETIME * lifetime)
    start *= _FURTHEST_POOL if own.heavy_tail else 1
    reach = start + elapsed
    if fixed.names or fixed.value * (reach - start) > 70:
        reach = min(reach, outlived_age(fixed, age, start, 70.0))
    return min(rounded_up(reach), own.population.max_age)


def lifetime_of(population: Population, fixed_deaths: Expr) -> float:
    """An age that a negligible share of the newborn reach."""
    outlived = outlived_age(fixed_deaths, population.age, 0.0, _LIFETIME_HAZARD)
    return min(outlived, _LONGEST_LIFETIME, population.max_age)


def oldest_cohort(system: System, population: Population) -> float:
    """The greatest age of a population with a birth date."""
    oldest = population.max_age
    if oldest > 100:  # below which empty classes cost too little to look for them
        oldest = min(oldest, math.ceil(oldest_age(system, population)))
    return max(oldest, population.classes)
