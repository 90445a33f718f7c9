"""One scenario's equations, with every parameter filled in.

Expressions use these variables alone: `t`, `x` (position), each population's name (its total,
which is local on a strip) and each population's age variable. Series and measures are written
out in full. No part of an expression has more than two free age variables.
"""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ONE, ZERO, Expr, number, substitute, total
from agepred.model.declaration import Model
from agepred.project.community import connected_groups
from agepred.project.schema import RunSettings

# A preset calls the ages of prey and predators a and y, as the papers do. The names made here
# hold a colon, so that nothing a user names can clash with them.
_PAPERS_AGES = ("a", "y")


def age_variable(population: str) -> str:
    return f"age:{population}"


def other_age_variable(population: str) -> str:
    """The age of a second animal of the same population, as in cannibalism."""
    return f"other age:{population}"


def is_age(variable: str) -> bool:
    return variable in _PAPERS_AGES or "age:" in variable


@lru_cache(maxsize=1024)
def ages_in(expr: Expr) -> frozenset[str]:
    return frozenset(filter(is_age, expr.names))


@lru_cache(maxsize=1024)
def uses_animals(expr: Expr) -> bool:
    """Whether it depends on the numbers of animals, rather than on age, time and place alone."""
    return any(word not in ("t", "x") and not is_age(word) for word in expr.names)


class Structure(Enum):
    """What tells a population's animals apart, and so what its age variable holds."""

    AGES = "ages"  # a density over age, born at any time
    COHORTS = "cohorts"  # born on one date each year, so each cohort has one exact age
    STAGES = "stages"  # the variable is the stage's place in the list, from 0
    NONE = "none"  # one number; the variable is 0


@dataclass(frozen=True)
class Breeding:
    """Births in a community, seen from the parents. Rates are per parent, in its own age.

    Without a date, a parent has `fertility + from_food` young per unit time. With one, it has
    `fertility` young on each date, and those that it has added up at the rate `from_food` since
    the last. Stages are then multiplied by `transitions`, and `matrix` gives further young.
    """

    fertility: Expr  # any breeding season is included
    from_food: Expr
    young: dict[str, Expr]  # the share that enters each population
    date: float | None = None  # a share of the time unit
    transitions: tuple[tuple[Expr, ...], ...] = ()  # [to][from], free of age
    matrix: tuple[tuple[Expr, ...], ...] = ()  # [the stage of the young][the parent's]


@dataclass(frozen=True)
class Population:
    """Structure.AGES:  Du = -death_rate u + diffusion u_xx,  u(0,t) = births.
    Otherwise, for each class:  P' = (births - death_rate) P + inflow + diffusion P_xx.

    `births` and `inflow` are the arrivals that go on all the time, whoever the parents are. They
    are 0 with a birth date. The system's moves come on top.
    """

    name: str
    age: str  # its age variable
    structure: Structure
    max_age: float  # inf where age is unbounded
    # A density over age; or the number in each class, at the variable's values 0, 1, 2, ...
    # A cohort's class at time 0 is its completed years of age.
    initial: Expr
    births: Expr
    deaths: dict[str, Expr]  # by cause; "natural" is always there, and first
    inflow: Expr = ZERO
    diffusion: Expr = ZERO
    breeding: Breeding | None = None  # None in a preset, whose births may take any form
    classes: int = 1  # the stages, or the cohorts at time 0
    stages: tuple[str, ...] = ()

    @property
    def aged(self) -> bool:
        """Whether it is a density over age."""
        return self.structure is Structure.AGES

    @property
    def birth_date(self) -> float | None:
        return self.breeding.date if self.breeding else None

    @property
    def death_rate(self) -> Expr:
        return total(self.deaths.values())


HARVEST = "harvest"


def eaten_by(predator: str) -> str:
    """The cause of death, in a community."""
    return f"eaten by {predator}"


