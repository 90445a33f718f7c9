"""Translating expressions into instructions for the vector machine."""

import math
from collections.abc import Hashable, Iterable
from enum import IntEnum, auto
from typing import Any, NamedTuple

from agepred.formulas.expression import ONE, ZERO, Expr, apply, number, total, truth
from agepred.solvers.kernel import layout as code
from agepred.solvers.program.compartments import Compartments, is_coordinate
from agepred.solvers.program.separation import Separator, Term
from agepred.system.equations import Structure, ages_in

Ages = tuple[str, ...]  # what a register runs over: nothing, one age, or two with the inner first

_OPS = {
    **{"+": code.ADD, "-": code.SUBTRACT, "*": code.MULTIPLY, "/": code.DIVIDE, "^": code.POWER},
    **{"<": code.LESS, "<=": code.LESS_EQUAL, "==": code.EQUAL, "mod": code.MODULO},
    **{"exp": code.EXP, "log": code.LOG, "sqrt": code.SQRT, "exprel": code.EXPREL},
    **{"sin": code.SIN, "cos": code.COS, "tanh": code.TANH},
    **{"min": code.MINIMUM, "max": code.MAXIMUM, "where": code.BLEND},
}


class Holds(IntEnum):
    """What a register holds, and what its `detail` is."""

    CONSTANT = auto()  # an expression with no variables
    PLACE = auto()  # a function of position, averaged over a stretch
    TABLE = auto()  # (variable, a function of that age or time): its value in each cell
    GEOMETRY = auto()  # (age, "survival", "upper edges" or "widths")
    FACTOR = auto()  # (age, kernel): that side of its low-rank form
    MATRIX = auto()  # a kernel that has no such form
    CURVE = auto()  # a Piecewise
    ANIMALS = auto()  # the compartment
    SET_OUTSIDE = auto()  # the name of a sum along the strip, or of a switch
    UNKNOWN = auto()  # an instruction's result that reads the animals
    RESULT = auto()  # any other instruction's result


class Size(NamedTuple):
    """An entry in the table of sizes.

    "cells" and "row" are those in use and the room for them, for the leader `first`. A "pair" is
    of the entries `first` and `second`. A "rank" is that of the kernel `first`.
    """

    kind: str
    first: Any = None
    second: int = 0


class Register(NamedTuple):
    holds: Holds
    size: int  # an index into the table of sizes
    ages: Ages = ()
    detail: Any = None


class Instruction(NamedTuple):
    op: int
    out: int
    a: int
    b: int
    c: int
    size: int
    rows: int
    branches: int = 0

    @property
    def reads(self) -> tuple[int, ...]:
        return (self.a, self.b) if self.op in (code.PROJECT, code.EXPAND) else self[2:5]


