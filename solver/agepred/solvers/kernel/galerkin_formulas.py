"""Evaluating a smooth formula at some points, and telling whether they follow it."""

import math

from agepred.solvers.jit import routine
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.pointers import Pointer, copy, floats, integers

_ROW = 8 * layout.INSTRUCTION_WIDTH
# A bell passes if points are less than about twice its standard deviation apart.
_LARGEST_JUMP, _LARGEST_ANGLE = 0.9, 2.5
# A peak like 1 / (a - c)^2 leaves smaller jumps. Only a pole at the maximum age is let through.
_FAT_TAILS = 1.5


@routine
def variable(run: Record, second: int) -> Pointer:
    return floats(run.variables + 8 * run.variable_room * second)


@routine
def evaluate(run: Record, formula: int, count: int) -> int:
    """At the first `count` values of the variables. Returns the address of the result."""
    rows, leaves = integers(formula)[0], integers(formula)[1]
    address = integers(run.scratch_addresses)
    for row in range(rows):
        address[row] = run.scratch + 8 * count * row
    for row in range(leaves):
        leaf = formula + _ROW * (row + 1)
        if integers(leaf)[layout.OP] == names.NUMBER:
            for i in range(count):
                floats(address[row])[i] = floats(leaf)[names.VALUE]
        else:
            second = integers(leaf)[layout.OP] == names.SECOND_VARIABLE
            copy(address[row], run.variables + 8 * run.variable_room * second, count)
    integers(run.scratch_size)[0] = count
    execute(formula + _ROW, leaves, rows, run.scratch_addresses, run.scratch_size)
    return int(address[rows - 1])


@routine
def _range_and_jump(values: Pointer, width: int, count: int, inner: float) -> tuple[float, float]:
    """The jump is the largest between neighbours, in rows of that width and across them.

    Those that do not lead to the last point count `inner` times.
    """
    low, high, jump, total = values[0], values[0], 0.0, 0.0
    for start in range(0, count, width):
        for i in range(start, start + width):
            low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
            along = abs(values[i] - values[i - (i > start)])
            across = abs(values[i] - values[i - width * (start > 0)])
            jump = max(jump, along * (inner if i < start + width - 1 else 1.0))
            jump = max(jump, across * (inner if start + width < count else 1.0))
    return high - low if abs(total) < math.inf else 0.0, jump


@routine
def resolved(run: Record, formula: int, width: int, count: int) -> bool:
    """Whether the points just evaluated follow every part of the formula.

    Each part is judged by its own range. A peak that falls between the points leaves a lone spike,
    however low, or else no range at all, so it cannot hide beside larger terms.
    """
    address = integers(run.scratch_addresses)
    for row in range(integers(formula)[1], integers(formula)[0]):
        word = integers(formula + _ROW * (row + 1))
        divides = word[layout.OP] == layout.DIVIDE or word[layout.OP] == layout.POWER
        inner = _FAT_TAILS if divides else 1.0
        extent, jump = _range_and_jump(floats(address[row]), width, count, inner)
        if not jump < _LARGEST_JUMP * extent:
            return False
        waves = word[layout.OP] == layout.SIN or word[layout.OP] == layout.COS
        angles = floats(address[word[layout.A]])
        if waves and _range_and_jump(angles, width, count, 1.0)[1] > _LARGEST_ANGLE:
            return False
    return True
