"""A form as a program for the vector machine. It depends on neither the values nor the grid."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import ZERO, Expr, apply, name, number, total
from agepred.solvers.kernel import layout as code
from agepred.solvers.program.actions import Actions
from agepred.solvers.program.assembler import Assembler, Holds, Instruction
from agepred.solvers.program.checks import Checks
from agepred.solvers.program.columns import Columns
from agepred.solvers.program.compartments import Compartment, Compartments, is_exact, renamed
from agepred.solvers.program.form import Form, Outline, Values
from agepred.solvers.program.register_order import Places, place_registers
from agepred.solvers.program.separation import Separator, Term
from agepred.solvers.program.switches import Switches
from agepred.solvers.program.watch import Watch
from agepred.system.equations import Population, Structure, ages_in, is_age

RegistersByRow = tuple[tuple[int, ...], ...]  # for each row of a set of tables, those that hold it
GEOMETRY = ("survival", "upper edges", "widths")

_JUMPS = {code.LESS, code.LESS_EQUAL, code.EQUAL, code.MODULO, code.CURVE}
_LINEAR = {
    *(code.ADD, code.SUBTRACT, code.SCALE, code.ADD_SCALED, code.FILL),
    *(code.DOT, code.PROJECT, code.EXPAND, code.CHECK),
}


class Functions(NamedTuple):
    """Of one population's age."""

    exprs: tuple[Expr, ...] = ()
    registers: RegistersByRow = ()


def _split_deaths(population: Population, separator: Separator) -> tuple[Expr, list[Expr]]:
    """The death rate's fixed part, which survival tables treat exactly, and the other terms."""
    if population.structure not in (Structure.AGES, Structure.COHORTS):
        return ZERO, list(population.deaths.values())
    fixed: list[Expr] = []
    varying: list[Expr] = []
    for rate in population.deaths.values():
        if rate.names == ages_in(rate):
            fixed.append(rate)
            continue
        terms = [] if rate.op == "over" else separator.terms(rate)
        steady = [term for term in terms if not (term.scalar.names or term.rest)]
        fixed += [term.scalar * term.of_age(population.age) for term in steady]
        varying += [_product(term) for term in terms if term not in steady] if steady else [rate]
    return total(fixed), varying


def _product(term: Term) -> Expr:
    product = term.scalar
    for factor in (*(pair[1] for pair in term.by_age), *term.rest):
        product *= factor
    return product


@lru_cache(maxsize=32)
def program_for(outline: Outline, compressed: frozenset[Expr] = frozenset()) -> "Program":
    """`compressed` are those of its `kernels` to apply through factors of low rank."""
    return Program(outline.form(), compressed)


