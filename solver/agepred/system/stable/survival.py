"""The share of each cohort that is left at each step of its life, and in which class."""

import math
from functools import cached_property

import numpy as np

from agepred.arrays import Array
from agepred.system.stable.class_rates import ClassRates
from agepred.system.stable.grid import LifeGrid
from agepred.system.stable.life_cycle import LifeCycle


class Survival:
    """Arrays are [class now, class of birth, cohort, step].

    Where no animal ever changes class they lack the first axis, and stand for diagonal matrices.
    """

    def __init__(
        self,
        cycle: LifeCycle,
        grid: LifeGrid,
        between: ClassRates,
        on_date: ClassRates,
        spared: Array | float,
    ) -> None:
        """`spared` is the share of each class that culls leave at the start of each step."""
        self._grid = grid
        hazard, entering = between.mortality() * grid.widths, spared * between.within_life()
        if cycle.mixed:
            steps = _mixing_steps(cycle, grid, between, hazard)
            whole = steps * spared
            whole[..., grid.at_date] = product(on_date.kept(), whole[..., grid.at_date])
            lived = _running_product(whole)
            first, entering = np.eye(cycle.size)[..., None], entering[:, None]
        else:
            steps = np.exp(-hazard)
            whole = steps * spared
            whole[..., grid.at_date] *= np.einsum("iics->ics", on_date.kept())
            self.last_years_hazard = hazard[:, 0, -len(grid.part_lengths) :].sum(axis=-1)
            lived, first = whole.cumprod(axis=-1), np.ones(1)
        self.unculled = np.empty_like(lived)  # at the start of each step
        self.unculled[..., 0], self.unculled[..., 1:] = first, lived[..., :-1]
        self._before = entering * self.unculled
        self._after = steps * self._before if lived.ndim == 3 else product(steps, self._before)
        self.at_end = lived[..., -1:]
        self.is_defined = bool(np.isfinite(self._after).all())

    @cached_property
    def during(self) -> Array:
        """The time lived in each step."""
        return (self._before + self._after) * (self._grid.widths / 2)

    @cached_property
    def on_dates(self) -> Array:
        return self._after[..., self._grid.at_date]

    @cached_property
    def at_start(self) -> Array:
        return self._grid.at_time_0(self._before)


def product(matrices: Array, lived: Array) -> Array:
    """Of the two matrices of each cohort and step."""
    if lived.ndim == 3 or len(lived) == 1:
        return matrices * lived
    return _swapped(_stacked(matrices) @ _stacked(lived))


def _swapped(matrices: Array) -> Array:
    return matrices.transpose(2, 3, 0, 1)


def _stacked(matrices: Array) -> Array:
    """With the classes last, as `@` needs."""
    return _swapped(matrices).copy()


def _mixing_steps(cycle: LifeCycle, grid: LifeGrid, between: ClassRates, hazard: Array) -> Array:
    """Strang splitting: half the deaths, then the moves, then the other half."""
    half = np.exp(-hazard / 2)
    flows = between.moves() if cycle.moves else None
    if not cycle.aged and cycle.date is None:
        flows = between.young() + (0 if flows is None else flows)
    mixing = np.eye(cycle.size)[..., None, None]
    if flows is not None:
        mixing = _swapped(_exponential(_stacked(flows * grid.widths)))
    return np.asarray(half[:, None] * mixing * half)


def _running_product(steps: Array) -> Array:
    """With later steps on the left."""
    found, reach = _stacked(steps), 1
    while reach < found.shape[1]:
        found[:, reach:] = found[:, reach:] @ found[:, :-reach]
        reach *= 2
    return _swapped(found)


def _exponential(matrices: Array) -> Array:
    """By scaling and squaring, all at once. SciPy's is slow to import and takes them one by one."""
    norm = float(np.nan_to_num(np.abs(matrices).sum(axis=-2).max()))
    squarings = max(0, math.ceil(math.log2(8 * norm + 1e-300)))
    identity = found = np.eye(matrices.shape[-1])
    for order in range(8, 0, -1):
        found = identity + matrices / (order * 2.0**squarings) @ found
    for _ in range(squarings):
        found = found @ found
    return found
