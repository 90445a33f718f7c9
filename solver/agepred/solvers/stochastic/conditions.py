"""What a simulation is given besides its systems, and what it returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from agepred.arrays import Array
from agepred.formulas.expression import Expr
from agepred.solvers.stochastic.draws import Keys
from agepred.solvers.stochastic.state import Snapshot


@dataclass(frozen=True)
class Shocks:
    """At each time, after births and events, every class is multiplied by a factor."""

    population: str
    times: Array
    factors: Array  # [replicate, time]
    source: str
    deaths: bool = False  # a factor is each animal's chance of surviving


@dataclass(frozen=True)
class Recount:
    """Those populations are scaled so that a weighted sum of their animals has this value."""

    time: float
    counted: Expr
    populations: tuple[str, ...]
    value: float


@dataclass(frozen=True)
class Conditions:
    """Arrays by year are [replicate, year], from time 0 to the year that holds the end."""

    keys: Keys | None = None  # for whole animals
    start: list[Snapshot] | None = None  # at the first time, in place of the starting numbers
    year_length: float = 1.0
    yearly: dict[str, Array] = field(default_factory=dict)  # further variables of the systems
    shocks: tuple[Shocks, ...] = ()
    recounts: tuple[Recount, ...] = ()
    count_factors: Array | None = None  # by year: the numbers that a rule sees, over the true ones
    count_lag: int = 0  # how many years old the count is
    take_factors: dict[str, Array] = field(default_factory=dict)  # by year: taken over intended

    @property
    def differ(self) -> bool:
        """Whether the replicates would differ even without the chance of whole animals."""
        drawn = self.start or self.yearly or self.shocks or self.take_factors
        return bool(drawn) or self.count_factors is not None


@dataclass(frozen=True)
class Paths:
    """Arrays are [time, replicate], by the name of a population or a measure."""

    values: dict[str, Array]
    lowest: dict[str, Array]  # so far, between the times too; inf until there have been animals
    taken: dict[str, Array]  # so far, by harvest and events; of a measure, in its weight
    highest: dict[str, Array]  # [replicate], over the whole run
    integrals: dict[str, Array]  # [replicate], over the whole run
    capped: NDArray[np.bool_]  # [replicate]: a stage's survival came to more than 1
    faults: dict[int, str] = field(default_factory=dict)  # why a replicate could not go on
