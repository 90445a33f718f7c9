"""Finding equilibria: which populations to try together, and where to start looking.

No search of this kind can prove that it has found them all, and nothing built on it may say so.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from agepred.analysis.equilibria.groups import (
    Group,
    could_persist,
    groups_of,
    links_of,
    reached,
    stocked,
)
from agepred.analysis.equilibria.stability import RARE, Dynamics, Located, present_in
from agepred.arrays import Array
from agepred.system.equations import System

_DECADE = math.log(10)
CONTINUED_REACH = 1.0  # in the logs: a guess that is further out may be of another equilibrium
_EVERY_SET_UP_TO = 5  # species; the sets double with each one more


def tries_every_set(system: System) -> bool:
    return len(_seeds(system)) <= _EVERY_SET_UP_TO


def _seeds(system: System) -> list[frozenset[str]]:
    """The smallest sets that send no animals outside themselves."""
    links = links_of(system)
    return list(dict.fromkeys(frozenset(reached([key], links)) for key in system.populations))


def find_states(dynamics: Dynamics) -> list[Any]:
    """From the emptiest to the fullest, and then in order of the totals."""
    system, seeds = dynamics.system, _seeds(dynamics.system)
    always = frozenset(stocked(system))
    found: dict[frozenset[str], list[Located]] = {}

    def search(names: frozenset[str]) -> list[Located]:
        if names not in found:
            present = tuple(key for key in system.populations if key in names)
            smaller = [state for key, states in found.items() if key < names for state in states]
            viable = could_persist(system, present)
            found[names] = dynamics.find(present, smaller) if viable and present else []
            if not present:
                found[names] = [dynamics.solve(dict.fromkeys(system.populations, RARE))]
        return found[names]

    every = tries_every_set(system)
    for size in range(len(seeds) + 1 if every else 2):
        for chosen in combinations(seeds, size):
            search(always.union(*chosen))
    if not every:
        _assemble(dynamics, seeds, always, search)
    order = list(system.populations)

    def rank(state: Located) -> tuple[Any, ...]:
        present = present_in(state.totals)
        return len(present), [order.index(key) for key in present], tuple(state.totals.values())

    return sorted((state for states in found.values() for state in states), key=rank)


def continued(dynamics: Dynamics, guesses: Sequence[Mapping[str, float]]) -> list[Any]:
    """The equilibrium near each guess; none at all if one is lost, or two run together."""
    states: list[Located] = []
    for guess in guesses:
        state = dynamics.solve(guess, CONTINUED_REACH)
        if state is None or present_in(state.totals) != present_in(guess):
            return []
        if any(same_totals(state, other) for other in states):
            return []
        states.append(state)
    return states


def _assemble(
    dynamics: Dynamics, seeds: list[frozenset[str]], start: frozenset[str], search: Any
) -> None:
    """In a large web: everyone, and the sets met as the fastest invader is let in each time.

    Where the newcomer cannot live with them all, it is tried in the place of one, then of two.
    """
    search(start.union(*seeds))
    names, visited = start, set[frozenset[str]]()
    while (states := search(names)) and names not in visited:
        visited.add(names)
        absent = groups_of(dynamics.system, dynamics.system.populations.keys() - names)
        rates = {group: dynamics.invasion(states[-1], group).value.real for group in sorted(absent)}
        if not rates or rates[fastest := max(rates, key=rates.__getitem__)] <= 0:
            return
        residents = [seed for seed in seeds if seed <= names]
        kept = (c for n in range(3) for c in combinations(residents, max(len(residents) - n, 0)))
        trials = (start.union(reached(fastest, links_of(dynamics.system)), *c) for c in kept)
        names = next((trial for trial in trials if search(trial)), names)


def same_totals(one: Located, other: Located) -> bool:
    return all(math.isclose(n, other.totals[key], rel_tol=1e-6) for key, n in one.totals.items())


def scattered(
    units: Sequence[Group], centre: Array, smaller: Sequence[Located], count: int
) -> Array:
    """[unit, start]: about the starting numbers, and about the equilibria that lack the fewest."""
    size = len(units)
    # An additive recurrence with the generalised golden ratio fills any number of dimensions.
    ratio = 2.0
    for _ in range(20):
        ratio = (1 + ratio) ** (1 / (size + 1))
    even = 2 * ((0.5 + np.outer(ratio ** -np.arange(1.0, size + 1), np.arange(count))) % 1) - 1
    starts = [centre[:, None] + even * _DECADE * np.resize([1, 2, 3, 8], count)]
    known = [[sum(state.totals[key] for key in unit) for unit in units] for state in smaller]
    known.sort(key=lambda totals: sum(total <= len(units) * RARE for total in totals))
    for totals in np.array(known[: size + 2]):
        if (there := totals > 1e6 * RARE).any():
            own = np.log(totals)[:, None] + [-0.02, -0.4, -1.5]
            starts.append(np.where(there[:, None], own, centre[:, None] + [-3.0, -1.0, 0.0]))
    return np.hstack(starts)
