"""A system's rates for any given animals, in plain NumPy: for analyses, checks and displays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ONE, Expr
from agepred.formulas.operations import OPERATIONS
from agepred.system.equations import System, ages_in, is_age

# An expression has at most two free ages, so two axes at the end of each array hold them all.
Axes = tuple[tuple[str, int], ...]

_MOST_TERMS = 8  # into which one integral is expanded


@dataclass(frozen=True)
class AgeClasses:
    """`numbers[..., i]` animals aged `ages[..., i]`, or of the stage with that place.

    For a density they are its values times quadrature weights.
    """

    ages: Array
    numbers: Array


class Rates:
    """Evaluates a system's expressions at one state, or at a batch along the leading axes.

    A population without ages is given as its number, and one left out has no animals. `time` and
    `position` are scalars or have the batch's shape, and so are any further `values` by name.
    Undefined values come back as NaN, for the caller to report.
    """

    def __init__(
        self,
        system: System,
        animals: Mapping[str, AgeClasses | Array | float],
        time: Array | float = 0.0,
        position: Array | float = 0.0,
        values: Mapping[str, Array | float] | None = None,
    ) -> None:
        self._system = system
        self._classes = {key: _as_classes(animals.get(key, 0.0)) for key in system.populations}
        self._scalars = {"t": time, "x": position, **(values or {})}
        shapes = {own.numbers.shape[:-1] for own in self._classes.values()}
        shapes |= {getattr(value, "shape", ()) for value in self._scalars.values()} - {()}
        self._batch = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        self._known: dict[tuple[Expr, Axes], Any] = {}

    def scalar(self, expr: Expr) -> Array:
        """An expression free of age, such as births; it has the batch's shape."""
        with np.errstate(all="ignore"):
            return _spread(self._value(expr, ()), (*self._batch, 1, 1))[..., 0, 0]

    def by_age(self, expr: Expr, population: str) -> Array:
        """An expression in that population's age, such as a death rate, along the last axis."""
        axes = ((self._system.populations[population].age, -1),)
        shape = (*self._batch, 1, self._classes[population].numbers.shape[-1])
        with np.errstate(all="ignore"):
            return _spread(self._value(expr, axes), shape)[..., 0, :]

    def _value(self, expr: Expr, axes: Axes) -> Any:
        if expr.op == "number":
            return expr.value
        key = expr, _own_axes(expr.names, axes)
        value = self._known.get(key)
        if value is None:
            value = self._known[key] = self._computed(*key)
        return value

    def _computed(self, expr: Expr, axes: Axes) -> Any:
        if expr.op == "name" and axes:
            return _along(self._owned(expr.value).ages, axes[0][1])
        if expr.op == "name" and expr.value in self._scalars:
            return np.asarray(self._scalars[expr.value])[..., None, None]
        if expr.op == "name":
            return self._sum(self._classes[expr.value].numbers, 1.0)
        if expr.op == "over":
            terms = (self._integral(expr.value, axes, *parts) for parts in separated(expr))
            return reduce(np.add, terms)
        args = [self._value(arg, axes) for arg in expr.args]
        return expr.value(args[0]) if expr.op == "curve" else OPERATIONS[expr.op](*args)

    def _integral(
        self, age: str, axes: Axes, outside: Expr, fixed: Expr, varying: Expr, kernel: Expr
    ) -> Any:
        numbers = self._owned(age).numbers
        weight = self._value(fixed, ((age, -1),))
        if varying != ONE:
            weight = weight * self._value(varying, ((age, -1),))
        if kernel == ONE:
            summed = self._sum(numbers, weight)
        else:
            if np.ndim(weight):
                numbers = numbers * weight[..., 0, :]
            ((other, axis),) = axes
            table = self._value(kernel, ((other, -1), (age, -2)))
            product = (
                numbers @ table if table.ndim == 2 else (numbers[..., None, :] @ table)[..., 0, :]
            )
            summed = _along(product, axis)
        return summed if outside == ONE else self._value(outside, axes) * summed

    def _sum(self, numbers: Array, weight: Any) -> Any:
        """Over the classes. A product with a vector is several times faster than a plain sum."""
        if np.ndim(weight) == 0:
            return (numbers @ np.full(numbers.shape[-1], weight))[..., None, None]
        if weight.ndim == 2:
            summed = numbers @ weight[0]
        else:
            summed = np.einsum("...i,...i->...", numbers, weight[..., 0, :])
        return summed[..., None, None]

    def _owned(self, variable: str) -> AgeClasses:
        return self._classes[self._system.owners[variable].name]


@lru_cache(maxsize=1024)
def _own_axes(names: frozenset[str], axes: Axes) -> Axes:
    return tuple(pair for pair in axes if pair[0] in names)


@lru_cache(maxsize=1024)
def separated(integral: Expr) -> list[tuple[Expr, ...]]:
    """A sum of products, so that a kernel is used through one matrix product, if at all.

    Each has four factors: without the age; of the age alone; of the age and of time or the animals;
    and of two ages.
    """
    age, terms = integral.value, []
    for factors in _products(integral.args[0]):
        parts = [ONE] * 4
        for factor in factors:
            if age not in factor.names:
                parts[0] *= factor
            elif len(ages_in(factor)) == 2:
                parts[3] *= factor
            else:
                parts[1 if factor.names == {age} else 2] *= factor
        terms.append(tuple(parts))
    return terms


def _products(expr: Expr) -> list[list[Expr]]:
    of_ages_alone = all(map(is_age, expr.names))
    if expr.op not in ("*", "/", "+") or not (ages := len(ages_in(expr))):
        return [[expr]]
    if (ages == 1 and of_ages_alone) or (expr.op == "+" and (ages == 1 or of_ages_alone)):
        return [[expr]]
    left, right = expr.args
    if expr.op == "/":
        return [[*factors, ONE / right] for factors in _products(left)]
    if expr.op == "*":
        terms = [[*first, *second] for first in _products(left) for second in _products(right)]
    else:
        terms = _products(left) + _products(right)
    return terms if len(terms) <= _MOST_TERMS else [[expr]]


def _as_classes(given: AgeClasses | Array | float) -> AgeClasses:
    if isinstance(given, AgeClasses):
        return given
    return AgeClasses(np.zeros(1), np.asarray(given, dtype=float)[..., None])


def _along(values: Array, axis: int) -> Array:
    return values[..., None, :] if axis == -1 else values[..., None]


def _spread(values: Any, shape: tuple[int, ...]) -> Array:
    return values if getattr(values, "shape", None) == shape else np.broadcast_to(values, shape)
