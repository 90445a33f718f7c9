"""Evaluating an expression on NumPy arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import Expr
from agepred.formulas.operations import OPERATIONS


class Evaluator:
    """Evaluates expressions at one set of values, computing each shared part once.

    Undefined values come back as NaN, for the caller to report.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        integrate: Callable[[str, Any], Any] | None = None,
    ) -> None:
        self._values = values
        self._integrate = integrate
        self._known: dict[Expr, Any] = {}

    def __call__(self, expr: Expr) -> Any:
        with np.errstate(all="ignore"):
            return self.unguarded(expr)

    def unguarded(self, expr: Expr) -> Any:
        """Leaves NumPy's warnings to the caller, as muting them costs more than most formulas."""
        op = expr.op
        if op == "number":
            return expr.value
        if op == "name":
            return self._values[expr.value]
        value = self._known.get(expr)
        if value is None:
            args = [self.unguarded(arg) for arg in expr.args]
            if op == "curve":
                value = expr.value(args[0])
            elif op == "over":
                assert self._integrate is not None, "an integral needs a density"
                value = self._integrate(expr.value, args[0])
            else:
                value = OPERATIONS[op](*args)
            self._known[expr] = value
        return value


def evaluate(expr: Expr, **values: Any) -> Array:
    """The expression's values, in the shape that all the given values broadcast to."""
    shapes = set(map(np.shape, values.values()))
    result = np.empty(shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes))
    result[...] = Evaluator(values)(expr)
    return result
