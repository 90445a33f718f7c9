"""What a solver returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Generic, Protocol, TypeVar, cast

import numpy as np

from agepred.arrays import Array
from agepred.model.declaration import SpeciesName

_T = TypeVar("_T")


def amended(part: _T, **changes: object) -> _T:
    """As `dataclasses.replace`, but quick, and keeping a trace: so not for a change of series."""
    other = object.__new__(type(part))
    vars(other).update(vars(part), **changes)
    return other


class Outcome(Enum):
    """How a run ended.

    Attributes
    ----------
    CONVERGED
        It covers the whole duration, within the tolerance.
    INACCURATE
        It covers the whole duration, but its error estimate is above the tolerance.
    STOPPED
        It ended early. The last warning says when and why.
    PARTIAL
        It is still being computed. Only an observer sees this.

    Examples
    --------
    >>> agepred.solve(agepred.example("moose-and-wolves")).outcome is agepred.Outcome.CONVERGED
    True
    """

    CONVERGED = "converged"
    INACCURATE = "inaccurate"
    STOPPED = "stopped"
    PARTIAL = "partial"


@dataclass(frozen=True)
class Surface:
    """A density over time and age at display resolution, summed over any positions.

    `density[i, j]` is the mean over the ages between `age_edges[j]` and `age_edges[j + 1]` at
    `time[i]`. Ages that hold a negligible share of the animals are left off.
    """

    time: Array
    age_edges: Array
    density: Array

    @property
    def age(self) -> Array:
        return (self.age_edges[:-1] + self.age_edges[1:]) / 2


@dataclass(frozen=True)
class Spread:
    """Mean densities over stretches of a strip, at display resolution."""

    time: Array
    position_edges: Array
    density: Array  # [time, position]
    age_density: Array | None  # [time, position, age], on the ages of the species' Surface

    @property
    def position(self) -> Array:
        return (self.position_edges[:-1] + self.position_edges[1:]) / 2


class _OnDemand(Generic[_T]):
    """A field that may be given as a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> _T | None:
        if instance is None:
            return None  # the default
        if callable(value := vars(instance)[self._name]):
            value = vars(instance)[self._name] = value()
        return cast(_T | None, value)

    def __set__(self, instance: object, value: _T | Callable[[], _T | None] | None) -> None:
        vars(instance)[self._name] = value


@dataclass(frozen=True)
class SpeciesResult:
    """Series at the sample times. Births, releases and deaths are running totals from time 0."""

    total: Array
    births: Array
    birth_rate: Array
    released: Array
    deaths: dict[str, Array]  # by the model's causes, and "removed" by events
    surface: _OnDemand[Surface] = _OnDemand()
    spread: _OnDemand[Spread] = _OnDemand()
    extinct_at: float | None = None  # when it last fell below the extinction threshold
    moved_in: dict[str, Array] = field(default_factory=dict)  # by the population they left
    moved_out: dict[str, Array] = field(default_factory=dict)  # by the one they joined


@dataclass(frozen=True)
class Trace:
    """Every total and measure at the solver's own times, whatever the samples.

    Where a value jumps, that time stands twice: first with the value before, then after.
    """

    time: Array
    values: dict[str, Array]


class Tracing(Protocol):
    """What a solver keeps so that a trace can be worked out later."""

    def __call__(self) -> Trace: ...

    def may_dip_below(self, populations: Sequence[str], level: float) -> bool:
        """False if their sum surely never dips below that level. It costs far less."""


@dataclass(frozen=True)
class Result:
    """One solved scenario. Each series is a NumPy array over `time`.

    Attributes
    ----------
    time : array
        The output times.
    species : dict
        For each population: its `total` and `birth_rate`; the running totals `births`,
        `released`, `deaths[cause]`, `moved_in[other]` and `moved_out[other]`; its density over
        time and age, `surface`, and over a strip, `spread`; and `extinct_at`.
    measures : dict
        Each measure's series.
    harvested : dict
        What harvest and events have taken so far, in the weight of each measure that is a sum.
    error_estimate, tolerance : float
        The largest error of a total or measure, relative to its peak, and what was asked for.
    outcome : Outcome
        How the run ended.
    warnings : tuple of str
        Sentences to read before using the numbers.
    scenario : str
        Its name.
    step : float
        The time step of the finest grid, or the mean step where steps adapt to the solution.

    Examples
    --------
    >>> result = agepred.solve(agepred.example("moose-and-wolves"))
    >>> list(result.species), result.species["prey"].total.shape == result.time.shape
    (['prey', 'predators'], True)
    """

    time: Array
    species: dict[SpeciesName, SpeciesResult]
    error_estimate: float  # inf until there is one
    tolerance: float
    outcome: Outcome
    warnings: tuple[str, ...] = ()
    scenario: str = "baseline"
    step: float = field(default=float("nan"), repr=False)
    measures: dict[str, Array] = field(default_factory=dict)
    # What harvest and events have taken so far, in the weight of each measure that is a sum.
    harvested: dict[str, Array] = field(default_factory=dict)
    tracer: Tracing | None = field(default=None, repr=False, compare=False)

    @cached_property
    def trace(self) -> Trace:
        """For means, extremes and periods. It is worked out when first asked for."""
        if self.tracer:
            return self.tracer()
        totals = {key: own.total for key, own in self.species.items()}
        return Trace(self.time, totals | self.measures)

    @property
    def prey(self) -> Array:
        return self._total_of("prey")

    @property
    def predators(self) -> Array:
        alone = list(self.species) == ["prey"]
        return np.zeros_like(self.time) if alone else self._total_of("predators")

    def _total_of(self, population: str) -> Array:
        if population not in self.species:
            raise AttributeError(
                f"this study has no population called {population}. Use "
                f"result.species[NAME].total, with one of: {', '.join(self.species)}."
            )
        return self.species[population].total


@dataclass(frozen=True)
class Progress:
    fraction: float  # of the expected work; it never goes back
    result: Result | None = None  # the best so far, when there is a new one


# Called often, from the solving thread. It raises Cancelled to end the run.
Observer = Callable[[Progress], None]
