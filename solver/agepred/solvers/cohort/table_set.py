"""A set of tables on one grid.

Tables that repeat are made once. Others are made for a window of lines that moves with the run.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from agepred.arrays import Array
from agepred.solvers.program.memory import Buffer, Memory

# A set of tables that is used again is kept whole up to this many values. A window is small enough
# to stay in the processor's cache.
_MOST_WHOLE, _MOST_IN_A_WINDOW = 1 << 24, 1 << 16
_LONGEST_WINDOW = 4097
_MOST_KEPT_BETWEEN_RUNS = 1 << 17


class TableShape(NamedTuple):
    sides: tuple[int, int, int]  # which of a line's tables serves before it, at it, and after it
    rows: int
    width: int
    row_of: tuple[tuple[int, int], ...]  # each register, and its row
    jumps_in_steps: bool = False  # so that the rates that close a step cannot open the next
    lines: int = 0  # those held at once

    @property
    def constant(self) -> bool:
        return self.lines == 1 and not any(self.sides)


class Extent(NamedTuple):
    """A grid's steps, and whether the run goes through them more than once."""

    steps: int
    repeated: bool


def in_rows(rows: Iterable[Iterable[int]]) -> tuple[tuple[int, int], ...]:
    return tuple((register, row) for row, registers in enumerate(rows) for register in registers)


class TableSet:
    """`fill(first line, out)` writes [line, side, row, cell]. With `period` 0 it never repeats."""

    def __init__(
        self, shape: TableShape, period: int, extent: Extent, fill: Callable[[int, Array], None]
    ) -> None:
        self._fill, self._line = fill, (max(shape.sides) + 1, shape.rows, shape.width)
        size = math.prod(self._line)
        lines = min(extent.steps + 1, max(_MOST_IN_A_WINDOW // size, 16), _LONGEST_WINDOW)
        lines = min(lines, max(_MOST_WHOLE // size, 2))
        used_again = extent.steps if extent.repeated else max(extent.steps // 2, lines)
        repeats = period == 1 or 0 < period <= min(used_again, _MOST_WHOLE // size)
        self.whole = repeats or lines > extent.steps
        self.shape = shape._replace(lines=period if repeats else lines)
        self._size = self.shape.lines * size
        self._first: Buffer | None = None

    def from_start(self) -> Buffer:
        """The first lines. Other runs may share them."""
        buffer = self._first or self.window(0, None)
        if self._size <= _MOST_KEPT_BETWEEN_RUNS:
            self._first = buffer
        return buffer

    def window(self, first: int, buffer: Buffer | None) -> Buffer:
        """From that line on, in the buffer of an earlier window if one is given."""
        buffer = buffer or Memory(0).floats(self._size)
        self._fill(first, buffer.values.reshape(-1, *self._line))
        return buffer
