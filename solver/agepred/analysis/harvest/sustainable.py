"""The yield at equilibrium under each harvest rate, and the rate that gives most."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.optimize import minimize_scalar

from agepred.analysis.sweeps.targets import attractor_totals, find_target, notes_on, read_all
from agepred.analysis.variables import with_values
from agepred.arrays import Array
from agepred.errors import InputError, RunError
from agepred.parallel.interface import Failed, checkpoint
from agepred.parallel.phases import ProgressPhases
from agepred.project.schema import Project


def summit(rates: Array, values: Array, function: Callable[[float], float]) -> float | None:
    """None if there are no values, or the highest is at the end of the range."""
    place = int(np.nan_to_num(values).argmax())
    if np.isnan(values).all() or place == len(rates) - 1:
        return None
    found = minimize_scalar(
        lambda rate: -np.nan_to_num(function(rate)),
        bounds=(rates[max(place - 1, 0)], rates[place + 1]),
        options={"xatol": 1e-7 * rates[-1]},
    )
    if values[0] > 0 and values[0] >= -found.fun:  # other harvests already take enough
        return 0.0
    return float(found.x) if found.fun < 0 else None


def _at_equilibrium(
    flat: Project,
    name: str,
    sums: tuple[list[str], ...],
    rate: float,
    near: dict[str, float] | None = None,
) -> tuple[float, ...]:
    wanted = [key for keys in sums for key in keys]
    found = read_all(with_values(flat, {name: rate}), wanted, near=near)
    return tuple(sum(found[key].value for key in keys) if keys else math.nan for keys in sums)


class Equilibria:
    """The yield, the biomass and the spawning stock of the whole study, with its crowding."""

    def __init__(
        self, flat: Project, name: str, stock: list[str], weight: str, spawners: str
    ) -> None:
        counted = [weight] if weight else stock
        self._sums = (
            [f"yield_{key}" for key in counted],
            [f"equilibrium_{key}" for key in counted],
            [f"equilibrium_{spawners}"] if spawners else [],
        )
        self._flat, self._name, self._exists = flat, name, True
        self._read = partial(_at_equilibrium, replace(flat, file=""), name, self._sums)
        self._known: dict[float, tuple[float, ...]] = {}

    def prepare(self, rates: Array, stages: ProgressPhases) -> list[str]:
        """Returns the notes on them."""
        try:
            find_target(self._flat, self._sums[0][0])
        except InputError as error:
            self._exists = False
            return [f"There is no sustainable yield to find: {error.cause}. {error.remedy}"]
        found = stages.map("Finding equilibria", 0.7, self._read, rates.tolist())
        if failures := [each.reason for each in found if isinstance(each, Failed)]:
            raise RunError(f"An equilibrium could not be found: {failures[0]}")
        self._known = {r: v for r, v in zip(rates, found, strict=True) if not isinstance(v, Failed)}
        if not any(values[1] > 0 for values in self._known.values()):
            self._exists = False
            return [
                "There is no sustainable yield to find: the stock settles at no equilibrium with "
                "animals in it. That needs growth when it is rare, and crowding, such as a "
                "carrying capacity."
            ]
        return list(notes_on(self._flat, self._sums[1]))

    def best_rate(self, rates: Array) -> float | None:
        """The equilibrium at the best of those rates is followed, with no new search for others."""
        yields = np.array([self.at(rate)[0] for rate in rates])

        @cache
        def near() -> dict[str, float] | None:
            best = float(rates[np.nanargmax(yields)])
            return attractor_totals(with_values(self._flat, {self._name: best}))

        return summit(rates, yields, lambda rate: self._read(rate, near())[0])

    def at(self, rate: float) -> tuple[float, ...]:
        if not self._exists:
            return (math.nan,) * 3
        if rate not in self._known:
            checkpoint()
            self._known[rate] = self._read(rate)
        return self._known[rate]
