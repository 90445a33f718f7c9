"""The functions of age and time, tabulated at a grid's lines.

Each set is a function of its arguments alone, so that those which a change leaves alone are kept.
"""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import Expr
from agepred.solvers.cohort.cell_means import usable
from agepred.solvers.cohort.compression import Cross
from agepred.solvers.cohort.dense_kernels import fill_matrix, with_ramps
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.memory_map import capacity
from agepred.solvers.cohort.stops import Stops
from agepred.solvers.cohort.survey import Survey, as_sums
from agepred.solvers.cohort.table_set import Extent, TableSet, TableShape, in_rows
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.kernel.means import describe_cohorts
from agepred.solvers.program.assembler import Holds
from agepred.solvers.program.compartments import AGE_DECIMALS, EXACT_TIME
from agepred.solvers.program.program import GEOMETRY, Functions, RegistersByRow
from agepred.system.equations import Structure, ages_in

_ONE_SIDE, _HALF_STEPS, _THREE_SIDES = (0, 0, 0), (0, 1, 1), (0, 1, 2)
_HALVES = np.array([0.0, 0.5, 1.0])
_MOST_SHARED = 1 << 15
_SIDES = np.array([-1.0, 0.0, 1.0])


@lru_cache(maxsize=160)
def _kept(make: Callable[..., Any], *given: Hashable) -> Any:
    return make(*given)


def _shared(find: Callable[..., Any], size: int, *given: Hashable) -> Any:
    """Means that serve for any factors, kept if they make tables of no more than a modest size."""
    return _kept(find, *given) if size < _MOST_SHARED else find(*given)


def table_sets(grid: Grid, ranks: dict[Expr, int]) -> list[TableSet]:
    plan, program, lines = grid.plan, grid.plan.program, grid.lines
    extent, owner, sets = Extent(grid.steps, plan.lifetime), plan.compartments.owner, []
    for key, own in plan.system.populations.items():
        given = (extent, program.geometry[key], plan.means[key], grid.cells[key])
        if own.aged:
            factors = tuple(
                (register, plan.crosses[kernel], age, ranks[kernel])
                for register, (age, kernel) in program.holding(Holds.FACTOR)
                if owner(age).population is own
            )
            sets.append(_kept(_density, *given, lines, plan.ages[key], factors))
        elif own.structure is Structure.COHORTS:
            date, deaths = own.birth_date or 0.0, plan.fixed_deaths[key]
            sets.append(_kept(_cohort_means, *given, lines, plan.ages[key], date, deaths))
            if plan.exact[key].exprs:
                ages = (own.age, grid.cells[key], max(own.max_age, own.classes))
                sets.append(_kept(_cohort_ages, extent, plan.exact[key], lines, date, *ages))
        else:
            sets.append(_kept(_stages, *given, own.age, own.classes))
    if functions := plan.tables("t"):
        sets.append(_kept(_time_means, extent, lines, plan.time, *functions.items()))
    if functions := plan.tables(EXACT_TIME):
        stops = (grid.sequence.stops, grid.refinement, plan.system.run.duration)
        sets.append(_kept(_exact_times, extent, lines, *stops, *functions.items()))
    return sets + [_matrix(grid, extent, *pair) for pair in program.holding(Holds.MATRIX)]


