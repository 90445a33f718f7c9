"""Birth pulses, deaths at the maximum age and events, as operations for the compiled loop."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agepred import limits
from agepred.arrays import Indices
from agepred.errors import InputError
from agepred.formulas.expression import ONE, ZERO, Expr, apply, name, number, over, total
from agepred.solvers.kernel import layout as code
from agepred.solvers.program.assembler import Assembler, Holds, Instruction
from agepred.solvers.program.checks import Check, Checks
from agepred.solvers.program.columns import (
    BIRTHS,
    DEATHS,
    HARVESTED,
    RELEASED,
    REMOVED,
    Columns,
    over_strip,
)
from agepred.solvers.program.compartments import AGE_DECIMALS
from agepred.solvers.program.form import Form
from agepred.system.equations import Intervention, Population, Structure, uses_animals

# At one time, births come first, then deaths at the maximum age, then events.
_PULSE, _OLD_AGE, _EVENT = range(3)
_READING = set(range(code.NOTE + 1)) - {code.AGE_BY_A_YEAR, code.MAKE_ROOM, code.EMPTY}


class Operation(NamedTuple):
    kind: int
    compartment: int = 0
    place: int = 0  # of a class, a tally, a note or the register of a sum
    register: int = 0


@dataclass
class Action:
    """Its three parts each work out their registers and then operate, position by position."""

    preparing: list[Operation] = field(default_factory=list)
    summing: list[Operation] = field(default_factory=list)
    changing: list[Operation] = field(default_factory=list)
    checks: list[int] = field(default_factory=list)


class Occurrence(NamedTuple):
    time: float
    rank: int
    action: int
    intervention: int | None = None  # its place among the system's


def yearly(date: float, duration: float) -> list[float]:
    """That time of each year after time 0, up to the end of the run."""
    times = (date + year for year in range(math.floor(duration) + 1))
    return [time for time in times if 0 < time <= duration * (1 + 1e-12)]


class Actions:
    def __init__(self, form: Form, assembler: Assembler, columns: Columns, checks: Checks):
        self._form, self._assembler = form, assembler
        self._compartments = assembler.compartments
        self._columns, self._checks = columns, checks
        self._sums: dict[Expr, Expr] = {}
        self._all: list[Action] = []
        self.yearly: list[Occurrence] = []  # each at its date
        born: dict[float, list[Population]] = defaultdict(list)
        expiring: dict[float, list[Population]] = defaultdict(list)
        for population in form.populations.values():
            if (date := population.birth_date) is not None:
                born[date].append(population)
                if population.structure is Structure.COHORTS and population.max_age < math.inf:
                    expiring[(date + population.max_age % 1) % 1].append(population)
        for date, populations in born.items():
            self._each_year(date, _PULSE, self._pulse(populations))
        for date, populations in expiring.items():
            self._each_year(date, _OLD_AGE, self._old_age(populations))
        for event in form.events:
            self._all.append(self._event(event))

    def occurrences(
        self, duration: float, times: Sequence[float], events: Sequence[int]
    ) -> list[Occurrence]:
        """In a run with interventions at those times, each of them that event of the form."""
        if (
            count := sum(own.rank == _PULSE for own in self.yearly) * duration
        ) > limits.BIRTH_DATES:
            cause = f"the run has {count:.3g} birth dates and the limit is {limits.BIRTH_DATES:,}"
            raise InputError(cause, "Shorten the run.", "run.duration")
        found = [
            Occurrence(time, own.rank, own.action)
            for own in self.yearly
            for time in yearly(own.time, duration)
        ]
        return found + [
            Occurrence(time, _EVENT, len(self.yearly) + event, index)
            for index, (time, event) in enumerate(zip(times, events, strict=True))
        ]

    def lay_out(self, lines: list[Instruction]) -> Indices:
        """Add the actions' instructions to `lines`. Returns each one's bounds."""
        self.operations: list[Operation] = []
        bounds = []
        for action in self._all:
            operations, instructions = [len(self.operations)], [len(lines)]
            for part in (action.preparing, action.summing, action.changing):
                wanted = [entry.register for entry in part if entry.kind in _READING]
                wanted += action.checks if part is action.changing else []
                lines += self._assembler.needed(wanted, given=set())
                self.operations += part
                operations.append(len(self.operations))
                instructions.append(len(lines))
            bounds += operations + instructions
        self.words = [word for operation in self.operations for word in operation]
        return np.array(bounds, dtype=np.int64)

    def _each_year(self, date: float, rank: int, action: Action) -> None:
        self.yearly.append(Occurrence(date, rank, len(self._all)))
        self._all.append(action)

    def _exact(self, expr: Expr) -> Expr:
        return self._compartments.lower(expr, exact=True)

    def _value(self, expr: Expr) -> int:
        return self._assembler.value(self._exact(expr))

    def _by_class(self, expr: Expr, population: Population) -> int:
        age = self._compartments.exact(population.age)
        return self._assembler.value_over(self._exact(expr), (age,))

    def _tally(self, animals: Expr, *tally: str) -> Operation:
        return Operation(code.TALLY, 0, self._columns.tally(*tally), self._value(animals))

    def _pulse(self, populations: list[Population]) -> Action:
        action, compartments = Action(), self._compartments
        newborn: dict[tuple[str, int], list[Expr]] = defaultdict(list)
        for population in populations:
            assert population.breeding is not None
            holding = compartments.holding(population.name)
            if population.structure is Structure.COHORTS:
                action.preparing += [Operation(code.AGE_BY_A_YEAR, own) for own in holding]
            for stage, row in enumerate(population.breeding.transitions):
                survivors = self._value(over(population.age, _by_stage(row, population.age)))
                action.changing.append(Operation(code.SET_CLASS, holding[0], stage, survivors))
            action.changing += [Operation(code.EMPTY, own) for own in holding[1:]]
            for target, stage, young in self._young(population):
                newborn[target, stage].append(young)
        for (target, stage), parts in newborn.items():
            born = total(parts)
            adding = Operation(code.ADD_TO_CLASS, compartments.of[target], stage, self._value(born))
            action.changing += [adding, self._tally(born, BIRTHS, target)]
        names = {population.name for population in populations}
        for entry in self._form.watched:
            if entry.on_birth_date_of in names:
                action.checks += self._checks.watch(entry, self._exact(entry.value))
        return action

    def _young(self, population: Population) -> Iterable[tuple[str, int, Expr]]:
        """How many this population sends to each class of each other on its birth date."""
        breeding, age, compartments = population.breeding, population.age, self._compartments
        assert breeding is not None
        for target, share in breeding.young.items():
            yield target, 0, over(age, share * breeding.fertility)
            for stored in compartments.holding(population.name)[1:]:
                weight = compartments.in_age_of(share, population, stored)
                yield target, 0, over(compartments.all[stored].age, weight)
            staged = len(self._form.populations[target].stages) == len(breeding.matrix)
            for stage, row in enumerate(breeding.matrix):
                if any(entry != ZERO for entry in row):
                    yield target, stage if staged else 0, over(age, share * _by_stage(row, age))

    def _old_age(self, populations: list[Population]) -> Action:
        action = Action()
        for entry in populations:
            too_old = apply("<=", number(round(entry.max_age, AGE_DECIMALS)), name(entry.age))
            action.changing += self._removing(too_old, entry)
        return action

    def _removing(self, share: Expr, population: Population) -> list[Operation]:
        register, holding = self._by_class(share, population), self._compartments.holding
        return [Operation(code.REMOVE_SHARE, own, 0, register) for own in holding(population.name)]

    def _along_strip(self, expr: Expr, action: Action) -> Expr:
        """The expression in sums along the strip, which the action is made to work out."""
        summed = over_strip(expr, self._sums)
        for part, label in self._sums.items():
            if label.value in summed.names:
                self._add_sum(action, label, self._value(part))
        return summed

    def _add_sum(self, action: Action, label: Expr, register: int) -> None:
        summing = Operation(code.SUM_ALONG_STRIP, 0, self._assembler.value(label), register)
        if summing not in action.summing:
            action.summing.append(summing)

    def _event(self, event: Intervention) -> Action:
        action, checks = Action(), self._checks
        chosen = [self._form.populations[key] for key in event.species]
        shares = dict(zip(event.species, event.profiles, strict=True))
        amount = self._along_strip(event.amount, action)
        if uses_animals(amount):
            cause = "the number of animals is negative or undefined"
            check = Check(event.key, cause, "Wrap it in max(..., 0).", in_event=True)
            action.checks += checks.not_negative(self._exact(amount), check)
        if event.kind == "release":
            for entry in chosen:
                self._release(action, event, entry, amount / number(len(chosen)))
            return action
        if event.kind == "number":
            there = self._along_strip(total(over(e.age, shares[e.name]) for e in chosen), action)
            taken = apply("where", apply("<", amount, there), amount / there, ONE)
            shares = {key: window * taken for key, window in shares.items()}
            for place, noted in enumerate((amount, there)):
                action.changing.append(Operation(code.NOTE, 0, place, self._value(noted)))
        for entry in chosen:
            share = shares[entry.name]
            if event.kind == "share" and uses_animals(share):
                remedy = "Wrap it in min(max(..., 0), 1)."
                check = Check(event.key, "the share is not between 0 and 1", remedy, in_event=True)
                action.checks += checks.not_negative(self._exact(share), check)
                action.checks += checks.at_most(self._exact(share), 1.0, check)
            action.changing += self._removing(share, entry)
            action.changing.append(self._tally(over(entry.age, share), DEATHS, entry.name, REMOVED))
            for key, measure in self._form.measures.items():
                if weight := measure.weights.get(entry.name):
                    weighed = over(entry.age, weight * share)
                    action.changing.append(self._tally(weighed, HARVESTED, key))
        return action

    def _release(self, action: Action, event: Intervention, entry: Population, each: Expr) -> None:
        assembler, compartments = self._assembler, self._compartments
        own, ages = compartments.of[entry.name], (compartments.exact(entry.age),)
        action.preparing += [
            Operation(code.MAKE_ROOM, index)
            for index, other in enumerate(compartments.all)
            if other.leader == compartments.all[own].leader
        ]
        profile = event.profiles[event.species.index(entry.name)]
        if entry.structure is Structure.COHORTS and entry.max_age < math.inf:
            profile *= apply("<", name(entry.age), number(round(entry.max_age, AGE_DECIMALS)))
        widths = assembler.register(Holds.GEOMETRY, (entry.age, "widths"))
        shape = self._by_class(profile, entry)
        room = name(f"room {len(self._all)} {own}")
        self._add_sum(action, room, assembler.emit(code.DOT, ages, shape, widths, out=()))
        cause = f"no {entry.name} can be of those ages"
        remedy = "Widen `ages` to include the age that animals born on the birth date have then."
        check = Check(event.key, cause, remedy, in_event=True)
        action.checks += self._checks.not_negative(apply("<", ZERO, room) - ONE, check)
        spread = assembler.emit(code.MULTIPLY, ages, shape, widths)
        added = assembler.emit(code.SCALE, ages, spread, self._value(each / room))
        length = number(self._form.length or 1.0)
        action.changing.append(Operation(code.RELEASE, own, 0, added))
        action.changing.append(self._tally(each / length, RELEASED, entry.name))


def _by_stage(row: tuple[Expr, ...], stage: str) -> Expr:
    """A row of a matrix as a function of the stage, with all its plain numbers in one table."""
    terms = [entry * apply("==", name(stage), number(i)) for i, entry in enumerate(row)]
    plain = total(term for term in terms if term.names == {stage})
    return plain + total(term for term in terms if term.names != {stage})
