"""Functions of age or of time, averaged over what each class lives through in part of a step.

So the jumps of a life table or a season cost no accuracy, and each table is worked out once.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from agepred.arrays import Array, Indices
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import ONE, Expr, rebuild, truth
from agepred.formulas.operations import COMPARISONS, OPERATIONS
from agepred.formulas.panels import gauss_nodes
from agepred.solvers.stochastic.grid import Part, TimeGrid
from agepred.solvers.stochastic.stacking import REPLICATE
from agepred.system.equations import Structure, System, ages_in, is_age
from agepred.system.rates import Axes

AGE, OTHER_AGE = -2, -3  # the axes of a table; the last is for the replicates

_Rule = tuple[Array, Array]


def _rule(panels: int, order: int) -> _Rule:
    nodes, weights = gauss_nodes(np.linspace(0, 1, panels + 1), order)
    return nodes.ravel(), weights.ravel()


_POINT: _Rule = (np.zeros(1), np.ones(1))
_SHORT = _rule(2, 3)  # a birthday lies in the middle of a class, between the two panels
_LONG = _rule(4, 6)  # a cohort with a birth date may cross most of a year in one step


def _absorbing(operation: Callable[..., Any], either_side: bool) -> Callable[..., Any]:
    def apply(left: Any, right: Any) -> Any:
        value = operation(left, right)
        if (least := value.min(initial=0)) == least:  # no NaN
            return value
        return np.where((left == 0) | (either_side & (right == 0)), 0.0, value)

    return apply


# No animals do nothing, even at a rate per head that is then infinite or undefined.
ZERO_ABSORBING = OPERATIONS | {
    "*": _absorbing(np.multiply, True),
    "/": _absorbing(np.divide, False),
}


@lru_cache(maxsize=4096)
def kind_of(names: frozenset[str]) -> str:
    """ "time", "ages", "kernel" (two ages), or "" for what cannot be tabulated."""
    names -= {REPLICATE}
    if names == {"t"}:
        return "time"
    if not all(map(is_age, names)):
        return ""
    return "kernel" if len(names) == 2 else "ages"


def mixed(expr: Expr) -> Expr:
    """With each condition on age or time turned into weights: it may hold for part of a step."""
    if not expr.args or kind_of(expr.names) in ("time", "ages"):
        return expr
    if expr.op != "where" or not kind_of(expr.args[0].names):
        return rebuild(expr, mixed)
    holds, yes, no = truth(expr.args[0]), *map(mixed, expr.args[1:])
    return holds * yes + (ONE - holds) * no


def averages_exactly(expr: Expr) -> bool:
    """Whether its mean over a step follows from the tables, as that of a product may not."""
    if kind_of(expr.names) == "ages" or _is_level(expr):
        return True
    if not expr.args:
        return False
    first, *others = expr.args
    if expr.op in ("*", "/") and _is_level(others[0]):
        return averages_exactly(first)
    linear = expr.op in ("+", "-") or (expr.op == "*" and _is_level(first))
    return linear and all(map(averages_exactly, expr.args))


def _is_level(expr: Expr) -> bool:
    """Whether it changes with age and time in stated jumps, if at all."""
    if not ages_in(expr) and "t" not in expr.names:
        return True
    if expr.op == "curve" and expr.value.coefficients.shape[1] == 1:
        return expr.args[0].op == "name" or _is_level(expr.args[0])
    if expr.op in COMPARISONS and {arg.op for arg in expr.args} == {"name", "number"}:
        return True
    return bool(expr.args) and all(map(_is_level, expr.args))


class Averages:
    """Tables whose last axis is for the replicates, and has a length of 1 if they are all alike.

    `max_ages` are by version, and `version_of` gives each replicate's.
    """

    def __init__(
        self,
        system: System,
        grid: TimeGrid,
        lines: range,
        version_of: Indices,
        max_ages: Mapping[str, Array],
    ) -> None:
        self._system, self._grid, self._lines, self._max_ages = system, grid, lines, max_ages
        self._version_of = version_of
        self._versions = np.arange(version_of.max() + 1.0)[:, None, None]
        self._tables: dict[Any, Array] = {}
        self._cycle = max(map(grid.cycle, system.populations.values()))

    def recurrence(self, line: int) -> int:
        """Lines with the same value have the same tables by age."""
        return line % self._cycle

    def over_time(self, expr: Expr, line: int, part: Part) -> Array:
        if (table := self._tables.get((expr, part))) is None:
            low, high = self._grid.span(np.array(self._lines), part)
            if part in (Part.BEFORE, Part.AFTER):  # rounded, so that a step curve has stepped
                table = self._mean(expr, "t", low.round(10), low.round(10), _POINT)
            else:
                table = self._mean(expr, "t", low, high, _SHORT)
            self._tables[expr, part] = table
        return np.asarray(table[line - self._lines.start])

    def by_age(
        self, expr: Expr, axes: Axes, line: int, part: Part, counts: Mapping[str, int]
    ) -> Any:
        """`counts` holds each population's number of classes."""
        if expr.op == "number":
            return expr.value
        owners = self._system.owners
        axes = tuple(pair for pair in axes if pair[0] in expr.names)
        key = (expr, axes, part, *(line % self._grid.cycle(owners[age]) for age, _ in axes))
        wanted = {axis: counts[owners[age].name] for age, axis in axes}
        table = self._tables.get(key)
        if table is None or any(table.shape[axis] < count for axis, count in wanted.items()):
            # Classes are added as time goes by.
            room = {name: count + count // 3 + 12 for name, count in counts.items()}
            table = self._tables[key] = self._tabulated(expr, axes, line, part, room)
        return table[tuple(slice(wanted.get(axis)) for axis in range(-table.ndim, -1))]

    def _tabulated(
        self, expr: Expr, axes: Axes, line: int, part: Part, room: Mapping[str, int]
    ) -> Array:
        if len(axes) == 2:
            args = [self.by_age(arg, axes, line, part, room) for arg in expr.args]
            table = ZERO_ABSORBING.get(expr.op, expr.value)(*args)
            # Each replicate's matrix lies together in memory, as its product needs.
            return np.ascontiguousarray(table.transpose(2, 0, 1)).transpose(1, 2, 0)
        if not axes:
            return np.asarray(self._mean(expr, "", np.zeros(1), np.zeros(1), _POINT)[0])
        ((age, axis),) = axes
        population = self._system.owners[age]
        low, high = self._grid.ages(population, line, part, room[population.name])
        rule = _POINT if np.array_equal(low, high) else _LONG
        if population.structure is Structure.AGES:  # a rate may be undefined beyond the limit
            limits = self._max_ages[population.name]
            top = np.minimum(high, limits[:, None] if REPLICATE in expr.names else limits.max())
            low, high, rule = np.clip(top - (high - low) / 4, 0, low), top, _SHORT
        table = self._mean(expr, age, low, high, rule)
        return table if axis == AGE else table[:, None]

    def _mean(self, expr: Expr, variable: str, low: Array, high: Array, rule: _Rule) -> Array:
        """[interval, replicate]."""
        nodes, weights = rule
        points = low[..., None] + (high - low)[..., None] * nodes
        values = Evaluator({variable: points, REPLICATE: self._versions})(expr)
        means = (values + np.zeros_like(points)) @ weights
        return np.asarray(means[:, None] if means.ndim == 1 else means.T.take(self._version_of, 1))
