"""Splitting a rate into terms whose age dependence can be tabulated once."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from agepred.formulas.expression import MINUS_ONE, ONE, ZERO, Expr, apply, truth
from agepred.solvers.program.compartments import is_fixed
from agepred.system.equations import ages_in

_MOST_TERMS = 512
_MOST_SEPARATE_PRODUCTS = 3  # a fixed kernel with more is cheaper to compress as a whole


class Term(NamedTuple):
    """The product of all its parts."""

    scalar: Expr = ONE  # free of age
    by_age: tuple[tuple[str, Expr], ...] = ()  # fixed functions of one age, in order of variable
    kernel: Expr = ONE  # a fixed function of two ages
    rest: tuple[Expr, ...] = ()  # factors in which age and the changing state are entangled

    def times(self, other: "Term") -> "Term":
        product = Term(
            self.scalar * other.scalar,
            self.by_age,
            self.kernel * other.kernel,
            self.rest + other.rest,
        )
        for age, factor in other.by_age:
            product = product.with_age(age, product.of_age(age) * factor)
        return product

    def of_age(self, age: str) -> Expr:
        for variable, factor in self.by_age:
            if variable == age:
                return factor
        return ONE

    def with_age(self, age: str, factor: Expr) -> "Term":
        kept = [pair for pair in self.by_age if pair[0] != age]
        if factor != ONE:
            kept.append((age, factor))
        return Term(self.scalar, tuple(sorted(kept)), self.kernel, self.rest)

    def changed(self, age: str | None, change: Callable[[Expr], Expr]) -> "Term":
        """With its factor in that age changed, or else its scalar."""
        if age is None:
            return self._replace(scalar=change(self.scalar))
        return self.with_age(age, change(self.of_age(age)))


class Separator:
    def __init__(self) -> None:
        # The integrals that cannot be split further, each with its integrand.
        self.integrands: dict[Expr, Term] = {}
        self._known: dict[Expr, list[Term]] = {}

    @property
    def entangled(self) -> list[Expr]:
        every = (term for terms in self._known.values() for term in terms)
        return list(dict.fromkeys(factor for term in every for factor in term.rest))

    def terms(self, expr: Expr) -> list[Term]:
        if expr not in self._known:
            if ages := ages_in(expr):
                self._known[expr] = _merged(self._split(expr, ages))
            else:
                self._known[expr] = [] if expr == ZERO else [Term(expr)]
        return self._known[expr]

    def integral_terms(self, expr: Expr) -> list[Term]:
        """Take everything that does not depend on the integral's own age outside it."""
        age, found = expr.value, []
        for term in self.terms(expr.args[0]):
            inside, own = tuple(f for f in term.rest if age in f.names), term.of_age(age)
            integral = Expr("over", (reduce(Expr.__mul__, inside, own * term.kernel),), age)
            self.integrands[integral] = Term(ONE, (), term.kernel, inside).with_age(age, own)
            rest = tuple(factor for factor in term.rest if age not in factor.names)
            outside = Term(term.scalar, term.by_age, ONE, rest).with_age(age, ONE)
            found.append(
                outside.times(Term(rest=(integral,)) if ages_in(integral) else Term(integral))
            )
        return found

    def _split(self, expr: Expr, ages: frozenset[str]) -> list[Term]:
        op, args = expr.op, expr.args
        if op == "over":
            return self.integral_terms(expr)
        if len(expr.names) == 1:
            if op == "*" and not (args[0].names and args[1].names):
                return self._product(self.terms(args[0]), self.terms(args[1]))
            return [Term(ONE, ((min(ages), expr),))]
        found = self._expanded(expr)
        if expr.names == ages:
            whole = found is None or (
                len(found) > 1
                and (len(found) > _MOST_SEPARATE_PRODUCTS or any(t.kernel != ONE for t in found))
            )
            return [Term(kernel=expr)] if whole or found is None else found
        return [Term(rest=(expr,))] if found is None or len(found) > _MOST_TERMS else found

    def _expanded(self, expr: Expr) -> list[Term] | None:
        op, args = expr.op, expr.args
        if op == "+":
            return self.terms(args[0]) + self.terms(args[1])
        if op == "-":
            return self.terms(args[0]) + self._product([Term(MINUS_ONE)], self.terms(args[1]))
        if op == "*":
            left, right = self.terms(args[0]), self.terms(args[1])
            return self._product(left, right) if len(left) * len(right) <= _MOST_TERMS else None
        if op == "/":
            below = self.terms(args[1])
            if len(below) == 1 and not below[0].rest:
                scalar, by_age, kernel, _ = below[0]
                inverses = tuple((age, ONE / factor) for age, factor in by_age)
                above = self._product(self.terms(args[0]), [Term(ONE, inverses, ONE / kernel)])
                return [term._replace(scalar=term.scalar / scalar) for term in above]
            return None if args[0] == ONE else self.terms(args[0] * (ONE / args[1]))
        if op == "where" and (not (ages := ages_in(args[0])) or len(args[0].names) == 1):
            age, holds = min(ages, default=None), args[0]
            return [
                term.changed(age, lambda part: apply("where", holds, part, ZERO))
                for term in self.terms(args[1])
            ] + [
                term.changed(age, lambda part: apply("where", holds, ZERO, part))
                for term in self.terms(args[2])
            ]
        if op == "where" and is_fixed(expr) and expr.names != ages_in(expr):
            # Such as a harvest of adults from some year on. Tables are never undefined, so
            # multiplying by the condition is safe.
            holds = truth(args[0])
            if not any(term.rest for term in self.terms(holds)):
                return self.terms(holds * args[1] + (ONE - holds) * args[2])
        return None

    @staticmethod
    def _product(left: list[Term], right: list[Term]) -> list[Term]:
        return [first.times(second) for first in left for second in right]


def _merged(terms: list[Term]) -> list[Term]:
    scalars: dict[Term, Expr] = {}
    for term in terms:
        shape = term._replace(scalar=ONE)
        scalars[shape] = scalars[shape] + term.scalar if shape in scalars else term.scalar
    return [shape._replace(scalar=scalar) for shape, scalar in scalars.items()]