@dataclass(frozen=True)
class Move:
    """Animals change population and keep their class. Both have the same structure and date."""

    source: str
    target: str
    rate: Expr  # in the source's age


@dataclass(frozen=True)
class Measure:
    value: Expr  # free of age
    # If it is a weighted sum of animals: what one counts for, by population and in its own age.
    weights: dict[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Watched:
    """An input that depends on the animals, so that only a solver can tell if it stays in range."""

    key: str  # where the project states it
    value: Expr  # must be 0 or more
    highest: float = float("inf")
    on_birth_date_of: str | None = None  # it is used only on that population's birth date


@dataclass(frozen=True)
class Intervention:
    """One occurrence of an event that adds or removes animals.

    "share"    remove `profile` (between 0 and 1) of the animals at each age and position
    "number"   remove `amount` animals in all, evenly from those where `profile` is 1, not 0
    "release"  add `amount` animals in all, as many to each population, spread like `profile`

    A profile is in its population's age and x. A released density has the integral 1. Shares and
    amounts may use `t` and the animals just before. All occurrences share the same expressions.
    """

    time: float
    kind: Literal["share", "number", "release"]
    species: tuple[str, ...]
    profiles: tuple[Expr, ...]  # one for each of `species`
    amount: Expr = ONE
    key: str = ""  # where the project states it

    def profile(self, population: str) -> Expr:
        """At this occurrence's time."""
        return substitute(self.profiles[self.species.index(population)], {"t": number(self.time)})

    @property
    def headcount(self) -> float:
        """The amount at this occurrence's time, where it does not depend on the animals."""
        return float(substitute(self.amount, {"t": number(self.time)}).value)


@dataclass(frozen=True)
class System:
    model: Model
    inputs: dict[str, Expr]  # by key, defaults included
    terms: dict[str, Expr]
    populations: dict[str, Population]
    length: float | None  # of the strip, in a spatial model
    interventions: tuple[Intervention, ...]  # in order of time
    run: RunSettings
    start_year: float | None = None
    times: Array | None = None  # rising sample times within the run, if not the even ones
    effort: float = 1.0  # the share of the usual limit on work, for trials that may be hopeless
    # Whether old ages stay apart as surfaces need, so that totals are alike with and without those.
    ages_kept: bool = False
    moves: tuple[Move, ...] = ()
    measures: dict[str, Measure] = field(default_factory=dict)
    watched: tuple[Watched, ...] = ()
    warnings: tuple[str, ...] = ()  # known before solving; every result repeats them

    @cached_property
    def sample_times(self) -> Array:
        if self.times is not None:
            return self.times
        # As np.linspace, which takes a twentieth of a small study's whole solve.
        times: Array = np.arange(self.run.samples, dtype=np.float64) * (
            self.run.duration / (self.run.samples - 1)
        )
        times[-1] = self.run.duration
        return times

    @cached_property
    def owners(self) -> dict[str, Population]:
        """The population that each age variable belongs to."""
        return {
            variable: entry
            for entry in self.populations.values()
            for variable in (entry.age, other_age_variable(entry.name))
        }

    @cached_property
    def joined(self) -> list[tuple[str, ...]]:
        """The populations, in groups that young or moves join: a species' sexes and patches."""
        links = [(move.source, move.target) for move in self.moves]
        for key, own in self.populations.items():
            links += [(key, target) for target in own.breeding.young] if own.breeding else []
        return list(map(tuple, connected_groups(list(self.populations), links)))

    def moment(self, time: float) -> str:
        """For messages: the time that events and formulas use, and the one on the plots."""
        text = f"time {time:.4g}"
        if self.start_year is None:
            return text
        return f"{text} ({self.start_year + float(f'{time:.4g}'):.10g} by the calendar)"

    @property
    def time_varying(self) -> list[str]:
        """The keys of the inputs that change with time."""
        return [key for key, expr in self.inputs.items() if "t" in expr.names]
