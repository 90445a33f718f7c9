"""What a model is made of. The engine, the forms and the analyses all read this.

Equations are formulas over the model's input keys, `prey`, `predators`, its own `terms`, and two
integrals: `over_prey(w)` is ∫ w u da and `over_predators(w)` is ∫ w v dy. An integrand may hold
both ages, which makes a kernel.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

SpeciesName = str
SPECIES: tuple[SpeciesName, ...] = ("prey", "predators")
AGE_OF: dict[SpeciesName, str] = {"prey": "a", "predators": "y"}

Role = Literal[
    "mortality",  # a death rate; may be infinite at the maximum age
    "fertility",
    "rate",  # any other coefficient
    "initial",  # a density over age, or a number where the species has no ages
    "extent",  # a positive constant: a maximum age or a length
    "season",  # a function of time alone
    "diffusion",  # a function of age and time
    "response",  # a functional response
    "matrix",  # a square stage matrix
    "measure",  # a measure's weight or formula; may be negative
    "series",  # a function of time alone; may be negative
]


@dataclass(frozen=True)
class Input:
    key: str
    label: str
    symbol: str
    unit: str  # "{time}" stands for the project's time unit
    help: str
    role: Role = "rate"
    ages: tuple[SpeciesName, ...] = ()  # whose ages it may vary with; both make a kernel
    terms: tuple[str, ...] = ()  # the model's terms that its formula may use
    default: float | str | None = None
    optional: bool = False  # may be absent although it has no default
    letters: tuple[str, ...] = ()  # in a community: what a formula calls each of `ages`, a or y
    predator: str = ""  # in a community: the eater whose age or stage it may use as well
    group: str = ""  # in a community: what it belongs to, such as "Wolves eating moose"

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    def unit_text(self, time_unit: str) -> str:
        return self.unit.format(time=time_unit or "time unit")


@dataclass(frozen=True)
class Species:
    """With ages, `births` is the number born per unit time; without, it is per head.

    A community leaves `births` and `deaths` empty: they follow from its links when it is compiled.
    """

    aged: bool
    births: str
    deaths: Mapping[str, str]  # per-head rates by cause, "natural" first
    initial: str  # this and the next two are input keys
    max_age: str | None = None
    diffusion: str | None = None
    inflow: str = "0"  # a change not proportional to the number; only without ages
    stages: tuple[str, ...] = ()
    birth_date: float | None = None  # a share of the time unit, stated or inherited


@dataclass(frozen=True, eq=False)  # each is declared once, and so can key a cache
class Model:
    name: str
    title: str
    summary: str
    source: str
    equations: tuple[str, ...]  # LaTeX
    assumptions: tuple[str, ...]
    inputs: tuple[Input, ...]
    species: Mapping[SpeciesName, Species]
    starter: Mapping[str, float | str]  # illustrative values that make a new study run
    terms: Mapping[str, str] = field(default_factory=dict)
    length: str | None = None  # the input that gives the strip's length, in a spatial model
    ageless: str | None = None  # the classical model to compare with
    signed: bool = False  # numbers may go negative
    measures: tuple[str, ...] = ()
    series: tuple[str, ...] = ()

    @cached_property
    def by_key(self) -> dict[str, Input]:
        return {entry.key: entry for entry in self.inputs}

    def input(self, key: str) -> Input:
        return self.by_key[key]

    @property
    def keys(self) -> list[str]:
        return list(self.by_key)

    def place(self, key: str) -> str:
        """Where the file states that input, as an error names it."""
        return key if self.name == "community" else f"inputs.{key}"
