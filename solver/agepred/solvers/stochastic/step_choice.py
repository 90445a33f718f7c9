"""Choosing the grid: steps are halved until that no longer changes the expected numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.limits import LARGEST_POPULATION
from agepred.solvers.stochastic.conditions import Conditions, Paths
from agepred.solvers.stochastic.grid import TimeGrid
from agepred.solvers.stochastic.simulation import Simulation
from agepred.solvers.stochastic.stepping import is_exact
from agepred.system.equations import System
from agepred.system.initial import initial_distribution

_TURNOVER = 0.3  # births per head in a step; beyond it the mean can be right and the variance not
_MOST_CLASSES = 20_000
_ROUNDING = 1e-9  # the error where steps bring none

Trial = tuple[Sequence[System], Conditions]  # a few replicates of one scenario


@dataclass(frozen=True)
class Effort:
    """The most that a grid may cost."""

    steps: int = 20_000
    work: float = 2e7  # steps × classes of one replicate: about a tenth of a second


@dataclass(frozen=True)
class GridChoice:
    grid: TimeGrid
    error: float  # of a total, relative to its largest value
    classes: list[int]  # about how many each population has


def choose_grid(
    trials: Sequence[Trial],
    coarsest: TimeGrid,
    times: Array,
    goal: float,
    checkpoint: Callable[[], None],
    most: Effort,
) -> GridChoice:
    """One grid for all the trials, so that scenarios share their random numbers."""
    systems = [versions[0] for versions, _ in trials]
    affordable = partial(_affordable, systems, times, most)
    if max(_classes(systems, coarsest)) > _MOST_CLASSES:
        cause = "the run is too short, next to the animals' ages, to follow each age class"
        raise InputError(cause, "Lengthen it.", "run.duration")
    every = (one for versions, _ in trials for one in versions)
    if coarsest.complete and all(is_exact(one) for one in every) and _same_jumps(trials):
        return GridChoice(coarsest, _ROUNDING, _classes(systems, coarsest))
    whole = trials[0][1].keys is not None
    grid, (coarse, turnover) = coarsest, _expected(trials, coarsest, times, checkpoint)
    if whole and turnover * max(grid.widths) > _TURNOVER:
        finer = grid.refined(turnover * grid.period / _TURNOVER)
        while not affordable(finer) and len(finer.dates) > 2 * len(grid.dates):
            finer = grid.refined(len(finer.dates) / 3)
        grid, (coarse, _) = finer, _expected(trials, finer, times, checkpoint)
    while True:
        finer = grid.halved()
        fine, _ = _expected(trials, finer, times, checkpoint)
        change = max(map(_difference, coarse, fine))
        # At second order the finer run has a third of the change left, and the coarser 4/3.
        if 4 / 3 * change <= goal or not affordable(finer):
            return GridChoice(grid, 4 / 3 * change, _classes(systems, grid))
        # Half, not a third, as the order is lower while the error is large.
        if change / 2 <= goal or not affordable(finer.halved()):
            return GridChoice(finer, change / 2, _classes(systems, finer))
        grid, coarse = finer, fine


def _same_jumps(trials: Sequence[Trial]) -> bool:
    """A drawn maximum age falls within a step, and so may a jump in a drawn rate. That does no harm
    in a rate of age alone, which is averaged as a whole.
    """
    pairs = (
        (own, versions[0].populations[key])
        for versions, _ in trials
        for one in versions
        for key, own in one.populations.items()
    )
    return all(
        own.max_age == first.max_age
        and (own.death_rate is first.death_rate or own.death_rate.names <= {own.age})
        for own, first in pairs
    )


def _expected(
    trials: Sequence[Trial], grid: TimeGrid, times: Array, checkpoint: Callable[[], None]
) -> tuple[list[Paths], float]:
    """The runs without chance in births and deaths, and the highest mean birth rate per head."""
    runs, turnover = [], 0.0
    for versions, conditions in trials:
        # The moment of an extinction is known only to a step, which would hide the steps' order.
        run = replace(versions[0].run, extinction_threshold=None)
        plain = {id(one): replace(one, run=run) for one in versions}
        simulation = Simulation(
            [plain[id(one)] for one in versions], grid, times, replace(conditions, keys=None)
        )
        runs.append(simulation.run(checkpoint))
        rates = (simulation.born[key] / lived for key, lived in simulation.lived.items() if lived)
        turnover = max([turnover, *rates])
    return runs, turnover


def _difference(coarse: Paths, fine: Paths) -> float:
    """The mean over replicates of the largest change, short of the ceiling on numbers."""
    rough, exact = (np.array(list(paths.values.values())) for paths in (coarse, fine))
    counted = np.maximum.accumulate(exact.max(axis=0)) < LARGEST_POPULATION / 1e6
    largest = np.max(exact, axis=1, initial=1e-9, where=counted)
    changes = np.max(np.abs(rough - exact), axis=1, initial=0, where=counted) / largest
    for key in fine.taken.keys() & coarse.taken.keys():
        gaps = np.max(np.abs(coarse.taken[key] - fine.taken[key]), axis=0, initial=0, where=counted)
        changes = np.vstack([changes, gaps / np.maximum(fine.taken[key][-1], 1e-9)])
    changes = changes.max(axis=0)
    changes[list(coarse.faults)] = 1.0  # long steps can overshoot into a negative rate
    changes[list(fine.faults.keys() & coarse.faults.keys())] = 0.0
    return float(np.nan_to_num(changes.mean(), nan=np.inf))


def _classes(systems: Sequence[System], grid: TimeGrid) -> list[int]:
    counts = []
    for key, population in systems[0].populations.items():
        if not population.aged:
            counts.append(population.classes)
            continue
        starts = (one.populations[key] for one in systems)
        oldest = max(
            initial_distribution(own.initial, own.age, own.max_age, None).age_beyond(1e-6)
            for own in starts
        )
        counts.append(1 + math.ceil(oldest / grid.period * len(grid.dates)))
    return counts


def _affordable(systems: Sequence[System], times: Array, most: Effort, grid: TimeGrid) -> bool:
    steps, classes = (
        int(grid.line(times[-1]) - grid.line(times[0])),
        sorted(_classes(systems, grid)),
    )
    pairs = math.prod(classes[-2:]) / 100  # in a matrix product, a hundred cost as much as a draw
    return steps <= most.steps and steps * (sum(classes) + pairs) <= most.work
