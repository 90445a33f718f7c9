"""Interval arithmetic: a cheap proof that a rate is defined and never negative."""

import math
from collections.abc import Mapping
from functools import lru_cache

from agepred.formulas.expression import Expr

Interval = tuple[float, float]
_INF = math.inf


def never_negative(expr: Expr, highest: Mapping[str, float] | None = None) -> bool:
    """True is certain and False means unknown. Each variable runs from 0 to its highest value."""
    known = bounds(expr, *highest.items()) if highest else bounds(expr)
    return known is not None and known[0] >= 0


def bounds(expr: Expr, *highest: tuple[str, float]) -> Interval | None:
    """None where the expression might be undefined."""
    try:
        return _bounds(expr, highest)
    except (ArithmeticError, ValueError):
        return None


def _product(left: Interval, right: Interval) -> Interval:
    corners = [p * q if p and q else 0.0 for p in left for q in right]
    return min(corners), max(corners)


def _magnitude(low: float, high: float) -> Interval:
    return max(low, -high, 0.0), max(-low, high)


def _exp(value: float) -> float:
    return math.exp(value) if value < 700 else _INF


@lru_cache(maxsize=4096)
def _bounds(expr: Expr, highest: tuple[tuple[str, float], ...]) -> Interval:
    """Raises ValueError where the expression might be undefined."""
    op = expr.op
    if op == "number":
        if not math.isfinite(expr.value):
            raise ValueError
        return expr.value, expr.value
    if op == "name":
        return 0.0, dict(highest).get(expr.value, _INF)
    if op == "placeholder":
        if expr.value.bounds is None:
            raise ValueError
        return expr.value.bounds[0], expr.value.bounds[1]
    if op == "curve":
        heights = expr.value.coefficients[:, 0]  # a table never leaves the range of its points
        return float(heights.min()), _INF
    args = [_bounds(arg, highest) for arg in expr.args]
    (low, high), (other_low, other_high) = args[0], args[-1]
    match op:
        case "+":
            return low + other_low, high + other_high
        case "-":
            return low - other_high, high - other_low
        case "*":
            return _product(args[0], args[1])
        case "/" if other_low > 0 or other_high < 0:
            return _product(args[0], (1 / other_high, 1 / other_low))
        case "^" if other_low == other_high >= 0 and (low >= 0 or other_low % 2 == 0):
            low, high = _magnitude(low, high)
            return low**other_low, high**other_low
        case "^" if low > 0 or (low == 0 and other_low >= 0):
            return 0.0, _INF
        case "exp":
            return _exp(min(low, 699)), _exp(high)
        case "exprel":
            return 0.0, _INF
        case "abs":
            return _magnitude(low, high)
        case "sqrt":
            return math.sqrt(low), math.sqrt(high)
        case "tanh":
            return math.tanh(low), math.tanh(high)
        case "sin" | "cos":
            return -1.0, 1.0
        case "<" | "<=" | "==":
            return 0.0, 1.0
        case "min":
            return min(low, other_low), min(high, other_high)
        case "max":
            return max(low, other_low), max(high, other_high)
        case "mod" if other_low > 0:
            return 0.0, other_high
        case "where":
            return min(args[1][0], other_low), max(args[1][1], other_high)
        case "over":
            return (0.0 if low >= 0 else -_INF), _INF
    raise ValueError
