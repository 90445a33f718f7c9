"""One grid: its lines in time, each population's cells, and its stretches of the strip."""

import math
from functools import cached_property, lru_cache

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr
from agepred.formulas.panels import gauss_nodes
from agepred.solvers.cohort.cell_means import Antiderivatives, usable
from agepred.solvers.cohort.grid_sequence import GridSequence
from agepred.solvers.cohort.plan import Plan, negligible
from agepred.solvers.cohort.separation import Separator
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
            return plan.classes(population)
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

    def youngest_ages(self, key: str) -> Array:
        """The least age that each cell holds at any line."""
        lines, cells = self.lines, np.arange(self.cells[key])
        if lines.even:
            return np.asarray(cells * self.step)
        shortest = np.append(0.0, np.sort(lines.step_sizes).cumsum())
        return np.asarray(cells // lines.cycle * lines.period + shortest[cells % lines.cycle])

    @cached_property
    def _stretch_edges(self) -> Array:
        return self.width * np.arange(self.positions + 1.0)

    def place_means(self, exprs: list[Expr]) -> Array:
        """[function, position]"""
        if self.plan.position is None or not exprs:
            return np.array([[expr.value] * self.positions for expr in exprs])
        return self.plan.position.pieces.of(exprs).between(self._stretch_edges)

    def initial_numbers(self, population: Population) -> Array:
        """[position, cell] per unit length of any strip, or one row for all positions."""
        density, age = population.initial, population.age
        if "x" not in density.names:
            return self._in_cells([density], population)
        terms = Separator().terms(density)
        if not any(term.rest for term in terms):
            places = self.place_means([term.scalar for term in terms])
            return places.T @ self._in_cells([term.of_age(age) for term in terms], population)
        return self._by_quadrature(population)

    def _in_cells(self, densities: list[Expr], population: Population) -> Array:
        """[density, cell]"""
        key = population.name
        if population.aged:
            return self._by_cell(self.plan.ages[key].pieces.of(densities, weighted=False), key)
        return _in_classes(tuple(densities), population.age, population.classes, self.cells[key])

    def _by_cell(self, fitted: Antiderivatives, key: str) -> Array:
        edges = self.age_edges(key, 0)
        return fitted.between(edges) * (edges[1:] - edges[:-1])

    def _by_quadrature(self, population: Population) -> Array:
        """For a density that is no sum of products of a function of age and one of position."""
        assert self.plan.position is not None
        key, stretches = population.name, self._stretch_edges
        cuts = np.union1d(stretches, self.plan.position.pieces.knots[1:-1])
        places, weights = gauss_nodes(cuts, 4)
        bounds = cuts.searchsorted(stretches)
        pieces = self.plan.ages[key].pieces if population.aged else None
        ages = pieces.nodes.ravel() if pieces else np.arange(float(population.classes))
        means = np.empty((self.positions, len(ages)))
        for position in range(self.positions):
            here = slice(*bounds[position : position + 2])
            at = {"x": places[here].reshape(-1, 1), population.age: ages}
            means[position] = weights[here].ravel() @ usable(evaluate(population.initial, **at))
        means /= self.width
        if pieces is None:
            return _pooled(means, self.cells[key])
        fitted = pieces.fitted(means.reshape(-1, *pieces.nodes.shape), weighted=False)
        return self._by_cell(fitted, key)


@lru_cache(maxsize=256)
def _in_classes(numbers: tuple[Expr, ...], age: str, classes: int, cells: int) -> Array:
    at = {age: np.arange(float(classes))}
    return _pooled(np.array([evaluate(expr, **at) for expr in numbers]), cells)


def _pooled(by_class: Array, count: int) -> Array:
    cells = np.zeros((len(by_class), count))
    kept = min(by_class.shape[1], count)
    cells[:, :kept] = by_class[:, :kept]
    cells[:, -1] += by_class[:, kept:].sum(axis=1)
    return cells
