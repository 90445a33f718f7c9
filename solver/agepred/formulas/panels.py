"""Splitting a range into panels on each of which some functions are as good as polynomials."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, legendre

from agepred.arrays import Array, Indices
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import Expr, factored
from agepred.formulas.piecewise import Piecewise

OLDEST = 2.0**40  # stands in for an unbounded age

_ORDER = 13
# Points all but on the edges see a spike centred there, yet stay on their own side of a jump.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, _ORDER)) * (1 - 1e-9)) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, _ORDER - 1)).T
_WEIGHTS = _TO_CHEBYSHEV @ [0 if k % 2 else 1 / (1 - k * k) for k in range(_ORDER)]
_QUARTERS = np.array([0.25, 0.5, 0.75])
_GRADED = 0.5 ** np.arange(3, 31)
_DOUBLING = np.concatenate([[0], 2.0 ** np.arange(-16, 41)])
_MOST_PANELS = 50_000


@dataclass(frozen=True)
class Panels:
    edges: Array
    breaks: Array  # the edges at which a function jumps or bends
    points: Array  # [panel, point]
    values: Array  # [function, panel, point], as evaluated: NaN where undefined
    finest: float  # the narrowest panel that refinement made: the scale of the sharpest detail

    @cached_property
    def integrals(self) -> Array:
        """[function, panel]"""
        return _finite(self.values) @ _WEIGHTS * (self.edges[1:] - self.edges[:-1])

    def antiderivative(self, function: int = 0) -> Piecewise:
        """The integral from the first edge, level beyond the last."""
        widths = np.diff(self.edges)[:, None]
        coefficients = np.zeros((len(self.edges), _ORDER + 1))
        scaled = _finite(self.values[function]) @ _TO_CHEBYSHEV @ _integrated_monomials()
        # Powers of the slivers beside a pole would overflow; a straight line does for those.
        slivers = widths[:, 0] < 1e-18
        scaled[slivers] = scaled[slivers].sum(axis=1, keepdims=True) * np.eye(1, _ORDER)
        coefficients[:-1, 1:] = scaled / np.maximum(widths, 1e-18) ** np.arange(_ORDER)
        coefficients[1:, 0] = np.cumsum(self.integrals[function])
        return Piecewise(self.edges, coefficients, self.breaks)


@cache
def _integrated_monomials() -> Array:
    """Row k: the integral of the kth Chebyshev polynomial on [0, 1], in powers from 1 up."""
    rows = np.zeros((_ORDER, _ORDER))
    for k in range(_ORDER):
        rows[k, : k + 1] = Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).integ().coef[1:]
    return rows


@cache
def gauss_rule(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss_nodes(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights, each [panel, node]."""
    nodes, weights = gauss_rule(order)
    widths = (edges[1:] - edges[:-1])[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def age_edges(oldest: float) -> Array:
    """First panels for a range whose scale is unknown: each twice the one before."""
    if oldest < OLDEST:
        return oldest * np.concatenate([[0], 0.5 ** np.arange(12, 3, -1), np.arange(1, 9) / 8])
    return _DOUBLING.copy()


def _finite(values: Array) -> Array:
    sizes = np.abs(values)
    return values if sizes.max() < 1e150 else np.where(sizes < 1e150, values, 0.0)


def resolve(exprs: list[Expr], variable: str, edges: Array, accuracy: float = 1e-12) -> Panels:
    """Refine `edges` until every function's integral is known to that relative accuracy."""
    # Constant factors move no panel, and are what most sliders change.
    parts = list(map(factored, exprs))
    shapes, first_edges = tuple(shape for _, shape in parts), np.asarray(edges, dtype=float)
    found = _resolve(shapes, variable, first_edges.tobytes(), accuracy)
    with np.errstate(all="ignore"):
        values = found.values * np.array([factor for factor, _ in parts])[:, None, None]
    return Panels(found.edges, found.breaks, found.points, values, found.finest)


@lru_cache(maxsize=24)  # a slider changes one rate, and the others need no second look
def _resolve(exprs: tuple[Expr, ...], variable: str, first_edges: bytes, accuracy: float) -> Panels:
    edges = np.frombuffer(first_edges)
    marks = find_breakpoints(exprs, variable, edges[0], edges[-1])
    if len(marks.breaks) or len(marks.centres):
        edges = _merged(edges, marks.breaks, marks.centres)
    finest = math.inf
    for attempt in range(24):
        widths = edges[1:] - edges[:-1]
        inset = np.minimum(edges[1:] * 1e-15, widths * 0.25)[:, None]
        points = edges[:-1, None] + inset + (widths[:, None] - 2 * inset) * _POINTS
        evaluator = Evaluator({variable: points})
        values = np.empty((len(exprs), *points.shape))
        with np.errstate(all="ignore"):
            for row, expr in enumerate(exprs):
                values[row] = evaluator.unguarded(expr)
        rough = _unresolved(_finite(values), widths, edges, accuracy)
        if not len(rough) or len(edges) > _MOST_PANELS or attempt == 23:
            return Panels(edges, marks.breaks, points, values, finest)
        cuts = _QUARTERS
        if attempt >= 3 and len(rough) <= 8:  # trouble that lasts is at an edge: close in at once
            cuts = np.concatenate([_GRADED, _QUARTERS, 1 - _GRADED])
        finest = min(finest, cuts[0] * widths[rough].min())
        edges = _merged(edges, (edges[rough, None] + widths[rough, None] * cuts).ravel())
    raise AssertionError("the last attempt returns")


def _merged(*parts: Array) -> Array:
    """Sorted, without points that only rounding tells apart."""
    edges = np.concatenate(parts)
    edges.sort()
    kept = np.ones(len(edges), dtype=bool)
    kept[:-1] = edges[1:] - edges[:-1] > 1e-13 * edges[1:]
    return edges[kept]


def _unresolved(values: Array, widths: Array, edges: Array, accuracy: float) -> Indices:
    sizes = np.abs(values)
    tails = np.abs(values @ _TO_CHEBYSHEV[:, -2:]).sum(axis=-1)
    masses = sizes @ _WEIGHTS * widths
    running = masses.cumsum(axis=-1)
    # A function that keeps growing would drown its own early detail in its total.
    growing = (masses[:, -1] > 0.2 * running[:, -1]) | (running[:, -1] > 1e100)
    scale = np.where(growing[:, None], running, running[:, -1:])
    failing = tails * widths > 100 * accuracy * scale
    if not failing.any():
        return np.zeros(0, dtype=np.int64)
    # Rounding of the argument limits what can be known beside a pole.
    noise = sizes.max(axis=-1) * (1e-14 * edges[1:] / widths)
    failing &= tails > noise
    return np.flatnonzero(failing.any(axis=0) & (widths > 1e-12 * edges[1:]) & (widths > 1e-24))