class Program:
    """Its code has parts for predicting, evaluating, tallying and observing, then the actions."""

    def __init__(self, form: Form, compressed: frozenset[Expr]) -> None:
        self.form = form
        self.compartments = compartments = Compartments(form)
        self._assembler = assembler = Assembler(compartments, Separator(), compressed)
        self.fixed_deaths = {
            key: _split_deaths(own, assembler.separator)[0] for key, own in form.populations.items()
        }
        self._switches = Switches(form, compartments)
        self.columns = Columns(form, compartments)
        self.checks = Checks(assembler)
        watching = [
            check
            for entry in form.watched
            if entry.on_birth_date_of is None
            for check in self.checks.watch(entry, self._switches.lower(entry.value))
        ]
        # Registers, by their field in layout.COMPARTMENT.
        self.outputs = [self._outputs(own) for own in compartments.all]
        self.flows = [assembler.value(self._switches.lower(f)) for f in self.columns.flows]
        self.observed = [assembler.value(expr) for expr in self.columns.observed]
        self.switches = [
            (assembler.value(share), assembler.value(gap))
            for gap, share in self._switches.shares.items()
        ]
        self.actions = Actions(form, assembler, self.columns, self.checks)
        self.size_of = [assembler.size_over((own.age,)) for own in compartments.all]
        self.registers, self.sizes = assembler.registers, list(assembler.sizes)
        self._lay_out(watching)

    def _lay_out(self, watching: list[int]) -> None:
        assembler, registers = self._assembler, self.registers
        needed = [*watching, *(gap for _, gap in self.switches)]
        needed += [register for entry in self.outputs for register in entry.values()]
        evaluating = assembler.needed(needed, given=set())
        known = {line.out for line in evaluating}
        for index, entry in enumerate(registers):
            if entry.holds is Holds.UNKNOWN and index not in known:
                registers[index] = entry._replace(holds=Holds.RESULT)
        unknowns = {index for index in known if registers[index].holds is Holds.UNKNOWN}
        observing = assembler.needed(self.observed, given=set())
        parts = [
            assembler.needed(needed, given=unknowns),
            evaluating,
            assembler.needed([*self.flows, *self.observed], given=known),
            observing,
        ]
        self.starts = np.cumsum([0, *map(len, parts)]).tolist()
        lines = [line for part in parts for line in part]
        self.action_bounds = self.actions.lay_out(lines)
        self.code = np.array(lines, dtype=np.int64)
        self._evaluating = evaluating
        self._stepping = self._read_by([*evaluating, *parts[2]]) | {*needed, *self.flows}

    @staticmethod
    def _read_by(lines: list[Instruction]) -> set[int]:
        return {register for line in lines for register in line.reads}

    def _outputs(self, own: Compartment) -> dict[str, int]:
        assembler, population = self._assembler, own.population
        rates = _split_deaths(population, assembler.separator)[1]
        rates += [move.rate for move in self.form.moves if move.source == population.name]
        source = ZERO
        if population.aged:
            source = _unclipped(population.births)
        elif not own.stores_young:
            rates.append(-population.births)
        terms = [t for rate in rates for t in assembler.separator.terms(self._switches.lower(rate))]
        hazard, scale, shift = assembler.combination(terms)
        age = population.age
        return {
            "state": assembler.animals(own.age),
            "hazard": hazard,
            "scale": scale,
            "shift": assembler.value(shift),
            "source": assembler.value(self._switches.lower(source)),
            "inflow": self._inflow(own),
            "total": assembler.value(name(population.name)),
            "survival": assembler.register(Holds.GEOMETRY, (age, "survival")),
            "upper_edges": assembler.register(Holds.GEOMETRY, (age, "upper edges")),
        }

    def _inflow(self, own: Compartment) -> int:
        """The animals that enter each cell per unit time, other than the newborn of a density."""
        assembler, compartments = self._assembler, self.compartments
        population, lower, parts = own.population, self._switches.lower, []
        if own.stores_young and population.breeding and population.breeding.from_food != ZERO:
            parents = assembler.animals(population.age)
            earned = lower(population.breeding.from_food)
            parts.append(assembler.times_animals(earned, population.age, parents))
        elif not own.stores_young and population.inflow != ZERO:
            parts.append(assembler.value_over(lower(population.inflow), (population.age,)))
        for move in self.form.moves:
            if move.target == population.name:
                source, rate = self.form.populations[move.source], move.rate
                if population.max_age < source.max_age:  # those too old for it die as they come
                    rate *= apply("<", name(source.age), number(population.max_age))
                movers = compartments.all[compartments.holding(source.name)[own.stores_young]]
                parts.append(
                    assembler.times_animals(lower(rate), source.age, assembler.animals(movers.age))
                )
        while len(parts) > 1:
            parts.append(assembler.emit(code.ADD, (population.age,), parts.pop(), parts.pop()))
        return parts[0] if parts else code.NO_REGISTER

    @cached_property
    def fewest_iterations(self) -> int:
        """The predictor leaves moves a step behind, so they need the corrector at least once."""
        return 2 if self.form.moves or self.compartments.stored_young else 1

    @cached_property
    def pair_buffers(self) -> list[tuple[str, ...]]:
        """The two ages of each buffer that holds a value for every pair."""
        return [
            tuple(ages_in(entry.detail)) if entry.holds is Holds.MATRIX else entry.ages
            for entry in self.registers
            if entry.holds is Holds.MATRIX or len(entry.ages) == 2
        ]

    @cached_property
    def kernels(self) -> list[Expr]:
        """The fixed functions of two densities' ages that it holds as whole matrices."""
        return [kernel for _, kernel in self.holding(Holds.MATRIX)]

    @cached_property
    def constants(self) -> list[Expr]:
        """In the order of `places.constants`."""
        return [self.registers[index].detail for index in self.places.constants]

    @cached_property
    def entangled(self) -> list[Expr]:
        """The factors of rates that mix age with time or the numbers."""
        return self._assembler.separator.entangled

    @cached_property
    def has_roots(self) -> bool:
        """Whether it takes powers or logarithms across ages, which are not smooth at 0."""
        rough = (code.POWER, code.SQRT, code.LOG)
        return any(line.op in rough and line.size for line in self._evaluating)

    @cached_property
    def cell_work(self) -> int:
        """Roughly the operations on each cell in one evaluation, apart from kernels."""
        ops = [line.op for line in self._evaluating if self.sizes[line.size].kind == "cells"]
        # A call to libm costs about 60 vectorised operations.
        work = len(ops) + 120 * sum(op >= code.POWER for op in ops)
        return 4 + work // max(1, len(self.outputs) // 2)

    @cached_property
    def jumps(self) -> bool:
        """Whether a rate can jump as the numbers of animals change."""
        return any(line.op in _JUMPS for line in self._evaluating)

    def is_linear(self, across_ages: bool) -> bool:
        """Whether it only scales and sums its vectors, or else its scalars."""
        linear = _LINEAR if across_ages else _LINEAR | {code.MULTIPLY, code.MAXIMUM}
        return all(line.op in linear for line in self._evaluating if bool(line.size) == across_ages)

    def needed(
        self, results: Iterable[int], given: Iterable[Instruction] = ()
    ) -> list[Instruction]:
        """The instructions that work out those registers, once those given have run."""
        return self._assembler.needed(results, {line.out for line in given})

    def room(self, capacities: Sequence[int], ranks: Iterable[int] = ()) -> list[int]:
        """For each entry in the table of sizes. `capacities` are by population, and `ranks` are
        those of the compressed kernels, in the table's order.
        """
        found: list[int] = []
        ranks = iter(ranks)
        for kind, first, second in self.sizes:
            if kind == "pair":
                found.append(found[first] * found[second])
            elif kind == "rank":
                found.append(-(-next(ranks) // 4) * 4)
            else:
                found.append(1 if kind == "scalar" else capacities[first])
        return found

    def watch(self, values: Values) -> Watch:
        measures = {key: values.filled(expr) for key, expr in self.columns.measures.items()}
        return Watch(list(self.form.populations), measures, self.columns.observed_names)

    def holding(self, holds: Holds) -> list[tuple[int, Any]]:
        """The registers of that kind, each with its detail."""
        return self._by_kind.get(holds, [])

    @cached_property
    def _by_kind(self) -> dict[Holds, list[tuple[int, Any]]]:
        found: dict[Holds, list[tuple[int, Any]]] = {}
        for index, entry in enumerate(self.registers):
            found.setdefault(entry.holds, []).append((index, entry.detail))
        return found

    @cached_property
    def places(self) -> Places:
        return place_registers(self.registers)

    @cached_property
    def geometry(self) -> dict[str, RegistersByRow]:
        """The registers that describe each population's cells, for each kind in GEOMETRY."""
        found: dict[str, list[tuple[int, ...]]] = {
            key: [()] * len(GEOMETRY) for key in self.form.populations
        }
        for register, (age, kind) in self.holding(Holds.GEOMETRY):
            owner = self.compartments.owner(age).population
            found[owner.name][GEOMETRY.index(kind)] += (register,)
        return {key: tuple(rows) for key, rows in found.items()}

    @cached_property
    def tables(self) -> dict[str, dict[int, Expr]]:
        """The functions to tabulate, by variable and register."""
        found: dict[str, dict[int, Expr]] = {}
        for index, entry in enumerate(self.registers):
            if entry.holds is Holds.TABLE:
                found.setdefault(entry.detail[0], {})[index] = entry.detail[1]
            elif entry.holds is Holds.PLACE:
                found.setdefault("x", {})[index] = entry.detail
        return found

    @cached_property
    def age_tables(self) -> dict[tuple[str, bool], Functions]:
        """In each population's own age, by its name and whether they are for an instant."""
        found: dict[tuple[str, bool], dict[Expr, tuple[int, ...]]] = {
            (key, exact): {} for key in self.form.populations for exact in (False, True)
        }
        for variable, tables in self.tables.items():
            if is_age(variable):
                owner = self.compartments.owner(variable).population
                functions = found[owner.name, is_exact(variable)]
                for register, expr in tables.items():
                    own = renamed(expr, variable, owner.age)
                    functions[own] = (*functions.get(own, ()), register)
        return {key: Functions(tuple(own), tuple(own.values())) for key, own in found.items()}

    @cached_property
    def integrals(self) -> dict[str, list[tuple[int, int]]]:
        """Each step's sums of a table over a population: the register, and the table's row."""
        rows = {
            register: (key, row)
            for (key, exact), functions in self.age_tables.items()
            for row, registers in enumerate(functions.registers)
            for register in registers
            if functions.exprs[row].names and not exact
        }
        found: dict[str, list[tuple[int, int]]] = {key: [] for key in self.form.populations}
        for op, out, table, *_ in self.code[self.starts[1] : self.starts[3]].tolist():
            if op == code.DOT and table in rows:
                found[rows[table][0]].append((out, rows[table][1]))
        return found

    def functions(self, variable: str, *, in_steps: bool = False) -> list[Expr]:
        """Those tabulated that vary; `in_steps` leaves out the ones that only actions use."""
        return [
            expr
            for register, expr in self.tables.get(variable, {}).items()
            if expr.names and (register in self._stepping or not in_steps)
        ]


def _unclipped(births: Expr) -> Expr:
    """An expression whose positive part is the births, since the step itself clips better."""
    if births.op == "max" and ZERO in births.args:
        return births.args[births.args[0] == ZERO]
    if births.op == "*" and all(map(never_negative, births.args)):
        left, right = births.args
        return _unclipped(left) * right if _unclipped(left) != left else left * _unclipped(right)
    return births
