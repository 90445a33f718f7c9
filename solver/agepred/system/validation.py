"""Refusing rates that are negative, undefined or infinite anywhere that a run can reach.

Rates that depend on the numbers of animals are watched by the solver instead.
"""

import math

import numpy as np

from agepred.errors import InputError
from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import Expr, factored, number
from agepred.system.domain import find_fault, find_pole
from agepred.system.equations import (
    Intervention,
    Population,
    Structure,
    System,
    Watched,
    ages_in,
    is_age,
    uses_animals,
)
from agepred.system.initial import InitialDistribution, initial_distribution
from agepred.system.life_history import outlived_age

_REMEDY = "A rate must be 0 or more: mend the formula, wrap it in max(..., 0)"


def starting_distribution(system: System, population: Population) -> InitialDistribution:
    """Cohorts and stages are spread over their class, from k up to k + 1."""
    age = None if population.structure is Structure.NONE else population.age
    end = population.max_age if population.aged else population.classes
    try:
        return initial_distribution(population.initial, age, end, system.length)
    except InputError as error:
        model = system.model
        raise error.locate(model.place(model.species[population.name].initial)) from None


def released_distribution(
    system: System, event: Intervention, population: Population
) -> InitialDistribution:
    """Of one released animal; for cohorts and stages, of the range that it is released into."""
    age = None if population.structure is Structure.NONE else population.age
    end = len(population.stages) or population.max_age
    return initial_distribution(event.profile(population.name), age, end, system.length)


def oldest_age(system: System, population: Population) -> float:
    """The greatest age that any noticeable number of animals can reach in the run."""
    if population.stages:
        return len(population.stages)
    limit = population.max_age if population.aged else np.ceil(population.max_age)
    arriving = any(move.target == population.name for move in system.moves)
    if arriving and math.isfinite(limit):
        return float(limit)
    start = 0.0
    for source in system.populations.values() if arriving else [population]:
        if source.structure is not population.structure:
            continue
        start = max(start, starting_distribution(system, source).age_beyond(1e-13))
        releases = {e.key: e for e in system.interventions if e.kind == "release"}
        for event in (event for event in releases.values() if source.name in event.species):
            start = max(start, released_distribution(system, event, source).age_beyond(1e-13))
    oldest = min(limit, start + system.run.duration + (0 if population.aged else 1))
    natural = population.deaths["natural"]
    if natural.names <= {population.age} and oldest < limit and not arriving:
        oldest = min(oldest, outlived_age(natural, population.age, start, 70.0))
    return float(oldest)


def validate(system: System) -> tuple[Watched, ...]:
    """Checks all that can be checked now, and returns what is left to be watched."""
    for population in system.populations.values():
        _check_start(system, population)
    checker = _Checker(system)
    watched = []
    for entry in system.watched:
        if not uses_animals(entry.value):
            checker.check_rate(entry)
        elif not system.model.signed and not checker.is_safe(entry):
            watched.append(entry)
    for key in system.model.series:
        checker.check_series(f"series.{key}")
    checker.check_shares()
    return tuple(watched)


def _check_start(system: System, population: Population) -> None:
    initial = population.initial
    plain = initial.op == "number" and math.isfinite(initial.value)
    if not (plain and (system.model.signed or initial.value == 0)):
        starting_distribution(system, population)


