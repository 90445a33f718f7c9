"""A program's registers, laid out in memory for one grid, with their tables."""

from functools import cached_property

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import Expr
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.kernel import layout
from agepred.solvers.cohort.memory import Memory
from agepred.solvers.cohort.tables import Tables, TableSet

# A set of tables that is used again is kept whole up to this many values. A window is small enough
# to stay in the processor's cache.
_MOST_KEPT, _MOST_IN_A_WINDOW = 1 << 24, 1 << 16
_LONGEST_WINDOW = 4097


class _Window:
    """A set of tables that changes from line to line, and the lines that it now holds."""

    def __init__(self, tables: TableSet, grid: Grid, memory: Memory, record: Array) -> None:
        shape = (max(tables.sides) + 1, tables.rows, tables.width)
        size = shape[0] * shape[1] * shape[2]
        lines = min(grid.steps + 1, max(_MOST_IN_A_WINDOW // size, 16), _LONGEST_WINDOW)
        lines = min(lines, max(_MOST_KEPT // size, 2))
        used_again = grid.steps if grid.plan.lifetime else max(grid.steps // 2, lines)
        self._whole = 0 < tables.period <= min(used_again, _MOST_KEPT // size)
        self._lines = tables.period if self._whole else lines
        buffer = memory.floats(self._lines * size)
        self._values, self._fill, self._record = (
            buffer.values.reshape(-1, *shape),
            tables.fill,
            record,
        )
        self._first: int | None = None
        sides = (8 * side * shape[1] * shape[2] for side in tables.sides)
        record[: layout.TABLES_NOW] = (0, self._lines, 8 * size, *sides, buffer.address)

    def reach_from(self, line: int) -> int:
        """Make sure of that line and the next. Returns the last line held."""
        first = self._first
        if first is None or not (self._whole or first <= line < first + self._lines - 1):
            self._record[layout.FIRST_LINE] = self._first = first = 0 if self._whole else line
            self._fill(first, self._values)
        return 1 << 62 if self._whole else first + self._lines - 1


class Registers:
    def __init__(self, grid: Grid, memory: Memory) -> None:
        self._grid, self._memory = grid, memory
        self._windows: list[_Window] = []
        plan, program = grid.plan, grid.plan.program
        ranks = {kernel: cross.rank(grid.negligible) for kernel, cross in plan.crosses.items()}
        sizes = self._sizes(ranks)
        self.cell_work = program.cell_work + sum(ranks.values())
        places = program.places
        lengths = np.array(sizes)[places.sizes]
        starts = lengths.cumsum() - lengths
        values = memory.floats(int(starts[-1]) + 1)
        self._values, self._offsets = values.values, starts[places.position]
        self._values[self._offsets[places.constants]] = plan.constants
        self.addresses = memory.integers(values.address + 8 * self._offsets)
        self.code = memory.integers(program.code.ravel())
        first, last = (int(starts[index]) for index in places.unknown_bounds)
        groups = memory.integers(places.groups)
        groups.values[::2] = starts[slice(*places.unknown_bounds)] - first
        for register, address in grid.sequence.buffers.curves.items():
            self.addresses.values[register] = address
        placed = list(plan.tables("x").values())
        by_position = memory.floats(grid.positions * len(placed))
        if placed:
            by_position.values[:] = grid.place_means(placed).T.ravel()
        # Their part of layout.MARCH.
        self.fields = self._tabulate(Tables(grid, ranks).sets()) | {
            "code": self.code.address,
            "addresses": self.addresses.address,
            "sizes": memory.integers(sizes).address,
            "unknowns": values.address + 8 * first,
            "unknown_count": last - first,
            "groups": groups.address,
            "guess": memory.reserve(last - first),
            "weights": memory.reserve(len(places.unknowns) + layout.PREDICTOR_DEPTH),
            "differences": memory.reserve(grid.positions * (last - first) * layout.PREDICTOR_DEPTH),
            "places": by_position.address,
            "place_slots": values.address + 8 * last,
            "place_count": len(placed),
        }

    def _sizes(self, ranks: dict[Expr, int]) -> list[int]:
        """The room for each entry in the table of sizes."""
        grid, compartments = self._grid, self._grid.plan.compartments
        sizes: list[int] = []
        for kind, first, second in grid.plan.program.sizes:
            if kind == "pair":
                sizes.append(sizes[first] * sizes[second])
            elif kind == "rank":
                sizes.append(-(-ranks[first] // 4) * 4)
            else:
                sizes.append(
                    1
                    if kind == "scalar"
                    else grid.capacity(compartments.all[first].population.name)
                )
        return sizes

    def _tabulate(self, sets: list[TableSet]) -> dict[str, int]:
        memory, addresses = self._memory, self.addresses.values
        changing = []
        for tables in sets:
            if tables.period == 1 and not any(tables.sides):
                buffer = memory.floats(tables.rows * tables.width)
                tables.fill(0, buffer.values.reshape(1, 1, tables.rows, -1))
                for register, row in tables.row_of.items():
                    addresses[register] = buffer.address + 8 * row * tables.width
            else:
                changing.append(tables)
        if not changing:
            return {}
        records = memory.integers([0] * (layout.TABLE_SET_WIDTH * len(changing)))
        self._windows = [
            _Window(tables, self._grid, memory, record)
            for tables, record in zip(
                changing, records.values.reshape(-1, layout.TABLE_SET_WIDTH), strict=True
            )
        ]
        entries = [
            word
            for index, tables in enumerate(changing)
            for register, row in tables.row_of.items()
            for word in (register, index, 8 * row * tables.width)
        ]
        return {
            "table_sets": records.address,
            "table_set_count": len(changing),
            "tables": memory.integers(entries).address,
            "table_count": len(entries) // 3,
            "varying": any(tables.jumps_in_steps for tables in changing),
        }

    def tabulate_from(self, line: int) -> int:
        """Make sure of the tables at that line and the next. Returns the last line tabulated."""
        return min([window.reach_from(line) for window in self._windows], default=1 << 62)

    def value(self, register: int) -> float:
        return float(self._values[self._offsets[register]])

    @cached_property
    def kinked(self) -> bool:
        """Whether some `max`, `where` or the like in the rates took several branches in the run."""
        stepping = self._grid.plan.program.starts[3] * layout.INSTRUCTION_WIDTH
        taken = self.code.values[layout.BRANCHES : stepping : layout.INSTRUCTION_WIDTH]
        return bool((taken & (taken - 1)).any())
