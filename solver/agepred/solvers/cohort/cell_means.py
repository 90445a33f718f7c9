"""Means of functions over any ranges of one variable, honouring jumps and spikes inside them.

Each function is fitted once, on pieces that resolve it. Every grid then reads its own cells off
the antiderivatives, which costs the same whether or not the cells change from line to line.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from agepred.arrays import Array
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import ZERO, Expr
from agepred.formulas.panels import Panels, gauss_rule
from agepred.solvers.kernel.means import DEGREE, range_means

_LARGEST = 1e100
_MOST_KEPT = 8  # sets of functions, since the pieces outlive a run
_FEWEST_PIECES, _MOST_PIECES = 4, 256  # of a panel
# Survival is as good as a polynomial while the death rate adds up to 2, and fair up to 6.
_GENTLE, _DEADLIEST = 2.0, 6.0
_UNTIL_NONE_ARE_LEFT = np.arange(_GENTLE, 46.0, _GENTLE)

_NODES, _WEIGHTS = gauss_rule(DEGREE)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * _NODES - 1, DEGREE - 1))
_INTEGRATED = legendre.legint(np.eye(DEGREE), lbnd=-1) / 2
# Kept apart from _TO_LEGENDRE, since their product would amplify the rounding in the values.
_TO_POWERS = np.zeros((DEGREE + 2, DEGREE))
_TO_POWERS[-1, 0] = 1  # the integral over the whole piece
for _degree, _series in enumerate(_INTEGRATED.T):
    _TO_POWERS[: _degree + 2, _degree] = legendre.leg2poly(_series)
# Takes values at the nodes to the integral from 0 up to each node.
_PARTIAL_SUMS = legendre.legvander(2 * _NODES - 1, DEGREE) @ _INTEGRATED @ _TO_LEGENDRE


def usable(values: Array) -> Array:
    """Validation has passed wherever animals can be; elsewhere any finite value will do."""
    if np.abs(values).max(initial=0.0) <= _LARGEST:
        return values
    return np.nan_to_num(values).clip(-_LARGEST, _LARGEST)


class Antiderivatives:
    """Of some functions times a weight. `values` is [function, piece, node]."""

    def __init__(self, knots: Array, values: Array, weights: Array, hazards: Array) -> None:
        self.count = len(values)
        series = np.concatenate([weights[None], values * weights]) @ _TO_LEGENDRE.T
        self._fitted = (knots, series @ _TO_POWERS.T, hazards)
        # Rounding must not make a rate negative.
        self._floors = np.where(values.min(axis=(1, 2)) < 0, -np.inf, 0.0)

    def fill(self, edges: Array, out: Array, first_row: int, count: int) -> Array:
        """The first `count` functions' means go to `out[set, first_row:, range]`.

        `edges` is [set, edge]. Returns the ranges' weights, as `range_means` gives them.
        """
        weights = np.empty((2, len(edges) + 1, edges.shape[1]))
        range_means(*self._fitted, self._floors[:count], edges, out, first_row, weights)
        return weights

    def between(self, edges: Array) -> Array:
        """[function, range], or [set, function, range] for several sets of edges."""
        sets = np.ascontiguousarray(edges).reshape(-1, edges.shape[-1])
        out = np.zeros((len(sets), self.count, edges.shape[-1] - 1))
        self.fill(sets, out, 0, self.count)
        return out.reshape(*edges.shape[:-1], *out.shape[1:])


class Pieces:
    """With `deaths`, the panels' first function, a mean weighs each age by its survivors.

    That makes survival exact across life-table steps, steep infant mortality and a pole at the
    maximum age.
    """

    def __init__(self, variable: str, panels: Panels, deaths: Expr = ZERO) -> None:
        self.knots = _knots(panels.edges, None if deaths == ZERO else panels.integrals[0])
        widths = np.diff(self.knots)[:, None]
        self.nodes: Array = self.knots[:-1, None] + widths * _NODES
        self._variable = variable
        self._alive = (widths.repeat(DEGREE, axis=1), np.zeros(len(self.knots)))
        if deaths != ZERO:
            hazard = (self.values([deaths])[0] * widths).clip(-_DEADLIEST, _DEADLIEST)
            cumulative = np.append(0.0, (hazard @ _WEIGHTS).cumsum())
            self._alive = (widths * np.exp(-hazard @ _PARTIAL_SUMS.T), cumulative)
        self._kept: dict[tuple[Expr, ...], Antiderivatives] = {}

    def values(self, exprs: Sequence[Expr]) -> Array:
        values = np.empty((len(exprs), *self.nodes.shape))
        evaluator = Evaluator({self._variable: self.nodes})
        for row, expr in enumerate(exprs):
            values[row] = evaluator(expr)
        return usable(values)

    def fitted(self, values: Array) -> Antiderivatives:
        return Antiderivatives(self.knots, values, *self._alive)

    def of(self, exprs: Sequence[Expr]) -> Antiderivatives:
        if (fitted := self._kept.get(key := tuple(exprs))) is None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept = {}
            fitted = self._kept[key] = self.fitted(self.values(exprs))
        return fitted


def _knots(edges: Array, deaths: Array | None) -> Array:
    counts = np.full(len(edges) - 1, _FEWEST_PIECES)
    if deaths is not None:
        counts = np.ceil(np.abs(deaths) / _GENTLE).clip(_FEWEST_PIECES, _MOST_PIECES).astype(int)
    widths, before = np.diff(edges), counts.cumsum() - counts
    within = np.arange(before[-1] + counts[-1]) - before.repeat(counts)
    knots = np.append(
        edges[:-1].repeat(counts) + within * (widths / counts).repeat(counts), edges[-1]
    )
    if deaths is not None and (steep := deaths > _GENTLE * _MOST_PIECES).any():
        cuts = (
            edges[:-1][steep, None]
            + (widths / np.maximum(deaths, 1))[steep, None] * _UNTIL_NONE_ARE_LEFT
        )
        return np.union1d(knots, cuts)
    return knots if (widths > 1e-14 * edges[1:]).all() else np.unique(knots)
