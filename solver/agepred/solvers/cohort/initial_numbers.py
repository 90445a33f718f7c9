"""The animals in each cell of a grid at time 0."""

from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, factored
from agepred.formulas.panels import gauss_nodes
from agepred.solvers.cohort.cell_means import Antiderivatives, usable
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.survey import Survey
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.program.separation import Separator
from agepred.system.equations import Population


def initial_numbers(grid: Grid, population: Population) -> Array:
    """[position, cell] per unit length of any strip, or one row for all positions."""
    if "x" not in population.initial.names:
        factor, shape = factored(population.initial)
        return factor * _in_cells(grid, (shape,), population)
    terms = Separator().terms(population.initial)
    if any(term.rest for term in terms):
        return _by_quadrature(grid, population)
    places = grid.place_means([term.scalar for term in terms])
    by_age = tuple(term.of_age(population.age) for term in terms)
    return places.T @ _in_cells(grid, by_age, population)


def _in_cells(grid: Grid, densities: tuple[Expr, ...], population: Population) -> Array:
    """[density, cell]"""
    key = population.name
    if population.aged:
        return _in_ranges(densities, grid.plan.starts[key], grid.lines, grid.cells[key])
    return _in_classes(densities, population.age, population.classes, grid.cells[key])


@lru_cache(maxsize=64)
def _in_ranges(densities: tuple[Expr, ...], survey: Survey, lines: TimeGrid, cells: int) -> Array:
    edges = lines.age_edges(0, 1, cells, survey.pieces.knots[-1])[0]
    return _integrals(survey.pieces.of(densities), edges)


def _integrals(fitted: Antiderivatives, edges: Array) -> Array:
    return fitted.between(edges) * (edges[1:] - edges[:-1])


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


def _by_quadrature(grid: Grid, population: Population) -> Array:
    """For a density that is no sum of products of a function of age and one of position."""
    assert grid.plan.position is not None
    key, stretches = population.name, grid.stretch_edges
    cuts = np.union1d(stretches, grid.plan.position.pieces.knots[1:-1])
    places, weights = gauss_nodes(cuts, 4)
    bounds = cuts.searchsorted(stretches)
    pieces = grid.plan.starts[key].pieces if population.aged else None
    ages = pieces.nodes.ravel() if pieces else np.arange(float(population.classes))
    means = np.empty((grid.positions, len(ages)))
    for position in range(grid.positions):
        here = slice(*bounds[position : position + 2])
        at = {"x": places[here].reshape(-1, 1), population.age: ages}
        means[position] = weights[here].ravel() @ usable(evaluate(population.initial, **at))
    means /= grid.width
    if pieces is None:
        return _pooled(means, grid.cells[key])
    return _integrals(pieces.fitted(means.reshape(-1, *pieces.nodes.shape)), grid.age_edges(key, 0))
