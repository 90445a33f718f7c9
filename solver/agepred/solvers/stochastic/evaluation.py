"""Rates for a batch of replicates, from a list of NumPy operations that is drawn up once.

A value has the axes [other age, age, replicate], less any at the front, and a length of 1 along
those that it does not vary on. So NumPy's inner loops run over the replicates, which are many.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ONE, Expr
from agepred.formulas.operations import OPERATIONS
from agepred.formulas.piecewise import Piecewise
from agepred.solvers.stochastic.averaging import AGE, OTHER_AGE, ZERO_ABSORBING, Averages, kind_of
from agepred.solvers.stochastic.grid import Part
from agepred.system.equations import System
from agepred.system.rates import Axes, separated

_Operation = Callable[..., Any]


class Quantity(NamedTuple):
    """An expression free of age, or one in the age of `population`, to be given for each class."""

    expr: Expr
    population: str = ""
    what: str = ""  # in a message. Without it, any value will do
    most: float = np.inf


class Evaluation:
    """Several quantities together, so that what they share is worked out once."""

    def __init__(self, quantities: Sequence[Quantity], system: System, averages: Averages) -> None:
        self._system, self._averages = system, averages
        self._slots: dict[Hashable, int] = {}
        self._constants: list[Any] = []  # by slot; None where the value comes later
        self._animals: dict[str, int] = {}
        self._yearly: dict[str, int] = {}
        self._over_time: dict[Expr, int] = {}
        self._by_age: dict[tuple[Expr, Axes], int] = {}
        self._steps: list[tuple[int, _Operation, _Operation, tuple[int, ...]]] = []
        self._tabled: dict[tuple[Part, int], tuple[list[int], list[Any]]] = {}
        self._results = [self._result(quantity) for quantity in quantities]
        self._plain, self._absorbing = self._listed(False), self._listed(True)
        self.zero_absorbs = False  # 0 times or over anything is then 0, which takes longer

    def __call__(
        self, line: int, part: Part, numbers: Mapping[str, Array], yearly: Mapping[str, Array]
    ) -> list[Array]:
        values = self._with_tables(line, part, numbers)
        for key, slot in self._animals.items():
            values[slot] = numbers[key]
        for key, slot in self._yearly.items():
            values[slot] = yearly[key]
        for expr, slot in self._over_time.items():
            values[slot] = self._averages.over_time(expr, line, part)
        for slot, operation, args, spent in self._absorbing if self.zero_absorbs else self._plain:
            values[slot] = operation(*args(values))
            for old in spent:  # so that the next array takes memory that is in the cache
                values[old] = None
        return [values[slot] for slot in self._results]

    def _with_tables(self, line: int, part: Part, numbers: Mapping[str, Array]) -> list[Any]:
        key, counts = (part, self._averages.recurrence(line)), list(map(len, numbers.values()))
        known, values = self._tabled.get(key, (None, self._constants))
        if known != counts:
            values, sizes = values.copy(), dict(zip(numbers, counts, strict=True))
            for (expr, axes), slot in self._by_age.items():
                values[slot] = self._averages.by_age(expr, axes, line, part, sizes)
            self._tabled[key] = counts, values
        return values.copy()

    def _listed(self, absorbing: bool) -> list[tuple[int, _Operation, Any, set[int]]]:
        listed, needed = [], set(self._results)
        for slot, plain, careful, args in reversed(self._steps):
            getter = itemgetter(*args) if len(args) > 1 else itemgetter(slice(args[0], args[0] + 1))
            listed.append((slot, careful if absorbing else plain, getter, set(args) - needed))
            needed.update(args)
        return listed[::-1]

    def _result(self, quantity: Quantity) -> int:
        expr, key = quantity.expr, quantity.population
        age = self._system.populations[key].age if key else ""
        if expr.op == "number":
            slot = self._slot(quantity, np.array([expr.value]))
        else:
            slot = self._value(expr, ((age, AGE),))
        if key and age not in expr.names:
            return self._step(_for_each_class, _for_each_class, slot, self._numbers(key))
        return slot

    def _slot(self, key: Hashable, constant: Any = None) -> int:
        if key not in self._slots:
            self._slots[key] = len(self._constants)
            self._constants.append(constant)
        return self._slots[key]

    def _step(self, plain: _Operation, careful: _Operation, *args: int) -> int:
        if (key := (careful, args)) not in self._slots:
            self._steps.append((self._slot(key), plain, careful, args))
        return self._slots[key]

    def _apply(self, op: str, *args: int) -> int:
        return self._step(OPERATIONS[op], ZERO_ABSORBING[op], *args)

    def _numbers(self, population: str) -> int:
        return self._animals.setdefault(population, self._slot(population))

    def _value(self, expr: Expr, axes: Axes) -> int:
        if expr.op == "number":
            return self._slot(expr, np.array(expr.value))
        key = expr, tuple(pair for pair in axes if pair[0] in expr.names)
        if key not in self._slots:
            self._slots[key] = self._new_value(*key)
        return self._slots[key]

    def _new_value(self, expr: Expr, axes: Axes) -> int:
        if (kind := kind_of(expr.names)) == "time":
            return self._over_time.setdefault(expr, self._slot(expr))
        if kind:
            return self._by_age.setdefault((expr, axes), self._slot((expr, axes)))
        if expr.op == "name" and expr.value in self._system.populations:
            return self._step(class_sum, class_sum, self._numbers(expr.value))
        if expr.op == "name":
            return self._yearly.setdefault(expr.value, self._slot(expr))
        if expr.op == "over":
            terms = [self._integral(expr.value, axes, *parts) for parts in separated(expr)]
            return reduce(partial(self._apply, "+"), terms)
        args = [self._value(arg, axes) for arg in expr.args]
        if expr.op == "curve":
            return self._step(partial(_on_curve, expr.value), expr.value, *args)
        return self._apply(expr.op, *args)

    def _integral(
        self, age: str, axes: Axes, outside: Expr, fixed: Expr, varying: Expr, kernel: Expr
    ) -> int:
        summed = self._numbers(self._system.owners[age].name)
        weights = [self._value(part, ((age, AGE),)) for part in (fixed, varying) if part != ONE]
        if kernel != ONE:
            ((other, axis),) = axes
            table = self._value(kernel, ((other, AGE), (age, OTHER_AGE)))
            summed = reduce(partial(self._apply, "*"), weights, summed)
            summed = self._step(_through_kernel, _through_kernel, summed, table)
            if axis == OTHER_AGE:
                summed = self._step(_as_other_age, _as_other_age, summed)
        elif weights:
            weight = reduce(partial(self._apply, "*"), weights)
            summed = self._step(_weighted, weighted_sum, summed, weight)
        else:
            summed = self._step(class_sum, class_sum, summed)
        return summed if outside == ONE else self._apply("*", self._value(outside, axes), summed)


@lru_cache(maxsize=64)
def _ones(count: int) -> Array:
    return np.ones(count)


def class_sum(numbers: Array) -> Array:
    """A product with a vector is several times faster than a plain sum."""
    return np.asarray(_ones(len(numbers)).dot(numbers))


def weighted_sum(numbers: Array, weights: Array) -> Array:
    """Over the classes. An empty one counts for nothing, even at an undefined weight."""
    summed = _weighted(numbers, weights)
    undefined = math.isnan(summed[summed.argmin()])
    return class_sum(ZERO_ABSORBING["*"](numbers, weights)) if undefined else summed


def _weighted(numbers: Array, weights: Array) -> Any:
    if weights.shape[1] == 1:
        return weights[:, 0].dot(numbers)
    return np.einsum("ij,ij->j", numbers, weights)


def _through_kernel(numbers: Array, table: Array) -> Array:
    if table.shape[-1] == 1:
        return table[:, :, 0].T @ numbers
    return np.ascontiguousarray((numbers.T[:, None, :] @ table.transpose(2, 0, 1))[:, 0].T)


def _as_other_age(values: Array) -> Array:
    return values[:, None, :]


def _for_each_class(values: Array, numbers: Array) -> Array:
    return values[None].repeat(len(numbers), axis=0)


def _on_curve(curve: Piecewise, points: Array) -> Any:
    return curve(points) + 0 * points  # undefined where the point is, so that a check sees it
