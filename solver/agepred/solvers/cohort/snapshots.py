"""Snapshots of the ages and positions on a grid, and the surfaces made from them."""

import math
from typing import NamedTuple

import numpy as np

from agepred.arrays import Array, Indices
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.state import State
from agepred.solvers.program.memory import Memory
from agepred.solvers.result import Spread, Surface
from agepred.system.equations import Structure

_SHOWN = 1e-4  # ages are shown until the older ones never hold more than this share


def _coarsened(unit: float, wanted: float) -> float:
    """The least multiple of the unit by a power of two that is as large, so that grids nest."""
    return unit * 2.0 ** math.ceil(math.log2(wanted / unit) - 1e-9)


class Resolution(NamedTuple):
    """Of a grid's snapshots."""

    steps: Indices
    positions_per_bin: int
    most_age_bins: int


def choose_resolution(grid: Grid) -> Resolution:
    most, ages = (256, 200) if grid.positions == 1 else (100, 64)
    lines, end = grid.lines, grid.lines.time_at(grid.final_step)
    interval = _coarsened(lines.period, max(end / most, lines.period if lines.even else 0.0))
    times = interval * np.arange(math.ceil(end / interval - 1e-9), dtype=float)
    # On lines that every grid has, where there are enough of them, so as to extrapolate.
    apart = grid.refinement if not lines.even and grid.sequence.end >= most / 4 else 1
    steps = apart * np.rint(lines.places(times) / apart).astype(np.int64)
    steps = np.append(steps, grid.final_step)
    per_bin = math.gcd(int(_coarsened(1, max(grid.positions / 160, 1))), grid.positions)
    return Resolution(steps if lines.even else np.unique(steps), per_bin, ages)


class Snapshots:
    """Of one population, as [snapshot, position bin, age bin]. The last bin has everyone older."""

    def __init__(
        self, state: State, grid: Grid, resolution: Resolution, shown_age: float, memory: Memory
    ) -> None:
        self._grid, self._resolution, self._state = grid, resolution, state
        population, lines = state.population, grid.lines
        unit, least, shown = 1.0, 1.0, float(state.cells)
        if population.aged:
            unit, least = lines.period, lines.period / lines.cycle
            shown = min(state.cells * least, shown_age, population.max_age)
        self.bin_width = _coarsened(unit, max(shown / resolution.most_age_bins, least))
        bins = math.ceil(shown / self.bin_width - 1e-9) * (
            population.structure is not Structure.NONE
        )
        shape = (len(resolution.steps), grid.positions // resolution.positions_per_bin, bins + 1)
        buffer = memory.floats(math.prod(shape))
        self._all: Array = buffer.values.reshape(shape)
        record = state.record
        record["snapshots"], record["age_bins"] = buffer.address, bins + 1
        record["bin_width"] = self.bin_width
        self.taken = 0

    @property
    def _numbers(self) -> Array:
        return self._all[: self.taken]

    @property
    def _steps(self) -> Indices:
        return self._resolution.steps[: self.taken]

    def _shown_bins(self) -> int:
        state, count = self._state, self._all.shape[2] - 1
        if state.population.structure is Structure.STAGES:
            return count
        numbers = self._numbers[:: max(1, self.taken // 24)].sum(axis=1)
        older = numbers[:, ::-1].cumsum(axis=1)[:, ::-1]
        share = (older / np.maximum(older[:, :1], 1e-300)).max(axis=0, initial=0.0)[:-1]
        if not state.population.aged:
            count = min(count, math.ceil(min(state.population.max_age, 1e9) / self.bin_width))
        else:
            ages = self.bin_width * np.arange(count)
            share *= self._grid.plan.importance[state.population.name].at(ages - self._grid.step)[0]
        (matters,) = (share > _SHOWN).nonzero()
        return min(count, int(matters[-1]) + 2 if len(matters) else 2)

    def shown_age(self) -> float:
        return self._shown_bins() * self.bin_width

    def surfaces(self, coarse: "Snapshots | None") -> tuple[Surface | None, Spread | None]:
        """`coarse` are those of the grid with twice the step."""
        grid, population = self._grid, self._state.population
        length, per_bin = grid.plan.system.length, self._resolution.positions_per_bin
        time = grid.lines.time(self._steps)
        surface = by_age = None
        if population.structure is not Structure.NONE:
            bins = self._shown_bins()
            edges = self.bin_width * np.arange(bins + 1, dtype=float)
            edges = np.minimum(edges, population.max_age) if population.aged else edges
            by_age = self._numbers[..., :bins] / (per_bin * (edges[1:] - edges[:-1]))
            if coarse and not grid.plan.rough:
                self._correct(by_age, coarse)
            surface = Surface(time, edges, by_age.mean(axis=1) * length if length else by_age[:, 0])
        if length is None:
            return surface, None
        places = np.linspace(0, length, self._all.shape[1] + 1)
        return surface, Spread(time, places, self._numbers.sum(axis=2) / per_bin, by_age)

    def _correct(self, numbers: Array, coarse: "Snapshots") -> None:
        """Multiply the fine numbers by the factor that extrapolation gives on the coarse bins.

        A factor, not a difference, so that densities cannot go negative.
        """
        ages = int(coarse.bin_width / self.bin_width + 1e-9)
        places = self._all.shape[1] // coarse._all.shape[1]
        _, frames, theirs = np.intersect1d(self._steps, 2 * coarse._steps, True, True)
        # Between two snapshots of an uneven grid, the error changes too abruptly to interpolate.
        if not ages or len(frames) < (2 if self._grid.lines.even else self.taken):
            return
        groups = min(
            -(-numbers.shape[2] // ages), coarse._all.shape[2] - 1, (self._all.shape[2] - 1) // ages
        )
        matched = _joined(_joined(self._all[frames, :, : groups * ages], 2, ages), 1, places)
        matched *= coarse._resolution.positions_per_bin / (
            places * self._resolution.positions_per_bin
        )
        factor = np.minimum(coarse._all[theirs, :, :groups], 2 * matched)
        factor /= -3 * matched - 1e-300
        factor += 4 / 3
        if len(frames) < self.taken:
            place = np.interp(self._steps, self._steps[frames], np.arange(len(frames)))
            below = np.minimum(place.astype(int), len(frames) - 2)
            factor = factor[below] + (place - below)[:, None, None] * np.diff(factor, axis=0)[below]
        if places > 1:
            factor = factor.repeat(places, axis=1)
        for offset in range(ages):
            part = numbers[..., offset : groups * ages : ages]
            part *= factor[..., : part.shape[2]]


def _joined(values: Array, axis: int, size: int) -> Array:
    if size == 1:
        return values
    parts = [values[(slice(None),) * axis + (slice(i, None, size),)] for i in range(size)]
    return np.asarray(sum(parts[1:], parts[0]))
