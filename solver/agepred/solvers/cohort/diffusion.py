"""The weights that spread one compartment along the strip in a step."""

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.solvers.cohort.cell_means import usable
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.state import State
from agepred.solvers.program.memory import Memory
from agepred.system.equations import Structure


class Diffusion:
    def __init__(self, grid: Grid, state: State) -> None:
        self._grid, self._state, self._record = grid, state, state.record
        population, self._rate = state.population, state.population.diffusion
        ages_move = population.structure is Structure.COHORTS or not grid.lines.even
        # Whether the weights differ between steps of the same length.
        self.varies = "t" in self._rate.names or (ages_move and population.age in self._rate.names)
        self._made_for: tuple[int, float] | None = None

    def prepare(self, step: int, span: float) -> None:
        """For that span within that step. They are exact in time for the second difference."""
        if (wanted := (step if self.varies else 0, span)) == self._made_for:
            return
        self._made_for, self._record["spread_reach"] = wanted, 0
        if not span:
            return
        grid, count = self._grid, self._grid.positions
        modes = 4 * np.sin(np.pi * np.arange(count + 1) / (2 * count)) ** 2
        damping = np.exp(-np.outer(modes, self._rates(step).clip(0)) * span / grid.width**2)
        weights = np.fft.irfft(damping, axis=0)[: count + 1]
        weights[count] /= 2  # the far side of the mirrored ring is reached from both directions
        # Below this the weights are rounding noise, which would seed a spurious invasion.
        weights[weights < max(1e-3 * grid.negligible, 1e-15)] = 0
        weights /= 2 * weights.sum(axis=0) - weights[0]
        reach = int(np.flatnonzero(weights.any(axis=1))[-1])
        self._memory = Memory()
        table = self._memory.table(weights[: reach + 1], self._state.capacity)
        self._record["spread"], self._record["spread_reach"] = table.address, reach

    def _rates(self, step: int) -> Array:
        """By the cell that the animals are in when the step ends, or one for all."""
        grid, rate, population = self._grid, self._rate, self._state.population
        key, age = population.name, population.age
        ends = grid.lines.time(np.array([step, step + 1]))
        if rate.names == {"t"} and grid.plan.time:
            return grid.plan.time.pieces.of([rate]).between(ends)[0]
        if not population.aged or age not in rate.names:
            ages = np.arange(float(self._state.cells if age in rate.names else 1))
            if population.structure is Structure.COHORTS:
                ages += (ends.mean() - (population.birth_date or 0.0)) % 1
            return usable(evaluate(rate, **{age: ages, "t": ends.mean()}))
        before, after = (
            grid.plan.ages[key].pieces.of([rate]).between(edges)[0]
            if rate.names == {age}
            else usable(evaluate(rate, **{age: (edges[1:] + edges[:-1]) / 2, "t": ends.mean()}))
            for edges in grid.lines.age_edges(step, 2, self._state.cells)
        )
        return (after + np.append(after[0], before[:-1])) / 2
