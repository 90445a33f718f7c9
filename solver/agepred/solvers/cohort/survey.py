"""What the rates look like along one axis: a population's ages, time or position."""

import math
from functools import cached_property, lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import ZERO, Expr, factored
from agepred.formulas.panels import resolve
from agepred.solvers.cohort.cell_means import Pieces, usable

EIGHTHS = np.arange(9) / 8
_ACCURACY = 1e-11


def survey(exprs: list[Expr], variable: str, edges: Array, deaths: Expr = ZERO) -> "Survey":
    return _known_survey(tuple(exprs), variable, edges.tobytes(), deaths)


@lru_cache(maxsize=48)  # a slider changes one population's rates, and the others' fits still hold
def _known_survey(exprs: tuple[Expr, ...], variable: str, edges: bytes, deaths: Expr) -> "Survey":
    return Survey(list(exprs), variable, np.frombuffer(edges), deaths)


@lru_cache(maxsize=64)
def as_sums(exprs: tuple[Expr, ...]) -> tuple[tuple[Expr, ...], Array]:
    """Shapes, and the factor of each in each function. Most sliders change only the factors."""
    sums = [_terms(expr) for expr in exprs]
    shapes = tuple(dict.fromkeys(shape for terms in sums for _, shape in terms))
    factors = np.zeros((len(exprs), len(shapes)))
    for row, terms in enumerate(sums):
        for factor, shape in terms:
            factors[row, shapes.index(shape)] += factor
    return shapes, factors


def _terms(expr: Expr) -> list[tuple[float, Expr]]:
    """Terms that could cancel stay together, since their means would lose figures."""
    factor, shape = factored(expr)
    if shape.op == "+" and all(map(never_negative, shape.args)):
        return [(factor * own, part) for arg in shape.args for own, part in _terms(arg)]
    return [(factor, shape)]


class Survey:
    """Panels that resolve every function. `deaths`, if it weighs the means, is the first."""

    def __init__(self, exprs: list[Expr], variable: str, edges: Array, deaths: Expr) -> None:
        self.panels = panels = resolve(exprs, variable, edges, _ACCURACY)
        self.breaks = panels.breaks  # where a function jumps or bends
        self.finest = panels.finest  # the scale of the sharpest detail
        self._variable, self._deaths = variable, deaths

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces(self._variable, self.panels, self._deaths)

    @cached_property
    def has_fractional_breaks(self) -> bool:
        return any(point % 1 for point in self.breaks.tolist())

    @cached_property
    def jumps(self) -> Array:
        """The breaks at which some rate jumps, rather than only bends."""
        if not len(self.breaks):
            return self.breaks
        values = usable(self.panels.values)
        gaps = np.abs(values[:, 1:, 0] - values[:, :-1, -1])
        wide = (gaps > 1e-6 * np.abs(values).max(axis=(1, 2))[:, None]).any(axis=0)
        edges = self.panels.edges[1:-1][wide]
        after = edges.searchsorted(self.breaks * (1 - 1e-12))
        return self.breaks[after < edges.searchsorted(self.breaks * (1 + 1e-12))]

    @cached_property
    def swing(self) -> float:
        """The mean distance between turning points, if there are many.

        Grids coarser than a season all average it away alike, and so agree for the wrong reason.
        """
        turns, panels = 0, self.panels
        for values in usable(panels.values).reshape(len(panels.values), -1):
            changes = np.diff(values)
            directions = np.sign(changes[np.abs(changes) > 1e-9 * np.abs(values).max()])
            turns = max(turns, int(np.count_nonzero(np.diff(directions))))
        return float(panels.edges[-1] / turns) if turns >= 4 else math.inf

    @cached_property
    def level_from(self) -> float:
        """Beyond this, no rate changes."""
        values = usable(self.panels.values)
        differs = np.abs(values - values[:, -1:, -1:]) > 1e-13 * np.abs(values[:, -1:, -1:])
        changing = np.flatnonzero(differs.any(axis=(0, 2)))
        return float(self.panels.edges[changing[-1] + 1]) if len(changing) else 0.0
