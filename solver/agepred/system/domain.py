"""Checking that a rate is defined and in range wherever a run can use it."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, number, substitute

_WORDS = {"a": "age", "y": "predator age", "t": "time", "x": "position"}
_POINTS_PER_AXIS = {1: 2000, 2: 200, 3: 40, 4: 16}


def is_within(expr: Expr, highest: float = 1e150) -> bool:
    """Whether it is a plain number that needs no further check."""
    return bool(expr.op == "number" and 0 <= expr.value <= highest and expr.value <= 1e150)


def slices(expr: Expr, variable: str | None, values: Array) -> list[Expr]:
    """The expression with one variable held at each of some values."""
    if variable is None or variable not in expr.names:
        return [expr]
    return [substitute(expr, {variable: number(value)}) for value in values]


def describe_fault(
    values: Array,
    where: Mapping[str, Array],
    highest: float = 1e150,
    words: Mapping[str, str] | None = None,
) -> str:
    """Words for the first value that is undefined, negative or too high; "" if none is."""
    if not values.size or (values.min() >= 0 and values.max() <= highest):
        return ""
    finite = np.abs(values[np.isfinite(values)])
    rounding = 1e-13 * min(finite.max(initial=0.0), 1e3 * np.median(finite) if finite.size else 0)
    bad = ~((values >= -rounding) & (values <= highest))
    if not bad.any():
        return ""
    first = np.unravel_index(bad.argmax(), bad.shape)
    value = values[first]
    if np.isnan(value):
        what = "is undefined"
    elif value < 0:
        what = f"is negative ({value:.3g})"
    else:
        what = "is infinite" if value > 1e149 else f"is {value:.4g}, above {highest:.3g}"
    places = []
    for key, points in where.items():
        word = (_WORDS | dict(words or {})).get(key, "age")
        point = round(float(np.broadcast_to(points, bad.shape)[first]), 8)
        places.append(f"{word} {point + 1 if word == 'stage' else point:.4g}")
    if not places:
        return what
    return f"{what}{',' if 'above' in what else ''} at {', '.join(places)}"


def find_fault(
    expr: Expr,
    extents: Mapping[str, float],
    highest: float = 1e150,
    only: Mapping[str, Array] | None = None,
    words: Mapping[str, str] | None = None,
) -> str:
    """Search a function of age, time and position over their ranges, or `only` at some points."""
    points = tuple((key, np.asarray(at, dtype=float).tobytes()) for key, at in (only or {}).items())
    return _find_fault(expr, tuple(extents.items()), highest, points, tuple((words or {}).items()))


@lru_cache(maxsize=512)  # a slider changes one rate, and the others need no second look
def _find_fault(
    expr: Expr,
    ends: tuple[tuple[str, float], ...],
    highest: float,
    chosen: tuple[tuple[str, bytes], ...],
    words: tuple[tuple[str, str], ...],
) -> str:
    extents, only = dict(ends), {key: np.frombuffer(points) for key, points in chosen}
    axes = sorted(expr.names, key=lambda key: (key in ("t", "x"), key))
    where = {}
    for axis, key in enumerate(axes):
        shape = [-1 if other == axis else 1 for other in range(len(axes))]
        if key in only:
            where[key] = only[key].reshape(shape)
            continue
        end, count = extents[key], _POINTS_PER_AXIS[len(axes)]
        marks = find_breakpoints([expr], key, 0.0, end)
        points = _searched(end, count, marks.breaks[:count].tobytes(), marks.centres.tobytes())
        where[key] = points.reshape(shape)
    return describe_fault(evaluate(expr, **where), where, highest, dict(words))


@lru_cache(maxsize=32)
def _searched(end: float, count: int, breaks: bytes, centres: bytes) -> Array:
    evenly = np.linspace(0, end, count + 1)
    early = np.geomspace(end * 1e-6, end, count // 4)[:-1]
    edges = np.unique(np.concatenate([evenly, early, np.frombuffer(breaks + centres)]))
    # Between the edges only: a rate may be infinite at age 0, or undefined just at a joint.
    points = (edges[1:] + edges[:-1])[np.diff(edges) > 1e-11 * end] / 2
    return np.sort(np.concatenate([points, np.frombuffer(centres) * (1 + 1e-9)]))


@lru_cache(maxsize=512)
def find_pole(expr: Expr, variable: str, end: float) -> float | None:
    """A point before `end` near which a function of one variable has no finite integral."""
    if expr.names != {variable}:
        return None
    for point in (0.0, *find_breakpoints([expr], variable, 0.0, end * (1 - 1e-9)).centres):
        gaps = (point or end) * np.array([1e-7, 1e-11])
        for side in (1, -1) if point else (1,):
            far, near = np.abs(evaluate(expr, **{variable: point + side * gaps})) * gaps
            if near > 0.9 * far > 0:
                return float(point)
    return None