def _density(
    extent: Extent,
    geometry: RegistersByRow,
    functions: Functions,
    cells: int,
    lines: TimeGrid,
    survey: Survey,
    factors: tuple[tuple[int, Cross, str, int], ...],
) -> TableSet:
    """Each of `factors` is a register, and the kernel, the side and the rank that it holds."""
    pieces, count = survey.pieces, len(functions.exprs)
    parts = [(pieces.of(functions.exprs), len(GEOMETRY), count)]
    row_of, rows = in_rows(geometry + functions.registers), len(GEOMETRY) + count
    for register, cross, age, rank in factors:
        row_of += ((register, rows),)
        parts.append((cross.fitted_factor(age, pieces), rows, rank))
        rows += -(-rank // 4) * 4

    def fill(first: int, out: Array) -> None:
        out = out[:, 0]
        edges = lines.age_edges(first, len(out), cells, pieces.knots[-1])
        for fitted, row, count in parts:
            weights = fitted.fill(edges, out, row, count)
        describe_cohorts(edges, weights, out)

    return TableSet(TableShape(_ONE_SIDE, rows, capacity(cells), row_of), lines.cycle, extent, fill)


def _since_birthday(lines: TimeGrid, date: float, first: int, count: int) -> tuple[Array, Array]:
    """At each line, just before it and from then on."""
    times = lines.time(np.arange(first, first + count))
    after = (times - date) % 1
    on_the_day = np.abs(after - 0.5) > 0.5 - 1e-10 - 1e-12 * np.abs(times)
    return np.where(on_the_day, 1.0, after), np.where(on_the_day, 0.0, after)


def _half_steps(
    survey: Survey,
    functions: tuple[Expr, ...],
    lines: TimeGrid,
    date: float,
    classes: int,
    first: int,
    count: int,
) -> tuple[Array, Array]:
    """Those steps' lengths, and the means over each half, as [step, half, function, class]."""
    steps = lines.step_sizes[np.arange(first, first + count) % lines.cycle][:, None]
    ages = _since_birthday(lines, date, first, count)[1][:, None] + np.arange(classes)
    edges = ages[..., None] + steps[..., None] * _HALVES
    means = survey.pieces.of(functions).between(edges.reshape(count, -1))
    return steps, np.stack([means[..., 0::3], means[..., 1::3]], axis=1)  # every third is a gap


def _cohort_means(
    extent: Extent,
    geometry: RegistersByRow,
    functions: Functions,
    cells: int,
    lines: TimeGrid,
    survey: Survey,
    date: float,
    fixed_deaths: Expr,
) -> TableSet:
    """Over the half step on either side of each line."""
    width, (shapes, factors) = capacity(cells), as_sums((*functions.exprs, fixed_deaths))

    def fill(first: int, out: Array) -> None:
        given = (survey, shapes, lines, date, width, first - 1, len(out) + 1)
        steps, means = _shared(_half_steps, out.size, *given)
        means = factors @ means
        tabulated = out[:, :, len(GEOMETRY) :]
        tabulated[:, 0], tabulated[:, 1] = means[:-1, 1], means[1:, 0]
        deaths = np.maximum(means[:-1, 0, -1] + means[:-1, 1, -1], 0.0)
        out[:, 0, 0, 1:] = np.exp(-0.5 * steps[:-1] * deaths[:, :-1])
        out[:, :, 1], out[:, :, 2] = np.arange(1.0, 1 + width), 1.0

    shape = TableShape(
        *(_HALF_STEPS, len(GEOMETRY) + len(factors), width),
        in_rows(geometry + functions.registers),
        jumps_in_steps=any(expr.names for expr in functions.exprs),
    )
    return TableSet(shape, lines.lines_in_common_with(1.0), extent, fill)


def _cohort_ages(
    extent: Extent,
    functions: Functions,
    lines: TimeGrid,
    date: float,
    age: str,
    cells: int,
    oldest: float,
) -> TableSet:
    classes = np.minimum(np.arange(float(capacity(cells))), cells - 1)

    def fill(first: int, out: Array) -> None:
        before, after = _since_birthday(lines, date, first, len(out))
        ages = (np.column_stack([before, after, after])[..., None] + classes).round(AGE_DECIMALS)
        ages = np.minimum(ages + _SIDES[:, None] * 10.0**-AGE_DECIMALS, round(oldest, AGE_DECIMALS))
        _evaluate_into(out, functions.exprs, {age: ages})

    row_of = in_rows(functions.registers)
    shape = TableShape(_THREE_SIDES, len(functions.exprs), len(classes), row_of)
    return TableSet(shape, lines.lines_in_common_with(1.0), extent, fill)


def _stages(
    extent: Extent,
    geometry: RegistersByRow,
    functions: Functions,
    cells: int,
    age: str,
    classes: int,
) -> TableSet:
    """Or a population with neither ages nor stages, whose tables are all constant."""
    width, rows = capacity(cells), geometry + functions.registers

    def fill(first: int, out: Array) -> None:
        out[:, :, : len(GEOMETRY)] = 1.0
        out[:, :, 1] = np.arange(1.0, 1 + width)
        stages = np.minimum(np.arange(float(width)), classes - 1)
        _evaluate_into(out[:, :, len(GEOMETRY) :], functions.exprs, {age: stages})

    return TableSet(TableShape(_ONE_SIDE, len(rows), width, in_rows(rows)), 1, extent, fill)


def _around_lines(
    survey: Survey, functions: tuple[Expr, ...], lines: TimeGrid, first: int, count: int
) -> Array:
    """[half step, function], from the one before that first line."""
    edges = lines.time(np.arange(first - 0.5, first + count, 0.5))
    return survey.pieces.of(functions).between(edges).T


def _time_means(
    extent: Extent, lines: TimeGrid, survey: Survey, *functions: tuple[int, Expr]
) -> TableSet:
    registers, exprs = zip(*functions, strict=True)
    shapes, factors = as_sums(exprs)

    def fill(first: int, out: Array) -> None:
        means = _shared(_around_lines, out.size, survey, shapes, lines, first, len(out))
        out[..., 0] = (means @ factors.T).reshape(len(out), 2, -1)

    shape = TableShape(_HALF_STEPS, len(exprs), 1, in_rows(zip(registers)), jumps_in_steps=True)
    return TableSet(shape, 0, extent, fill)


def _exact_times(
    extent: Extent,
    lines: TimeGrid,
    stops: Stops,
    refinement: int,
    duration: float,
    *functions: tuple[int, Expr],
) -> TableSet:
    registers, exprs = zip(*functions, strict=True)
    decimals = 13 - math.ceil(math.log10(duration))

    def fill(first: int, out: Array) -> None:
        times = lines.time(np.arange(first, first + len(out))).round(decimals)
        places = stops.lines * refinement - first
        inside = (places >= 0) & (places < len(out))
        times[places[inside]] = stops.times[inside]
        sides = np.maximum(times[:, None] + _SIDES * 10.0 ** (1 - decimals), 0.0)
        _evaluate_into(out, exprs, {EXACT_TIME: sides[..., None]})

    shape = TableShape(_THREE_SIDES, len(exprs), 1, in_rows(zip(registers)))
    return TableSet(shape, 0, extent, fill)


def _matrix(grid: Grid, extent: Extent, register: int, kernel: Expr) -> TableSet:
    plan, (inner, outer) = grid.plan, sorted(ages_in(kernel))
    owners = {age: plan.compartments.owner(age).population.name for age in (inner, outer)}
    ramped = with_ramps(plan.dense_kernels[kernel], (inner, outer))

    def fill(first: int, out: Array) -> None:
        for line, matrix in enumerate(out[:, 0], first):
            edges = {age: grid.age_edges(key, line) for age, key in owners.items()}
            fill_matrix(ramped, edges, matrix)

    rows, width = (capacity(grid.cells[owners[age]]) for age in (outer, inner))
    shape = TableShape(_ONE_SIDE, rows, width, ((register, 0),))
    return TableSet(shape, grid.lines.cycle, extent, fill)


def _evaluate_into(out: Array, functions: Iterable[Expr], values: dict[str, Array]) -> None:
    evaluator = Evaluator(values)
    for row, expr in enumerate(functions):
        out[:, :, row] = evaluator(expr)
    out[:] = usable(out)
