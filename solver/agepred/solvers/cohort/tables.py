"""The functions of age and time, tabulated at a grid's lines.

Tables that repeat are made once. Others are made for a window of lines that moves with the run.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import Evaluator
from agepred.formulas.expression import Expr
from agepred.solvers.cohort.assembler import Holds
from agepred.solvers.cohort.cell_means import usable
from agepred.solvers.cohort.compartments import AGE_DECIMALS, EXACT_TIME
from agepred.solvers.cohort.dense_kernels import fill_matrix, with_ramps
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.kernel.means import describe_cohorts
from agepred.system.equations import Population, Structure, ages_in

# Which of a line's tables serves before it, exactly at it, and after it.
_ONE_SIDE, _HALF_STEPS, _THREE_SIDES = (0, 0, 0), (0, 1, 1), (0, 1, 2)
_GEOMETRY = ("survival", "upper edges", "widths")
_HALVES = np.array([0.0, 0.5, 1.0])
_SIDES = np.array([-1.0, 0.0, 1.0])


@dataclass
class TableSet:
    """`fill(first line, out)` writes [line, side, row, cell]. With `period` 0 it never repeats."""

    sides: tuple[int, int, int]
    rows: int
    width: int
    period: int
    fill: Callable[[int, Array], None]
    row_of: dict[int, int] = field(default_factory=dict)  # by register
    jumps_in_steps: bool = False  # so that the rates that close a step cannot open the next

    def hold(self, functions: Iterable[list[int]], first_row: int = 0) -> "TableSet":
        for row, registers in enumerate(functions, first_row):
            self.row_of |= dict.fromkeys(registers, row)
        return self


class Tables:
    def __init__(self, grid: Grid, ranks: dict[Expr, int]) -> None:
        self._grid, self._plan, self._ranks = grid, grid.plan, ranks
        self._program = grid.plan.program

    def sets(self) -> list[TableSet]:
        program, sets = self._program, []
        for population in self._plan.system.populations.values():
            if population.aged:
                sets.append(self._density(population))
            elif population.structure is Structure.COHORTS:
                sets += [self._cohort_means(population), *self._cohort_ages(population)]
            else:
                sets.append(self._stages(population))
        if "t" in program.tables:
            sets.append(self._time_means(self._plan.tables("t")))
        if EXACT_TIME in program.tables:
            sets.append(self._exact_times(self._plan.tables(EXACT_TIME)))
        return sets + [self._matrix(*pair) for pair in program.holding(Holds.MATRIX)]

    def _geometry(self, population: Population) -> list[list[int]]:
        registers = self._program.geometry[population.name]
        return [registers.get(kind, []) for kind in _GEOMETRY]

    def _density(self, population: Population) -> TableSet:
        grid, plan, key = self._grid, self._plan, population.name
        cells, pieces, functions = grid.cells[key], plan.ages[key].pieces, plan.means[key]
        parts = [(pieces.of(list(functions)), len(_GEOMETRY), len(functions))]
        factors, rows = {}, len(_GEOMETRY) + len(functions)
        for register, (age, kernel) in self._program.holding(Holds.FACTOR):
            if plan.compartments.owner(age).population is population:
                rank, factors[register] = self._ranks[kernel], rows
                parts.append((plan.crosses[kernel].fitted_factor(age, pieces), rows, rank))
                rows += -(-rank // 4) * 4

        def fill(first: int, out: Array) -> None:
            out = out[:, 0]
            edges = grid.lines.age_edges(first, len(out), cells, pieces.knots[-1])
            for fitted, row, count in parts:
                weights = fitted.fill(edges, out, row, count)
            describe_cohorts(edges, weights, out)

        tables = TableSet(_ONE_SIDE, rows, grid.capacity(key), grid.lines.cycle, fill, factors)
        return tables.hold([*self._geometry(population), *functions.values()])

    def _since_birthday(
        self, population: Population, first: int, count: int
    ) -> tuple[Array, Array]:
        """At each line, just before it and from then on."""
        times = self._grid.lines.time(np.arange(first, first + count))
        after = (times - (population.birth_date or 0.0)) % 1
        on_the_day = np.abs(after - 0.5) > 0.5 - 1e-10 - 1e-12 * np.abs(times)
        return np.where(on_the_day, 1.0, after), np.where(on_the_day, 0.0, after)

    def _cohort_means(self, population: Population) -> TableSet:
        """Over the half step on either side of each line."""
        grid, plan, key = self._grid, self._plan, population.name
        functions, classes = plan.means[key], np.arange(float(grid.capacity(key)))
        fitted = plan.ages[key].pieces.of([*functions, plan.fixed_deaths[key]])

        def fill(first: int, out: Array) -> None:
            lines, sizes = np.arange(first - 1, first + len(out)), grid.lines.step_sizes
            steps = sizes[lines % len(sizes)][:, None]
            ages = self._since_birthday(population, first - 1, len(lines))[1][:, None] + classes
            edges = ages[..., None] + steps[..., None] * _HALVES
            means = fitted.between(edges.reshape(len(lines), -1))  # every third range is a gap
            tabulated = out[:, :, len(_GEOMETRY) :]
            tabulated[:, 0], tabulated[:, 1] = means[:-1, :, 1::3], means[1:, :, 0::3]
            deaths = np.maximum(means[:-1, -1, 0::3] + means[:-1, -1, 1::3], 0.0)
            out[:, 0, 0, 1:] = np.exp(-0.5 * steps[:-1] * deaths[:, :-1])
            out[:, :, 1], out[:, :, 2] = np.arange(1.0, 1 + out.shape[-1]), 1.0

        rows, period = len(_GEOMETRY) + fitted.count, grid.lines.lines_in_common_with(1.0)
        tables = TableSet(_HALF_STEPS, rows, grid.capacity(key), period, fill)
        tables.jumps_in_steps = any(expr.names for expr in functions)
        return tables.hold([*self._geometry(population), *functions.values()])

    def _cohort_ages(self, population: Population) -> list[TableSet]:
        grid, key = self._grid, population.name
        if not (functions := self._plan.exact[key]):
            return []
        classes = np.minimum(np.arange(float(grid.capacity(key))), grid.cells[key] - 1)
        oldest = round(max(population.max_age, population.classes), AGE_DECIMALS)

        def fill(first: int, out: Array) -> None:
            before, after = self._since_birthday(population, first, len(out))
            ages = (np.column_stack([before, after, after])[..., None] + classes).round(
                AGE_DECIMALS
            )
            ages = np.minimum(ages + _SIDES[:, None] * 10.0**-AGE_DECIMALS, oldest)
            _evaluate_into(out, functions, {population.age: ages})

        period = grid.lines.lines_in_common_with(1.0)
        tables = TableSet(_THREE_SIDES, len(functions), len(classes), period, fill)
        return [tables.hold(functions.values())]

    def _stages(self, population: Population) -> TableSet:
        """Or a population with neither ages nor stages, whose tables are all constant."""
        functions, width = self._plan.means[population.name], self._grid.capacity(population.name)
        stages = np.minimum(np.arange(float(width)), population.classes - 1)

        def fill(first: int, out: Array) -> None:
            out[:, :, : len(_GEOMETRY)] = 1.0
            out[:, :, 1] = np.arange(1.0, 1 + width)
            _evaluate_into(out[:, :, len(_GEOMETRY) :], functions, {population.age: stages})

        tables = TableSet(_ONE_SIDE, len(_GEOMETRY) + len(functions), width, 1, fill)
        return tables.hold([*self._geometry(population), *functions.values()])

    def _time_means(self, functions: dict[int, Expr]) -> TableSet:
        assert self._plan.time is not None
        fitted = self._plan.time.pieces.of(list(functions.values()))

        def fill(first: int, out: Array) -> None:
            edges = self._grid.lines.time(np.arange(first - 0.5, first + len(out), 0.5))
            out[..., 0] = fitted.between(edges).T.reshape(len(out), 2, -1)

        tables = TableSet(_HALF_STEPS, len(functions), 1, 0, fill, jumps_in_steps=True)
        return tables.hold([register] for register in functions)

    def _exact_times(self, functions: dict[int, Expr]) -> TableSet:
        grid, stops = self._grid, self._grid.sequence.stops
        decimals = 13 - math.ceil(math.log10(self._plan.system.run.duration))

        def fill(first: int, out: Array) -> None:
            times = grid.lines.time(np.arange(first, first + len(out))).round(decimals)
            lines = stops.lines * grid.refinement - first
            inside = (lines >= 0) & (lines < len(out))
            times[lines[inside]] = stops.times[inside]
            sides = np.maximum(times[:, None] + _SIDES * 10.0 ** (1 - decimals), 0.0)
            _evaluate_into(out, functions.values(), {EXACT_TIME: sides[..., None]})

        tables = TableSet(_THREE_SIDES, len(functions), 1, 0, fill)
        return tables.hold([register] for register in functions)

    def _matrix(self, register: int, kernel: Expr) -> TableSet:
        grid, (inner, outer) = self._grid, sorted(ages_in(kernel))
        owners = {age: self._plan.compartments.owner(age).population.name for age in (inner, outer)}
        ramped = with_ramps(self._plan.dense_kernels[kernel], (inner, outer))

        def fill(first: int, out: Array) -> None:
            for line, matrix in enumerate(out[:, 0], first):
                edges = {age: grid.age_edges(key, line) for age, key in owners.items()}
                fill_matrix(ramped, edges, matrix)

        rows, width = grid.capacity(owners[outer]), grid.capacity(owners[inner])
        return TableSet(_ONE_SIDE, rows, width, grid.lines.cycle, fill, {register: 0})


def _evaluate_into(out: Array, functions: Iterable[Expr], values: dict[str, Array]) -> None:
    evaluator = Evaluator(values)
    for row, expr in enumerate(functions):
        out[:, :, row] = evaluator(expr)
    out[:] = usable(out)
