"""The shape that a population's ages or stages settle to when it is rare, uneaten and unhunted."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.expression import Expr, curve, name
from agepred.formulas.piecewise import Piecewise
from agepred.system.equations import Population, Structure, System, uses_animals
from agepred.system.inputs import steps
from agepred.system.life_history import history_of
from agepred.system.stable.life_cycle import LifeCycle, life_cycle
from agepred.system.stable.search import StableState
from agepred.system.stable.state import stable_state

_NEGLIGIBLE = 1e-11  # the share of the oldest that gets no cohort
_MOST_TERMS = 8  # of one polynomial; more would swing between the cells
_CHECKED = polynomial.polyvander(np.linspace(0, 1, 65), _MOST_TERMS - 1)


def stable_shape(
    system: System, population: Population, group: Sequence[str], animals: float = 1.0
) -> tuple[Expr, int]:
    """At time 0, in the age `a`, and with the number of classes. `group` holds all that young or
    moves join it to.
    """
    cycle = life_cycle(system, group)
    if len(group) == 1 and population.aged and cycle.period is None:
        assert population.breeding is not None
        if not uses_animals(population.breeding.fertility):
            return history_of(system, population.name).stable_density(), 1
    if found := _shape(cycle, group.index(population.name), animals if cycle.sums else 1.0):
        return found
    if len(group) > 1:  # the others outgrow it and send it nobody
        return stable_shape(system, population, [population.name], animals)
    remedy = "Give the numbers by age or stage."
    raise InputError("these animals die out, and have no stable distribution", remedy)


@lru_cache(maxsize=2048)
def _shape(cycle: LifeCycle, place: int, animals: float) -> tuple[Expr, int] | None:
    state, member = stable_state(cycle, animals), cycle.members[place]
    numbers = state.numbers[..., member.classes]
    if not numbers.sum() > 1e-14:
        return None
    numbers = numbers / numbers.sum()
    if member.structure is Structure.AGES:
        return _density(cycle, state, numbers[..., 0]), 1
    if member.structure is Structure.STAGES:
        listed = numbers.sum(axis=(0, 1)).tolist()
        return steps(listed, name("a")), len(listed)
    by_age = numbers[0, :, 0]
    listed = by_age[by_age[::-1].cumsum()[::-1] > _NEGLIGIBLE].tolist()
    return steps([*listed, 0.0], name("a")), len(listed)


def _density(cycle: LifeCycle, state: StableState, numbers: Array) -> Expr:
    """A polynomial over each run of equal cells of age, with those cells' numbers."""
    if cycle.period is None:
        starts, ends, numbers = state.edges[:-1], state.edges[1:], numbers[0]
        jumps = [member.max_age for member in cycle.members]
        breaks = np.union1d(find_breakpoints(cycle.rates, "a", 0.0, ends[-1]).breaks, jumps)
    else:
        years = np.arange(1, numbers.shape[1] + 1)[:, None] * cycle.period
        starts, ends = ((years - state.cells[::-1, side]).ravel() for side in (1, 0))
        numbers, breaks = numbers[::-1].T.ravel(), (years - state.lines).ravel()
    last = int(np.flatnonzero(numbers[::-1].cumsum()[::-1] > _NEGLIGIBLE)[-1]) + 1
    widths = ends - starts
    apart = np.abs(np.diff(widths)) > 1e-6 * widths[1:]
    apart |= np.abs(starts[1:] - ends[:-1]) > 1e-12 * ends[:-1]
    apart |= np.isin(np.round(starts[1:], 9), np.round(breaks, 9))
    bounds = np.concatenate([[0], np.flatnonzero(apart) + 1, [len(starts)]])
    firsts, counts = bounds[:-1][bounds[:-1] < last], np.diff(bounds)[bounds[:-1] < last]
    lows, highs = starts[firsts], ends[firsts + counts - 1]
    before = np.append(0.0, highs[:-1])
    gaps = lows - before > 1e-11 * highs  # ages at which nobody was born
    lows = np.where(gaps, lows, before)
    rows = np.arange(len(firsts)) + gaps.cumsum()
    knots, table = np.zeros(rows[-1] + 2), np.zeros((rows[-1] + 2, _MOST_TERMS))
    knots[rows], knots[rows + 1] = lows, highs
    for count in set(counts.tolist()):
        alike = counts == count
        table[rows[alike]] = _through(numbers[firsts[alike, None] + np.arange(count)])
    table[rows] /= (highs - lows)[:, None] ** np.arange(1, _MOST_TERMS + 1)
    if cycle.period is not None:  # an undeclared jump, however small, would shorten the steps
        breaks = knots[1:]
    return curve(Piecewise(knots, table, breaks[breaks <= knots[-1]]), name("a"))


def _through(numbers: Array) -> Array:
    """For each row, the polynomial, never negative, whose integrals over equal cells of [0, 1]
    are nearest those.
    """
    found, left = np.zeros((len(numbers), _MOST_TERMS)), np.arange(len(numbers))
    for terms in range(min(numbers.shape[1], _MOST_TERMS), 0, -1):
        found[left, terms:] = 0
        found[left, :terms] = numbers[left] @ _from_cells(numbers.shape[1], terms).T
        if not len(left := left[(found[left] @ _CHECKED.T).min(axis=1) < 0]):
            break
    return found


@lru_cache
def _from_cells(count: int, terms: int) -> Array:
    """From a polynomial's integrals over equal cells of [0, 1] to its coefficients."""
    powers = polynomial.polyvander(np.linspace(0, 1, count + 1), terms)[:, 1:]
    integrals = np.diff(powers, axis=0) / np.arange(1, terms + 1)
    return np.asarray(np.linalg.pinv(integrals), dtype=float)
