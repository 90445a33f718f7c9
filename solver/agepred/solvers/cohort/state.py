"""One compartment on one grid: its numbers, and its record for the compiled loop."""

from functools import lru_cache
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.initial_numbers import initial_numbers
from agepred.solvers.cohort.tail_pooling import Importance
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.program.compartments import Compartment

# Snapshots need the ages kept apart down to this share of the animals, even if totals do not.
_UNSEEN = 3e-5


@lru_cache(maxsize=64)
def _tail_weights(importance: Importance, lines: TimeGrid, cells: int, least: float) -> Array:
    """`least` is the variety that old ages have at least."""
    # A cell is pooled into the one before it, so that one's rates count too.
    worth, variety = importance.at(lines.youngest_ages(cells) - lines.longest_step)
    return worth * np.maximum(variety, least)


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
            self.numbers[:] = initial_numbers(grid, own.population)
        if own.population.aged:
            self._cut_initial_ages(self._prepare_ageing(pictured))

    def _prepare_ageing(self, pictured: bool) -> int:
        """Returns the cells in use at the start."""
        grid, plan, key = self._grid, self._grid.plan, self.population.name
        least = min(grid.negligible / _UNSEEN, 1.0) if pictured else 0.0
        self._tail_weights = _tail_weights(plan.importance[key], grid.lines, self.cells, least)
        self._integrals = plan.integrals[key]
        self.record["integrals"] = self._integrals.ctypes.data
        self.record["integral_count"] = len(self._integrals)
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
