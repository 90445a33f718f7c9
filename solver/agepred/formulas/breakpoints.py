"""Where a function of one variable jumps, bends or may hide a peak, read from its structure.

Sampling alone would miss a narrow window or spike; the formula says where to look.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, walk
from agepred.formulas.operations import COMPARISONS

_SWITCHING = COMPARISONS - {"=="} | {"min", "max"}
_SCAN = np.unique(np.concatenate([np.linspace(0, 1, 4097), np.geomspace(1e-18, 1, 4096)]))
_SECTIONS = np.linspace(0, 1, 33)
MOST_BREAKS = 200_000


@dataclass(frozen=True)
class Breakpoints:
    """Sorted points strictly inside the range searched."""

    breaks: Array  # jumps and kinks
    centres: Array  # zeros of inner terms, such as the centre of a bell


def find_breakpoints(exprs: Sequence[Expr], variable: str, low: float, high: float) -> Breakpoints:
    """Parts that involve other variables are passed over."""
    breaks: list[float] = []
    centres: list[float] = []
    alone, seen = {variable}, set[Expr]()
    for node in (node for expr in exprs for node in walk(expr, seen) if node.names == alone):
        op = node.op
        if op == "curve":
            breaks.extend(node.value.breaks)
        elif op in ("+", "-", "log"):
            line = _affine(node.args[0] if op == "log" else node)
            if line and line[0]:
                centres.append(((op == "log") - line[1]) / line[0])
        elif op in _SWITCHING or op == "abs":
            switch = node.args[0] if op == "abs" else node.args[0] - node.args[1]
            if (line := _affine(switch)) is None:
                breaks.extend(_zeros(switch, variable, low, high, frozenset(breaks + centres)))
            elif line[0]:
                breaks.append(-line[1] / line[0])
        elif op == "mod":
            breaks.extend(_wraps(node, variable, low, high))
    return Breakpoints(_inside(breaks, low, high), _inside(centres, low, high))


def _inside(points: Iterable[float], low: float, high: float) -> Array:
    return np.array(sorted({point for point in points if low < point < high}), dtype=float)


def _affine(expr: Expr) -> tuple[float, float] | None:
    """Slope and intercept, if the expression is a straight line."""
    if not expr.args:
        return (0.0, expr.value) if expr.op == "number" else (1.0, 0.0)
    if expr.op not in ("+", "-", "*", "/"):
        return None
    if (left := _affine(expr.args[0])) is None or (right := _affine(expr.args[1])) is None:
        return None
    if expr.op in ("+", "-"):
        sign = 1 if expr.op == "+" else -1
        return left[0] + sign * right[0], left[1] + sign * right[1]
    if expr.op == "*" and not (left[0] and right[0]):
        return left[0] * right[1] + left[1] * right[0], left[1] * right[1]
    if expr.op == "/" and right[1] and not right[0]:
        return left[0] / right[1], left[1] / right[1]
    return None


@lru_cache(maxsize=64)  # a season stays as it is when the rate that holds it changes
def _zeros(
    switch: Expr, variable: str, low: float, high: float, known: frozenset[float]
) -> list[float]:
    marks = _inside(known, low, high)
    beside = np.concatenate([marks * (1 - 1e-12), marks, marks * (1 + 1e-12)])
    points = np.union1d(low + (high - low) * _SCAN, beside)
    above = evaluate(switch, **{variable: points}) > 0
    changes = np.flatnonzero(above[1:] != above[:-1])
    left, right, rows = points[changes], points[changes + 1], np.arange(len(changes))
    for _ in range(10 if len(changes) else 0):
        grid = left[:, None] + (right - left)[:, None] * _SECTIONS
        crossed = (evaluate(switch, **{variable: grid}) > 0) != above[changes, None]
        crossed[:, -1] = True
        first = np.maximum(crossed.argmax(axis=1), 1)
        left, right = grid[rows, first - 1], grid[rows, first]
    # Rounding merges a zero found beside a known break with that break.
    return [float(f"{zero:.14g}") for zero in right if zero - low > 1e-15 * (high - low)]


@lru_cache(maxsize=16)
def _wraps(node: Expr, variable: str, low: float, high: float) -> list[float]:
    """Where mod(value, period) starts again."""
    turns = node.args[0] / node.args[1]
    points = np.array([low, high]) if _affine(turns) else low + (high - low) * _SCAN
    values = np.nan_to_num(evaluate(turns, **{variable: points}), posinf=0, neginf=0)
    whole = np.floor(values)
    if np.abs(np.diff(whole)).sum() > MOST_BREAKS:
        if variable != "t":
            return []  # ages are searched far beyond any animal's; refinement finds those needed
        raise InputError(
            f"a rate repeats more than {MOST_BREAKS} times in the run",
            "Lengthen its period or shorten the run.",
            "run.duration",
        )
    found: list[float] = []
    for i in np.flatnonzero(np.diff(whole)):
        passed = np.arange(min(whole[i : i + 2]), max(whole[i : i + 2])) + 1
        share = (passed - values[i]) / (values[i + 1] - values[i])
        found.extend(points[i] + share * (points[i + 1] - points[i]))
    return found
