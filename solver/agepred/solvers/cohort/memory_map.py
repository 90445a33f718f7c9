"""Where the compiled loop's records and buffers lie on one grid. No value of a rate enters it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agepred.solvers.cohort.shared_buffers import SharedBuffers
from agepred.solvers.cohort.table_set import TableShape
from agepred.solvers.kernel import layout
from agepred.solvers.program.memory import Blueprint


class Dimensions(NamedTuple):
    refinement: int
    chunk: int  # the most steps in one call
    positions: int
    cells: tuple[int, ...]  # of each population
    ranks: tuple[int, ...]  # of each compressed kernel, in the order of the program's sizes
    tables: tuple[TableShape, ...]


def capacity(cells: int) -> int:
    """The row length of buffers: whole lanes, with room to age past the last cell."""
    return (cells + 2 * layout.LANES - 1) // layout.LANES * layout.LANES


@lru_cache(maxsize=64)
def memory_map(shared: SharedBuffers, dimensions: Dimensions) -> "MemoryMap":
    return MemoryMap(shared, dimensions)


class MemoryMap:
    """Its slices and indices are into a block that `blueprint` builds."""

    def __init__(self, shared: SharedBuffers, dimensions: Dimensions) -> None:
        self._shared, self._program, self._dimensions = shared, shared.program, dimensions
        self.blueprint = blueprint = Blueprint()
        self.record = blueprint.store(shared.record.view(np.int64))
        self._set(
            populations=len(dimensions.cells),
            refinement=dimensions.refinement,
            positions=dimensions.positions,
            cell_work=self._program.cell_work
            + sum(dimensions.ranks)
            + 16 * (dimensions.positions > 1),
        )
        self._place_registers()
        self._place_tables()
        self._place_rows()
        self._place_compartments()

    def _set(self, **numbers: int) -> None:
        self.blueprint.set(self.record.start, layout.MARCH, numbers)

    def _point(self, **buffers: slice) -> None:
        self.blueprint.point(self.record.start, layout.MARCH, buffers)

    def _place_registers(self) -> None:
        program, blueprint, positions = self._program, self.blueprint, self._dimensions.positions
        sizes = program.room(list(map(capacity, self._dimensions.cells)), self._dimensions.ranks)
        places, reserve = program.places, self.blueprint.reserve
        lengths = np.array(sizes)[places.sizes]
        starts = lengths.cumsum() - lengths
        starts += reserve(int(starts[-1]) + 1).start
        self.registers = starts[places.position]
        self.constants = self.registers[places.constants]
        self._addresses = blueprint.store(self.registers, addresses=True)
        for register, address in self._shared.curves.items():
            blueprint.write(self._addresses.start + register, [address])
        first, last = (int(starts[index]) for index in places.unknown_bounds)
        groups = np.array(places.groups, dtype=np.int64)
        groups[::2] = starts[slice(*places.unknown_bounds)] - first
        code, placed = blueprint.store(program.code.ravel()), len(program.tables.get("x", ()))
        width = layout.INSTRUCTION_WIDTH
        self.branches = slice(
            code.start + layout.BRANCHES, code.start + width * program.starts[3], width
        )
        self.by_position = reserve(positions * placed)
        self._set(unknown_count=last - first, place_count=placed)
        self._point(
            code=code,
            addresses=self._addresses,
            sizes=blueprint.store(sizes),
            unknowns=slice(first, last),
            groups=blueprint.store(groups),
            guess=reserve(last - first),
            weights=reserve(len(places.unknowns) + layout.PREDICTOR_DEPTH),
            differences=reserve(positions * (last - first) * layout.PREDICTOR_DEPTH),
            places=self.by_position,
            place_slots=slice(last, last + placed),
        )

    def _place_tables(self) -> None:
        """Each set's address goes to `table_starts`. The loop follows only those that change."""
        shapes = self._dimensions.tables
        order = sorted(range(len(shapes)), key=lambda index: shapes[index].constant)
        changing = [shape for shape in shapes if not shape.constant]
        records, entries = [], []
        for place, shape in enumerate(shapes[index] for index in order):
            side = 8 * shape.rows * shape.width
            stride = side * (max(shape.sides) + 1)
            records += [0, shape.lines, stride, *(side * own for own in shape.sides), 0, 0]
            entries += [(register, place, 8 * row * shape.width) for register, row in shape.row_of]
        sets = self.blueprint.store(records)
        self.table_sets = sets.start + layout.TABLE_SET_WIDTH * np.argsort(order)
        self.table_starts = self.table_sets + layout.TABLES_START
        count = sum(len(shape.row_of) for shape in changing)
        registers, places, offsets = np.array(entries[count:], dtype=np.int64).reshape(-1, 3).T
        # The constant tables: where each one's address goes, its set's, and its offset from that.
        self.constant_tables = (
            self._addresses.start + registers,
            self.table_starts[order][places],
            offsets,
        )
        self._point(table_sets=sets, tables=self.blueprint.store(np.ravel(entries[:count])))
        self._set(
            table_set_count=len(changing),
            table_count=count,
            varying=any(shape.jumps_in_steps for shape in changing),
        )

    def _place_rows(self) -> None:
        program, stops, reserve = self._program, self._shared.stops, self.blueprint.reserve
        chunk, flows = self._dimensions.chunk, len(program.flows)
        self.rows = reserve((chunk + 2 * min(len(stops), chunk + 1)) * len(program.columns))
        self.tallies = reserve(len(program.columns.tallies))
        self.notes = reserve(layout.NOTES_PER_ACTION * len(stops.agenda))
        self._point(
            rows=self.rows,
            tallies=self.tallies,
            notes=self.notes,
            latest=reserve(len(program.observed)),
            rates=reserve(flows),
            orders=reserve(self._dimensions.positions),
            switch_gaps=reserve(2 * len(program.switches)),
            saved_tallies=reserve(flows),
        )

    def _place_compartments(self) -> None:
        program, blueprint, positions = self._program, self.blueprint, self._dimensions.positions
        compartments, reserve = program.compartments, blueprint.reserve
        width = layout.COMPARTMENT.itemsize // 8
        self.compartments = reserve(width * len(compartments.all))
        self.numbers: list[slice] = []
        for index, own in enumerate(compartments.all):
            cells = self._dimensions.cells[compartments.of[own.population.name]]
            size, outputs = positions * capacity(cells), program.outputs[index]
            buffers = {field: reserve(size) for field in ("numbers", "moved", "decay")}
            buffers["births"] = reserve(positions)
            if outputs["inflow"] >= 0:
                buffers["arrivals"] = reserve(size)
            if program.switches:
                buffers["saved"] = reserve(size + 1)
            numbers = outputs | dict.fromkeys(("cells", "live", "most_kept"), cells)
            numbers |= {
                "aged": own.population.aged,
                "size": program.size_of[index],
                "leader": own.leader,
                "capacity": capacity(cells),
            }
            start = self.compartments.start + width * index
            blueprint.point(start, layout.COMPARTMENT, buffers)
            blueprint.set(start, layout.COMPARTMENT, numbers)
            self.numbers.append(buffers["numbers"])