class _Checker:
    def __init__(self, system: System) -> None:
        self._system = system
        self._extents = {"t": system.run.duration, "x": system.length or 0.0}
        self._highest = {
            variable: owner.max_age
            for variable, owner in system.owners.items()
            if owner.aged and owner.max_age < math.inf
        }

    def is_safe(self, entry: Watched) -> bool:
        """Whether its form alone keeps it in range."""
        return never_negative(entry.value, self._highest) and (
            entry.highest == math.inf
            or never_negative(number(entry.highest) - entry.value, self._highest)
        )

    def check_rate(self, entry: Watched) -> None:
        if self.is_safe(entry):
            return
        expr, key = entry.value, entry.key
        deadly = key.endswith("mortality")
        highest = min(entry.highest, math.inf if deadly and expr.names else 1e150)
        # Most sliders change only a factor, below 1e30, and a shape's search is remembered.
        (factor, shape), date = factored(expr), entry.on_birth_date_of
        sound = factor > 0 and entry.highest == math.inf and not self._fault(shape, 1e120, date)
        if not sound and (fault := self._fault(expr, highest, date)):
            raise self._refusal(entry, fault)
        for variable in expr.names if date is None else ():
            end = self._extent(variable) * (1 if deadly or variable == "t" else 1 + 1e-6)
            if (pole := find_pole(shape, variable, end)) is not None:
                remedy = "Keep it finite"
                if deadly and is_age(variable) and pole:
                    remedy += f", or set the maximum age to {pole:g}"
                place = {"t": "time", "x": "position"}.get(variable, "age")
                raise InputError(f"the value is infinite at {place} {pole:g}", f"{remedy}.", key)

    def check_series(self, key: str) -> None:
        size = Expr("abs", (self._system.inputs[key],))
        if not never_negative(size) and (fault := self._fault(size, 1e150)):
            raise InputError(f"the value {fault}", "Keep it finite throughout the run.", key)

    def check_shares(self) -> None:
        times: dict[tuple[str, Expr], list[float]] = {}
        for event in self._system.interventions:
            for profile in event.profiles if event.kind == "share" else ():
                times.setdefault((event.key, profile), []).append(event.time)
        for (key, share), when in times.items():
            if uses_animals(share) or self.is_safe(Watched(key, share, 1.0)):
                continue
            if fault := self._fault(share, 1 + 1e-12, times=when):
                raise InputError(f"the share {fault}", "Give 0 to 1: 0.15 removes 15%.", key)

    def _extent(self, variable: str) -> float:
        if variable not in self._extents:
            self._extents[variable] = oldest_age(self._system, self._system.owners[variable])
        return self._extents[variable]

    def _fault(
        self,
        expr: Expr,
        highest: float,
        born_to: str | None = None,
        times: list[float] | None = None,
    ) -> str:
        owners = self._system.owners
        extents = {variable: self._extent(variable) for variable in sorted(expr.names)}
        points = {"t": np.array(times)} if times else {}
        if born_to is not None:  # it is used only on birth dates, at whole ages
            parent = self._system.populations[born_to]
            first = parent.birth_date or 1.0
            points["t"] = np.arange(first, min(max(first, extents.get("t", 0)), 2000) + 1e-9)
            if parent.structure is Structure.COHORTS and parent.age in extents:
                points[parent.age] = np.arange(1.0, min(extents[parent.age], 2000) + 1e-9)
        words = {}
        for variable in ages_in(expr):
            owner = owners[variable]
            words[variable] = "predator age" if variable == "y" else "age"
            if owner.stages:
                points[variable], words[variable] = np.arange(extents[variable]), "stage"
            elif len(ages_in(expr)) > 1 and variable not in ("a", "y"):
                words[variable] = (
                    f"{owner.name}' age" if owner.name[-1] == "s" else f"{owner.name} age"
                )
        return find_fault(expr, extents, highest, points, words)

    def _refusal(self, entry: Watched, fault: str) -> InputError:
        key = entry.key
        if "above" not in fault:
            by_age = " or set a maximum age" if ages_in(entry.value) else ""
            remedy = (
                f"{_REMEDY}{by_age}." if entry.value.names else "Give a finite number, 0 or more."
            )
            return InputError(f"the value {fault}", remedy, key)
        if key.endswith(".young"):
            remedy = "Give shares that add up to 1 or less, such as 0.5 and 0.5."
            return InputError(f"the sum of the shares of young {fault}", remedy, key)
        if ".transitions" in key:
            remedy = "Each column must add up to 1 or less. Columns are from and rows are to, and "
            remedy += "young belong in 'births'."
            return InputError(f"that stage's survival {fault}", remedy, key)
        return InputError(f"the share {fault}", "Give 0 to 1: 0.85 means 85%.", key)
