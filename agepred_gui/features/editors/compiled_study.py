"""One scenario, compiled once for all the panels, and its animals at the start."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from agepred.edits.formulas import factors
from agepred.errors import InputError
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import ZERO, Expr, number
from agepred.formulas.panels import OLDEST, gauss_nodes
from agepred.model.declaration import SpeciesName
from agepred.project.declaring import model_of
from agepred.project.inputs import Headcount, InputValue, Matrix
from agepred.project.schema import Project
from agepred.system.compiling import compile_system
from agepred.system.equations import Population, Structure, System
from agepred.system.inputs import to_expression, variables
from agepred.system.life_history import at_low_density, outlived_age
from agepred.system.rates import AgeClasses, Rates
from agepred.system.stable.life_cycle import life_cycle
from agepred.system.stable.state import stable_state
from agepred.system.validation import starting_distribution
from agepred_gui.plotting.axis import round_values

USUAL_NUMBER = 100.0
_USUAL_AGES = 20.0
_MANY_ROWS = 50
_MOST_AGES = 400
_RARE = 0.005  # the share of animals that may lie beyond the end of an age axis


class CompiledStudy:
    """One scenario, compiled when it is first needed."""

    def __init__(self, project: Project) -> None:
        self.project, self.model = project, model_of(project)
        self.parameters = {key: number(value) for key, value in project.parameters.items()}
        self._growth_rates: dict[tuple[str, ...], float] = {}

    @cached_property
    def compiled(self) -> System | InputError:
        try:
            return compile_system(self.project)
        except InputError as error:
            return error.with_traceback(None)

    @property
    def bulky(self) -> bool:
        """Whether some table is so large that working with it would hold up the window."""
        inputs = self.project.inputs.values()
        bodies = (value.shape if isinstance(value, Headcount) else value for value in inputs)
        tables = (part for body in bodies if body is not None for part in factors(body))
        return any(isinstance(part, Matrix) and len(part.rows) > _MANY_ROWS for part in tables)

    @property
    def system(self) -> System | None:
        return self.compiled if isinstance(self.compiled, System) else None

    def fault(self, key: str) -> InputError | None:
        error = self.compiled
        if not isinstance(error, InputError):
            return None
        place = self.model.place(key)
        return (
            error if error.key.startswith(place) and _ends_a_key(error.key[len(place) :]) else None
        )

    def caution(self, key: str) -> str:
        """What is valid in that input, but probably not what was meant."""
        place, warnings = f"{self.model.place(key)}: ", self.system.warnings if self.system else ()
        text = next((each.removeprefix(place) for each in warnings if each.startswith(place)), "")
        return text[:1].upper() + text[1:]

    @cached_property
    def animals(self) -> dict[str, AgeClasses | float]:
        """At the start; empty if the study does not compile."""
        system = self.system
        if system is None:
            return {}
        return {key: _starting_animals(system, each) for key, each in system.populations.items()}

    def growth_rate(self, group: tuple[str, ...]) -> float:
        """Of those populations together, when rare. NaN if there is none."""
        if group not in self._growth_rates:
            rate = math.nan
            with suppress(InputError, OverflowError):
                if self.system:
                    rate = stable_state(life_cycle(self.system, list(group))).growth_rate
            self._growth_rates[group] = rate
        return self._growth_rates[group]

    def starting_value(self, word: str) -> float:
        """Of a total, a measure or a series."""
        system = self.system
        if system and word in system.measures:
            value = float(Rates(system, self.animals).scalar(system.measures[word].value))
            return value / (system.length or 1.0)
        if system and word in self.model.series:
            return float(evaluate(system.inputs[f"series.{word}"], t=0.0))
        return self.starting_number(word)

    def with_input(self, key: str, value: InputValue) -> "CompiledStudy":
        return CompiledStudy(replace(self.project, inputs=self.project.inputs | {key: value}))

    def constant(self, key: str | None) -> float | None:
        """The value of a maximum age or a length, if it has a usable one."""
        value = self.project.inputs.get(key or "")
        with suppress(InputError):
            if isinstance(value, int | float | str):
                found = to_expression(value, self.parameters).value
                return found if isinstance(found, float) and 0 < found < OLDEST else None
        return None

    def starting_number(self, species: SpeciesName) -> float:
        """Per unit distance, along a strip."""
        if self.system is None or species not in self.system.populations:
            return USUAL_NUMBER
        population = self.system.populations[species]
        if population.initial.op == "number" and population.structure is Structure.NONE:
            return float(population.initial.value)
        return starting_distribution(self.system, population).total / (self.system.length or 1.0)

    def mortality(self, species: SpeciesName) -> Expr:
        """The natural death rate by age `a`, with no other animals about."""
        rate = ZERO
        if self.system:
            rate = self.system.populations[species].deaths["natural"]
        elif key := self.model.species[species].deaths.get("natural"):
            entry = self.model.input(key)
            value = self.project.inputs.get(key, entry.default)
            with suppress(InputError):
                if not isinstance(value, Headcount | tuple | None):
                    rate = to_expression(value, self.parameters | variables(self.model, entry))
        return at_low_density(rate, self.project.run.duration, self.constant(self.model.length))

    def max_age(self, species: SpeciesName) -> float:
        return self.constant(self.model.species[species].max_age) or math.inf

    def oldest(self, species: SpeciesName) -> float:
        """The end of an age axis: few start older, or would live longer."""
        if stages := self.model.species[species].stages:
            return float(len(stages))
        if math.isfinite(limit := self.max_age(species)):
            return limit
        lived = outlived_age(self.mortality(species), "a", 0.0, -math.log(_RARE))
        oldest = lived
        if (
            self.system
            and (
                start := starting_distribution(self.system, self.system.populations[species])
            ).total
        ):
            oldest = max(start.age_beyond(10 * _RARE), min(lived, 2 * start.age_beyond(_RARE)))
        return round_up(oldest if 0 < oldest < OLDEST / 2 else _USUAL_AGES)


_latest: list[CompiledStudy] = []


def compiled_study(project: Project) -> CompiledStudy:
    """The form and the editor share one compilation."""
    if not _latest or _latest[0].project != project:
        _latest[:] = [CompiledStudy(project)]
    return _latest[0]


def _ends_a_key(rest: str) -> bool:
    return not rest or rest[0] in ".[ "


def round_up(value: float) -> float:
    return float(f"{next(v for v in round_values(0, 2 * value, 10) if v >= value):.6g}")


def _starting_animals(system: System, population: Population) -> AgeClasses | float:
    """Summed over any positions."""
    if population.structure is Structure.NONE and not system.length:
        return float(population.initial.value)
    count = starting_distribution(system, population)
    if population.structure is Structure.NONE:
        return count.total
    if population.aged:
        edges = count.age_edges[: 1 + np.searchsorted(count.age_edges, count.age_beyond(1e-9))]
        edges = np.append(edges[: -1 : 1 + 4 * len(edges) // _MOST_AGES], edges[-1])
        ages, weights = (part.ravel() for part in gauss_nodes(edges, 4))
    else:
        ages, weights = np.arange(float(population.classes)), np.ones(population.classes)
    places, widths = (part.ravel() for part in gauss_nodes(count.position_edges, 4))
    density = evaluate(population.initial, **{population.age: ages[:, None], "x": places})
    if population.structure is Structure.COHORTS:
        ages = ages + -(population.birth_date or 0.0) % 1
    return AgeClasses(ages, np.nan_to_num(density) @ widths * weights)
