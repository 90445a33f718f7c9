"""The totals and measures of a run."""

from dataclasses import dataclass

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import Expr


@dataclass(frozen=True)
class Watch:
    """What the tolerance applies to: the totals, which lead each row, and the measures.

    `measures` are formulas of `t` and of the first columns, which have those `names`.
    """

    populations: list[str]
    measures: dict[str, Expr]
    names: list[str]

    @property
    def keys(self) -> list[str]:
        return [*self.populations, *self.measures]

    def with_measures(self, rows: Array, times: Array) -> Array:
        """The measures go between the totals and the other columns."""
        if not self.measures:
            return rows
        evaluator = Evaluator(dict(zip(self.names, rows.T, strict=False), t=times[: len(rows)]))
        measures = np.empty((len(rows), len(self.measures)))
        for column, expr in enumerate(self.measures.values()):
            measures[:, column] = evaluator(expr)
        totals = len(self.populations)
        return np.concatenate([rows[:, :totals], measures, rows[:, totals:]], axis=1)
