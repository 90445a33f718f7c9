"""One compartment on one grid: its numbers, and its record for the compiled loop."""

from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.compartments import Compartment
from agepred.solvers.cohort.grid import Grid

# Snapshots need the ages kept apart down to this share of the animals, even if totals do not.
_UNSEEN = 3e-5


class State:
    """`record` is its layout.COMPARTMENT, and `buffer` has the room for its numbers."""

    def __init__(
        self, own: Compartment, grid: Grid, record: Any, buffer: Array, pictured: bool
    ) -> None:
        self.population, self.record, self._grid = own.population, record, grid
        self.cells = grid.cells[own.population.name]
        self.capacity = len(buffer) // grid.positions
        self.numbers: Array = buffer.reshape(grid.positions, -1)[:, : self.cells]
        if not own.stores_young:
            self.numbers[:] = grid.initial_numbers(own.population)
        if own.population.aged:
            self._cut_initial_ages(self._prepare_ageing(pictured))

    def _prepare_ageing(self, pictured: bool) -> int:
        """Returns the cells in use at the start."""
        grid, plan, key = self._grid, self._grid.plan, self.population.name
        # A cell is pooled into the one before it, so that one's rates count too.
        worth, variety = plan.importance[key].at(grid.youngest_ages(key) - grid.step)
        if pictured:
            variety = np.maximum(variety, min(grid.negligible / _UNSEEN, 1.0))
        self._tail_weights = worth * variety
        joined = [plan.densities[entry.name] for entry in plan.joined[key]]
        short = plan.span(key) < max(own.reach for own in joined)
        start = max(own.start_on(grid.refinement) for own in joined)
        live = min(self.cells, grid.lines.cells_spanning(start))
        released = max(own.oldest_released for own in joined)
        if plan.lifetime:
            live = self.cells - (short and self.cells > 1)
            self.record["most_kept"] = live
        self.record["tail_weight"] = self._tail_weights.ctypes.data
        self.record["may_grow"], self.record["live"] = short and not plan.lifetime, live
        self.record["released_cells"] = min(live, grid.lines.cells_spanning(released))
        return live

    def _cut_initial_ages(self, live: int) -> None:
        grid, plan = self._grid, self._grid.plan
        own = plan.densities[self.population.name]
        self.numbers[:, live:] = 0
        present, last = self.numbers.sum() * grid.width, self.numbers[:, live - 1]
        missing = max(own.initial.total - present, 0) / grid.width
        if plan.lifetime:
            last += missing
        elif own.heavy_tail and last.any():
            last += last / last.sum() * missing
        elif present:
            self.numbers *= own.initial.total / present
