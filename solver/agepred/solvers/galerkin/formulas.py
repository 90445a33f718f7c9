"""Smooth functions of age, time or position, as instructions that the compiled loop can follow."""

import math
import struct
from functools import lru_cache

from agepred.formulas.expression import Expr, walk
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout

_SMOOTH = {
    **{"+": layout.ADD, "-": layout.SUBTRACT, "*": layout.MULTIPLY, "/": layout.DIVIDE},
    **{"^": layout.POWER, "exp": layout.EXP, "log": layout.LOG, "sqrt": layout.SQRT},
    **{"exprel": layout.EXPREL, "sin": layout.SIN, "cos": layout.COS, "tanh": layout.TANH},
}
_MOST_PARTS = 500  # each takes room for all its values
_WORDS = struct.Struct(f"5q{8 * (layout.INSTRUCTION_WIDTH - 5)}x").pack
_LEAF = struct.Struct(f"qd{8 * (layout.INSTRUCTION_WIDTH - 2)}x").pack


@lru_cache(maxsize=1024)
def smooth_formula(expr: Expr) -> bytes:
    """In the form that galerkin_layout describes. Empty if it may jump or bend."""
    nodes = walk(expr)
    if len(nodes) > _MOST_PARTS:
        return b""
    first = min(expr.names, default="")
    rows: list[bytes] = []
    place: dict[Expr, int] = {}
    for node in nodes:
        if node.op == "number":
            place[node] = len(rows)
            rows.append(_LEAF(names.NUMBER, node.value))
        elif node.op == "name":
            place[node] = len(rows)
            kind = names.FIRST_VARIABLE if node.value == first else names.SECOND_VARIABLE
            rows.append(_LEAF(kind, math.nan))
    leaves = len(rows)
    for node in nodes:
        if node.args:
            op, left, right = node.op, node.args[0], node.args[-1]
            if op == "^" and right.value == 2:
                op, right = "*", left
            if op not in _SMOOTH:
                return b""
            place[node] = len(rows)
            rows.append(_WORDS(_SMOOTH[op], len(rows), place[left], place[right], 0))
    return _WORDS(len(rows), leaves, 0, 0, 0) + b"".join(rows)
