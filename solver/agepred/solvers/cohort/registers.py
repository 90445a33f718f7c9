"""A program's registers on one grid, with their constants and tables."""

from functools import cached_property

import numpy as np

from agepred.arrays import Array, Indices
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.memory_map import MemoryMap
from agepred.solvers.cohort.shared_buffers import NEVER
from agepred.solvers.cohort.table_set import TableSet
from agepred.solvers.kernel import layout
from agepred.solvers.program.memory import Buffer


class _Window:
    """A set of tables too long to hold at once, and the lines that it now holds."""

    def __init__(self, tables: TableSet, record: Indices) -> None:
        self._tables, self._record, self._first = tables, record, 0
        self._buffer: Buffer | None = None

    def reach_from(self, line: int) -> int:
        """Make sure of that line and the next. Returns the last line held."""
        lines = self._tables.shape.lines
        if not self._first <= line < self._first + lines - 1:
            self._buffer = self._tables.window(line, self._buffer)
            self._record[layout.TABLES_START] = self._buffer.address
            self._record[layout.FIRST_LINE] = self._first = line
        return self._first + lines - 1


class Registers:
    def __init__(self, grid: Grid, sets: list[TableSet], places: MemoryMap, block: Array) -> None:
        plan = grid.plan
        self._places, self._block = places, block
        self._words = words = block.view(np.int64)
        block[places.constants] = plan.constants
        if placed := list(plan.tables("x").values()):
            block[places.by_position] = grid.place_means(placed).T.ravel()
        self._tables = [tables.from_start() for tables in sets]
        words[places.table_starts] = [buffer.address for buffer in self._tables]
        addresses, starts, offsets = places.constant_tables
        words[addresses] = words[starts] + offsets
        self._windows = [
            _Window(tables, words[places.table_sets[index] :])
            for index, tables in enumerate(sets)
            if not tables.whole
        ]

    def tabulate_from(self, line: int) -> int:
        """Make sure of the tables at that line and the next. Returns the last line tabulated."""
        return min([window.reach_from(line) for window in self._windows], default=NEVER)

    def value(self, register: int) -> float:
        return float(self._block[self._places.registers[register]])

    @cached_property
    def kinked(self) -> bool:
        """Whether some `max`, `where` or the like in the rates took several branches in the run."""
        taken = self._words[self._places.branches]
        return bool(np.count_nonzero(taken & (taken - 1)))