class Assembler:
    """Every register is written by one instruction, and equal expressions share a register."""

    def __init__(
        self, compartments: Compartments, separator: Separator, compressed: frozenset[Expr]
    ) -> None:
        self.compartments, self.separator = compartments, separator
        self.registers: list[Register] = []
        self.writers: dict[int, Instruction] = {}  # by register, in the order written
        self.sizes: dict[Size, int] = {Size("scalar"): code.SCALAR}
        self._compressed = compressed
        self._known: dict[Hashable, int] = {}
        self._size_over: dict[Ages, int] = {(): code.SCALAR}

    def _size(self, *entry: Any) -> int:
        return self.sizes.setdefault(Size(*entry), len(self.sizes))

    def size_over(self, ages: Ages) -> int:
        if ages not in self._size_over:
            if len(ages) == 2:
                size = self._size("pair", self.size_over(ages[:1]), self.size_over(ages[1:]))
            elif self.compartments.structure(ages[0]) is Structure.NONE:
                size = code.SCALAR
            else:
                size = self._size("cells", self.compartments.owner(ages[0]).leader)
            self._size_over[ages] = size
        return self._size_over[ages]

    def register(self, holds: Holds, detail: Hashable, ages: Ages = ()) -> int:
        if (key := (holds, detail, ages)) not in self._known:
            self._known[key] = len(self.registers)
            self.registers.append(Register(holds, self.size_over(ages), ages, detail))
        return self._known[key]

    def animals(self, age: str) -> int:
        """Without ages of its own, since any of the compartment's age variables may run over it."""
        return self.register(Holds.ANIMALS, self.compartments.index(age))

    def table(self, age: str, expr: Expr) -> int:
        return self.register(Holds.TABLE, (age, expr), (age,))

    def emit(
        self,
        op: int,
        ages: Ages,
        *args: int,
        out: Ages | None = None,
        rows: int = 0,
        holds: Holds = Holds.RESULT,
    ) -> int:
        """An instruction that runs over `ages`, as its result does unless `out` says otherwise."""
        key = (op, ages, out, rows, args)
        if key not in self._known:
            self._known[key] = result = len(self.registers)
            out = ages if out is None else out
            self.registers.append(Register(holds, self.size_over(out), out))
            a, b, c = (*args, args[0], args[0])[:3]
            self.writers[result] = Instruction(op, result, a, b, c, self.size_over(ages), rows)
        return self._known[key]

    def value(self, expr: Expr) -> int:
        if expr not in self._known:
            self._known[expr] = self._translate(expr)
        return self._known[expr]

    def value_over(self, expr: Expr, ages: Ages) -> int:
        return self._widened(self.value(expr), ages)

    def times_animals(self, expr: Expr, age: str, animals: int) -> int:
        """A rate per head in that age, times the animals in each cell of a compartment."""
        if not ages_in(expr):
            return self.emit(code.SCALE, (age,), animals, self.value(expr))
        return self.emit(code.MULTIPLY, (age,), self.value(expr), animals)

    def present(self, ages: Ages) -> int:
        """Not 0 just where there are animals of those ages."""
        if len(ages) < 2:
            return self.animals(ages[0]) if ages else self.value(ONE)
        inner, outer = (self.times_animals(ONE, age, self.animals(age)) for age in ages)
        return self._multiplied(inner, outer)

    def combination(self, terms: list[Term]) -> tuple[int, int, Expr]:
        """Terms in one age as (vector, scale, shift): scale * vector + shift."""
        shift = total(term.scalar for term in terms if term == Term(term.scalar))
        parts = [
            (self._product(term), self.value(term.scalar))
            for term in terms
            if term != Term(term.scalar)
        ]
        if len(parts) < 2:
            return (*parts[0], shift) if parts else (code.NO_REGISTER, self.value(ONE), shift)
        ages = self.registers[parts[0][0]].ages
        vector = self.emit(code.SCALE, ages, *parts[0])
        for part, scale in parts[1:]:
            vector = self.emit(code.ADD_SCALED, ages, vector, part, scale)
        return vector, self.value(ONE), shift

    def needed(self, results: Iterable[int], given: set[int]) -> list[Instruction]:
        """The instructions that work out those registers from the ones given."""
        found: set[int] = set()
        waiting = list(results)
        while waiting:
            register = waiting.pop()
            if register in self.writers and register not in found and register not in given:
                found.add(register)
                waiting += self.writers[register].reads
        return [self.writers[register] for register in sorted(found)]

    def _widened(self, register: int, ages: Ages) -> int:
        own = self.registers[register].ages
        if own == ages:
            return register
        if not own:
            return self.emit(code.FILL, ages, register)
        op = code.TILE if own == ages[:1] else code.REPEAT
        return self.emit(op, ages[:1], register, out=ages, rows=self.size_over(ages[1:]))

    def _translate(self, expr: Expr) -> int:
        if not expr.names:
            return self.register(Holds.CONSTANT, expr)
        ages = tuple(sorted(ages_in(expr)))
        if len(expr.names) == 1 and is_coordinate(variable := min(expr.names)):
            if variable == "x":
                return self.register(Holds.PLACE, expr)
            return self.register(Holds.TABLE, (variable, expr), ages)
        if expr.op == "name":
            if expr.value not in self.compartments.of:
                return self.register(Holds.SET_OUTSIDE, expr.value)
            age = self.compartments.all[self.compartments.of[expr.value]].age
            return self.value(Expr("over", (ONE,), age))
        if expr.op == "over" and expr not in self.separator.integrands:
            terms = self.separator.integral_terms(expr)
            if expr not in self.separator.integrands:
                return self._sum(terms, ages)
        if expr.op == "over":
            return self._integral(expr.value, self.separator.integrands[expr], ages)
        if len(ages) == 1 and (terms := self.separator.terms(expr)) != [Term(rest=(expr,))]:
            return self._sum(terms, ages)
        return self._operation(expr, ages)

    def _sum(self, terms: list[Term], ages: Ages) -> int:
        vector, scale, shift = self.combination(terms)
        if vector == code.NO_REGISTER:
            return self.value_over(shift, ages)
        if shift != ZERO:
            return self.emit(code.ADD_SCALED, ages, self.value_over(shift, ages), vector, scale)
        return vector if scale == self.value(ONE) else self.emit(code.SCALE, ages, vector, scale)

    def _operation(self, expr: Expr, ages: Ages) -> int:
        op, args = expr.op, expr.args
        if op == "curve":
            return self.emit(
                code.CURVE, ages, self.value(args[0]), self.register(Holds.CURVE, expr.value)
            )
        if op == "log10":
            return self.value(apply("log", args[0]) / number(math.log(10)))
        if op == "abs":
            op, args = "max", (args[0], -args[0])
        elif op == "where":
            args = (truth(args[0]), *args[1:])
        elif op == "^" and args[1].value == 2:
            op, args = "*", (args[0], args[0])
        ranges = op in ("<", "<=") and bool(ages) and self._is_density(ages[0])
        operands = [self.value_over(arg, ages) for arg in args]
        return self.emit(_OPS[op], ages, *operands, rows=int(ranges))

    def _is_density(self, age: str) -> bool:
        return self.compartments.structure(age) is Structure.AGES

    def _multiplied(self, first: int, second: int) -> int:
        ages = tuple(sorted({*self.registers[first].ages, *self.registers[second].ages}))
        return self.emit(
            code.MULTIPLY, ages, self._widened(first, ages), self._widened(second, ages)
        )

    def _product(self, term: Term) -> int:
        """The term's factors that depend on age, multiplied."""
        exprs = [*term.rest] if term.kernel == ONE else [term.kernel, *term.rest]
        product, *others = [*(self.table(*pair) for pair in term.by_age), *map(self.value, exprs)]
        for other in others:
            product = self._multiplied(product, other)
        return product

    def _integral(self, age: str, term: Term, left: Ages) -> int:
        """`left` holds the other age, if the integrand has two."""
        animals = self.animals(age)
        if self.compartments.structure(age) is Structure.NONE:
            return self.emit(code.FILL, (), animals, holds=Holds.UNKNOWN)
        if not left:
            weight = self.table(age, ONE) if term == Term() else self._product(term)
            return self.emit(code.DOT, (age,), weight, animals, out=(), holds=Holds.UNKNOWN)
        paired = tuple(factor for factor in term.rest if left[0] in factor.names)
        single = Term(ONE, term.by_age, ONE, tuple(f for f in term.rest if f not in paired))
        if single != Term():
            animals = self.emit(code.MULTIPLY, (age,), self._product(single), animals)
        both = tuple(sorted((age, *left)))
        if not paired and term.kernel in self._compressed:
            return self._through_factors(term.kernel, age, left[0], animals)
        if paired or not all(map(self._is_density, both)):
            matrix = self._widened(self._product(Term(kernel=term.kernel, rest=paired)), both)
            stride = self.size_over(both[:1])
        else:
            matrix, stride = self.register(Holds.MATRIX, term.kernel), self._row(both[0])
        return self.emit(
            code.PROJECT if age == both[0] else code.EXPAND,
            both[:1],
            *(matrix, animals, stride),
            out=left,
            rows=self.size_over(both[1:]),
            holds=Holds.UNKNOWN,
        )

    def _row(self, age: str) -> int:
        return self._size("row", self.compartments.owner(age).leader)

    def _through_factors(self, kernel: Expr, age: str, other: str, weighted: int) -> int:
        loads = (f"loads {self._size('rank', kernel)}",)
        rank = self._size_over[loads] = self._size("rank", kernel)
        inner, outer = (self.register(Holds.FACTOR, (side, kernel)) for side in (age, other))
        projected = self.emit(
            code.PROJECT,
            (age,),
            *(inner, weighted, self._row(age)),
            out=loads,
            rows=rank,
            holds=Holds.UNKNOWN,
        )
        return self.emit(code.EXPAND, (other,), outer, projected, self._row(other), rows=rank)
