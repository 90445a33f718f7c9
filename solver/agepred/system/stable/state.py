"""The state that a life cycle settles to, extrapolated from two grids."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.expression import ZERO, Expr, substitute
from agepred.formulas.panels import OLDEST
from agepred.system.life_history import outlived_age, time_averaged
from agepred.system.stable.grid import life_grid
from agepred.system.stable.life_cycle import CROWDING, LifeCycle, sum_name
from agepred.system.stable.search import BY_HAND, Search, StableState

_RARE = 1e-9  # animals, or of the stated number if that is below 1
_HAZARD = 30.0  # the cumulative death rate at which a cohort is first given up
_FIRST_YEARS = 128  # for animals that seem never to die
_NEGLIGIBLE = 1e-9  # the share of the animals in the last twentieth of the ages followed
_CLOSE = 1e-3  # between two grids, which leaves about its square after extrapolation
_MOST_WORK = 3e7  # entries of matrices on one grid


def stable_state(cycle: LifeCycle, animals: float = 1.0) -> StableState:
    """At its capacity, if it has a fullness; otherwise when rare.

    Animals that cannot breed at all when rare are taken at the number `animals`.
    """
    found = _stable_state(cycle, _RARE * min(animals, 1.0), True)
    found = found or _stable_state(cycle, animals, False)
    assert found is not None
    return found


@lru_cache(maxsize=2048)  # each scenario of a forecast goes through the same draws
def _stable_state(cycle: LifeCycle, animals: float, rare: bool) -> StableState | None:
    """None if they are too rare to breed."""
    span, search = first_span(cycle), Search(cycle, animals, rare)

    def on_grid(resolution: int) -> StableState | None:
        grid = life_grid(cycle, span, resolution)
        if grid.part.size * cycle.size**2 > _MOST_WORK:
            cause = "too much is joined together to find its stable distribution"
            raise InputError(cause, BY_HAND)
        return search.on_grid(grid)

    with np.errstate(all="ignore"):
        coarse = on_grid(2)
        if coarse and cycle.fullness != ZERO and not coarse.crowding:
            return coarse
        while coarse and cycle.aged and has_tail(cycle, coarse.numbers, span):
            span *= 2
            if span > (limits.AGE_CLASSES * cycle.period if cycle.period else OLDEST):
                cause = "the old outlive the rest for too long to have a stable age distribution"
                raise InputError(cause, f"Give them a death rate or a maximum age. {BY_HAND}")
            coarse = on_grid(2)
        if coarse is None or _is_exact(cycle):
            return coarse
        for resolution in (4, 8, 16, 32):
            if (fine := on_grid(resolution)) is None:
                return None
            found, change = _extrapolated(coarse, fine)
            if change < _CLOSE or 4 * _work(cycle, fine) > _MOST_WORK:
                break
            coarse = fine
    return found


def _is_exact(cycle: LifeCycle) -> bool:
    """Whether nothing changes between birth dates but by steps at the grid's lines."""

    def stepped(rate: Expr) -> bool:
        if rate.op == "curve" and rate.args[0].op == "name":
            return bool(rate.value.coefficients.shape[1] == 1 and rate.names <= {"a", "t"})
        if rate.op in ("<", "<=") and rate.names in ({"a"}, {"t"}):
            return True
        return rate.op != "name" and all(map(stepped, rate.args))

    deaths = (member.mortality for member in cycle.members)
    return cycle.date is not None and not cycle.moves and all(map(stepped, deaths))


def first_span(cycle: LifeCycle) -> float:
    if not cycle.aged:
        return cycle.period or 1.0
    absent = dict.fromkeys([CROWDING, *map(sum_name, range(len(cycle.sums)))], ZERO)
    longest = _FIRST_YEARS * cycle.period if cycle.period else OLDEST
    spans = []
    for member in cycle.members:
        mortality = time_averaged(substitute(member.mortality, absent), cycle.period or 1.0)
        outlived = outlived_age(mortality, "a", 0.0, _HAZARD)
        spans.append(min(member.max_age, outlived, longest))
    return max(spans)


def has_tail(cycle: LifeCycle, numbers: Array, span: float) -> bool:
    if all(member.max_age <= span for member in cycle.members):
        return False
    return not numbers[:, -max(1, numbers.shape[1] // 20) :].sum() < _NEGLIGIBLE


def _work(cycle: LifeCycle, state: StableState) -> float:
    return len(state.cells) * (len(state.edges) - 1) * cycle.size**2


def _extrapolated(coarse: StableState, fine: StableState) -> tuple[StableState, float]:
    """Richardson's extrapolation, on the coarse grid; also the change between the two."""
    numbers = fine.numbers
    if len(numbers) > len(coarse.numbers):
        numbers = numbers[::2] + numbers[1::2]
    if numbers.shape[1] > coarse.numbers.shape[1]:
        numbers = numbers[:, ::2] + numbers[:, 1::2]
    change = np.abs(numbers - coarse.numbers).sum()
    change += abs(fine.crowding - coarse.crowding) / (fine.crowding or 1.0)
    found = replace(
        coarse,
        numbers=((4 * numbers - coarse.numbers) / 3).clip(0),
        growth_rate=(4 * fine.growth_rate - coarse.growth_rate) / 3,
        crowding=max(0.0, (4 * fine.crowding - coarse.crowding) / 3),
    )
    return found, float(change)
