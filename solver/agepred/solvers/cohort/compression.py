"""Low-rank forms of age-by-age kernels, which make a step O(n) instead of O(n²)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr
from agepred.solvers.cohort.cell_means import Antiderivatives, Pieces, usable
from agepred.system.domain import slices

_HIGHEST_RANK = 64
_GOLDEN = 0.381966


@dataclass(frozen=True)
class Axis:
    """One age of a kernel: how far it goes, its panel edges, and how much each age matters."""

    age: str
    end: float
    panels: Array
    weight: Callable[[Array], Array]

    def points(self, count: int, offset: float) -> Array:
        edges = np.union1d(
            self.end * np.linspace(0, 1, count) ** 1.5, self.panels[self.panels < self.end]
        )
        return edges[:-1] + offset * np.diff(edges)


@dataclass(frozen=True, eq=False)
class Cross:
    """A kernel rebuilt from its own cross-sections through the pivots."""

    kernel: Expr
    pivots: dict[str, Array]
    mixing: dict[str, Array]  # by the age that the sections run along; lower triangular
    residuals: Array  # relative, after each rank from 0
    _fitted: dict[str, Antiderivatives] = field(default_factory=dict)

    def rank(self, accuracy: float) -> int:
        return max(1, min(int(np.sum(self.residuals > accuracy)), len(self.residuals) - 1))

    def _other(self, age: str) -> str:
        return next(other for other in self.pivots if other != age)

    def first_sections(self, age: str) -> list[Expr]:
        return slices(self.kernel, self._other(age), self.pivots[self._other(age)][:3])

    def factor(self, age: str, points: Array) -> Array:
        """[rank, point]"""
        other = self._other(age)
        sections = evaluate(self.kernel, **{age: points, other: self.pivots[other][:, None]})
        return self.mixing[age] @ usable(sections)

    def fitted_factor(self, age: str, pieces: Pieces) -> Antiderivatives:
        if age not in self._fitted:
            values = self.factor(age, pieces.nodes.ravel())
            self._fitted[age] = pieces.fitted(values.reshape(-1, *pieces.nodes.shape))
        return self._fitted[age]


def compress(kernel: Expr, first: Axis, second: Axis, accuracy: float) -> Cross | None:
    """None if no low rank reaches that accuracy on points that were not used to find it."""

    def sampled(rows: Array, columns: Array) -> tuple[Array, Array]:
        values = usable(evaluate(kernel, **{first.age: rows[:, None], second.age: columns}))
        return values, np.outer(first.weight(rows), second.weight(columns))

    for count in (48, 128, 320):
        rows, columns = first.points(count, _GOLDEN), second.points(count, 1 - _GOLDEN)
        values, weights = sampled(rows, columns)
        size = np.abs(values * weights).max() or 1.0
        ages = {first.age: rows, second.age: columns}
        if (cross := _eliminate(kernel, ages, values, weights / size, accuracy)) is None:
            return None
        rows, columns = first.points(count + 31, 0.83), second.points(count + 17, 0.11)
        values, weights = sampled(rows, columns)
        miss = cross.factor(first.age, rows).T @ cross.factor(second.age, columns) - values
        if np.abs(miss * weights).max() <= 30 * accuracy * size:
            return cross
    return None


def _eliminate(
    kernel: Expr, ages: dict[str, Array], values: Array, weights: Array, accuracy: float
) -> Cross | None:
    """Gaussian elimination with complete pivoting, stopped when the rest is negligible."""
    rest = values * weights
    rows: list[int] = []
    columns: list[int] = []
    lefts, rights, pivots, residuals = [], [], [], []
    while True:
        row, column = divmod(int(np.abs(rest).argmax()), rest.shape[1])
        pivot = rest[row, column]
        residuals.append(abs(pivot))
        if abs(pivot) <= accuracy:
            break
        if len(rows) == _HIGHEST_RANK:
            return None
        pivots.append(pivot)
        rows.append(row)
        columns.append(column)
        lefts.append(rest[:, column] / pivot)
        rights.append(rest[row] / pivot)
        rest -= lefts[-1][:, None] * rest[row]
    if not rows:
        return None
    # The weights are an outer product, so they only rescale the two triangular factors.
    row_scale, column_scale = weights[rows, columns[0]], weights[rows[0], columns]
    lower = np.array(lefts)[:, rows].T * row_scale / row_scale[:, None]
    upper = np.array(rights)[:, columns].T * column_scale / column_scale[:, None]
    first, second = ages
    mixing = {first: np.linalg.inv(np.tril(upper)), second: np.linalg.inv(np.tril(lower))}
    mixing[second] /= (np.array(pivots) / weights[rows, columns])[:, None]
    chosen = {first: ages[first][rows], second: ages[second][columns]}
    return Cross(kernel, chosen, mixing, np.array(residuals))
