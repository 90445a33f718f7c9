"""One grid: its lines in time, each population's cells, and its stretches of the strip."""

import math
from functools import cached_property

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.formulas.expression import Expr
from agepred.solvers.cohort.grid_sequence import GridSequence
from agepred.solvers.cohort.plan import Plan, negligible
from agepred.system.equations import Population

# Interpolating at an end that is not on a grid line takes a few steps beyond it.
_OVERRUN = 3


class Grid:
    """`refinement` of its steps make one of the first grid's. `zoom` refines space alone."""

    def __init__(self, plan: Plan, sequence: GridSequence, refinement: int, zoom: int = 1) -> None:
        system = plan.system
        self.plan, self.sequence, self.refinement, self.zoom = plan, sequence, refinement, zoom
        self.lines = sequence.first.refined(refinement)
        self.step = sequence.first_step / refinement  # the longest
        self.negligible = negligible(system.run.tolerance, refinement)
        self.final_step = math.floor(sequence.end * refinement)
        self.steps = self.final_step + (_OVERRUN if sequence.end % 1 else 0)
        self.positions = sequence.positions(refinement) * zoom
        self.width = (system.length or 1.0) / self.positions
        self.cells = {key: self._cell_count(entry) for key, entry in system.populations.items()}

    def _cell_count(self, population: Population) -> int:
        plan = self.plan
        if not population.aged:
            return plan.classes[population.name]
        span = plan.span(population.name)
        if span >= (limit := max(entry.max_age for entry in plan.joined[population.name])):
            return self.lines.cells_spanning(limit)
        whole = (self.sequence.first.cells_spanning(span) + 1) * self.refinement
        return whole if limit == math.inf else min(whole, self.lines.cells_spanning(limit))

    @property
    def too_large(self) -> bool:
        cells, owner = self.cells, self.plan.compartments.owner
        pairs = sum(
            math.prod(cells[owner(age).population.name] for age in ages)
            for ages in self.plan.program.pair_buffers
        )
        size = max(8, *cells.values()) * self.positions * self.sequence.most_zoom()
        return (
            self.steps > limits.TIME_STEPS
            or max(cells.values()) > limits.AGE_CELLS
            or max(size, pairs, sum(cells.values())) > limits.GRID_CELLS
        )

    def age_edges(self, key: str, line: int) -> Array:
        return self.lines.age_edges(line, 1, self.cells[key], self.plan.densities[key].reach)[0]

    @cached_property
    def stretch_edges(self) -> Array:
        return self.width * np.arange(self.positions + 1.0)

    def place_means(self, exprs: list[Expr]) -> Array:
        """[function, position]"""
        if self.plan.position is None or not exprs:
            return np.array([[expr.value] * self.positions for expr in exprs])
        return self.plan.position.pieces.of(exprs).between(self.stretch_edges)
