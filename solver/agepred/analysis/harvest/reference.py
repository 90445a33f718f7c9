"""Fmax, F0.1, F at a share of unfished spawning, and the maximum sustainable yield."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from agepred.analysis.harvest.per_recruit import PerRecruit, per_recruit
from agepred.analysis.harvest.stock import (
    choose_measures,
    fished_stock,
    harvest_rates,
    left_out,
    steadily_fished,
)
from agepred.analysis.harvest.sustainable import Equilibria, summit
from agepred.analysis.sweeps.sweep import working_copy
from agepred.analysis.variables import Variable, find_variable
from agepred.arrays import Array
from agepred.errors import InputError
from agepred.parallel.choosing import choose_executor
from agepred.parallel.interface import Executor, Watcher, checkpoint
from agepred.parallel.phases import ProgressPhases
from agepred.project.schema import BASELINE, Project

KIND = "reference"
_POINTS = 21
_FISHED_OUT = 0.05  # of the unfished spawning: the usual range goes this far
_LEVEL = 0.3  # or until a doubling adds only this share to the loss, as where there is a refuge


@dataclass(frozen=True)
class ReferencePoint:
    rate: float
    yield_per_recruit: float
    spawners_per_recruit: float
    # At equilibrium; NaN without one.
    yearly_yield: float
    biomass: float  # in the measure that the yield is in, or else in numbers
    spawning_stock: float  # NaN unless spawners are a measure


@dataclass(frozen=True)
class ReferencePoints:
    """The answer of `reference_points`.

    Attributes
    ----------
    points : dict
        By the keys "unfished", "now", "Fmax", "F0.1", "Fspr" and "Fmsy", those that lie within
        the range. Each has its `rate`, `yield_per_recruit` and `spawners_per_recruit`, and at
        equilibrium its `yearly_yield`, `biomass` and `spawning_stock`.
    curve : tuple
        The same figures at evenly spaced rates.
    variable : Variable
        What was varied as the harvest rate, with its `name`.
    stock : tuple of str
        The populations that it takes, with those joined to them.
    weight : str
        The measure that yields are in. It is empty where they are in numbers.
    spawners : str
        The measure of spawners. It is empty where they are the young of a lifetime.
    share : float
        The share of the unfished spawners per recruit that "Fspr" leaves.
    error : float
        The estimated relative error of the figures per recruit.
    scenario : str
        Its name.
    complete : bool
        Always True.
    notes : tuple of str
        Sentences on what was left out.

    Examples
    --------
    >>> found = agepred.reference_points(agepred.example("haddock"), workers=1)
    >>> found.weight, round(found.points["F0.1"].rate, 3)
    ('biomass', 0.403)
    """

    scenario: str
    variable: Variable
    stock: tuple[str, ...]
    weight: str
    spawners: str
    share: float
    points: dict[str, ReferencePoint]
    curve: tuple[ReferencePoint, ...]
    error: float
    notes: tuple[str, ...] = ()
    complete: bool = True


def reference_points(
    project: Project,
    vary: str | None = None,
    *,
    highest: float | None = None,
    weight: str | None = None,
    spawners: str | None = None,
    share: float = 0.4,
    scenario: str = BASELINE,
    workers: int | None = None,
) -> ReferencePoints:
    """Find the harvest rates by which a fishery or a hunt is judged.

    Parameters
    ----------
    project : Project
        The study.
    vary : str, optional
        The parameter or input that is the harvest rate F. The default is the first that is one.
    highest : float, optional
        The highest F to try. The default leaves less than 5% of the unfished spawning.
    weight : str, optional
        The measure that yields are in, or "" for numbers. The default is a measure with weights.
    spawners : str, optional
        The measure of spawners, or "" for the young of a lifetime. The default is a measure with
        "spawn" or "ssb" in its name.
    share : float, default 0.4
        The share of the unfished spawners per recruit that "Fspr" leaves.
    scenario : str, default "baseline"
        Its name.
    workers : int, optional
        The number of cores. The default is all of them.

    Returns
    -------
    ReferencePoints

    Raises
    ------
    InputError
        If nothing in the study is a harvest rate, or a name is wrong.

    Examples
    --------
    >>> found = agepred.reference_points(agepred.example("haddock"), "F", workers=1)
    >>> round(found.points["Fmax"].rate, 3), round(found.points["Fmsy"].rate, 3)
    (0.558, 0.393)
    """
    with choose_executor(workers) as executor:
        return find_points(project, vary, highest, weight, spawners, share, scenario, executor)


def find_points(
    project: Project,
    vary: str | None,
    highest: float | None,
    weight: str | None,
    spawners: str | None,
    share: float,
    scenario: str,
    executor: Executor,
    watcher: Watcher | None = None,
) -> ReferencePoints:
    if not 0 < share < 1:
        raise InputError(f"{share:g} is not a share", "Give 0.4 for 40%.", "share")
    flat, stages = working_copy(project, scenario), ProgressPhases(executor, watcher)
    variable, stock = _harvest_rate(flat, vary)
    if highest is not None and not 0 < highest <= (variable.highest or 1e9):
        remedy = f"Give more than 0, up to {variable.highest or 1e9:g}."
        raise InputError(f"{highest:g} is out of range", remedy, "highest")
    converted, system = steadily_fished(flat, variable.name, variable.value)
    weight, spawners = choose_measures(flat, system, stock, weight, spawners)

    @cache
    def recruit(rate: float) -> PerRecruit:
        checkpoint()
        return per_recruit(*steadily_fished(flat, variable.name, rate), stock, weight, spawners)

    def per_recruit_rates() -> tuple[Array, dict[str, float | None]]:
        rates = np.linspace(0, highest or _usual_highest(variable, recruit, share), _POINTS)
        return rates, _per_recruit_rates(rates, recruit, share)

    rates, named = stages.here("Following one recruit", per_recruit_rates)
    settled = Equilibria(flat, variable.name, stock, weight, spawners)
    notes = [*left_out(flat, converted, system, stock), *settled.prepare(rates, stages)]
    named = {"unfished": 0.0, "now": variable.value, **named}
    named["Fmsy"] = stages.here("Finding the largest yield", partial(settled.best_rate, rates))

    def point(rate: float) -> ReferencePoint:
        return ReferencePoint(rate, recruit(rate).catch, recruit(rate).spawners, *settled.at(rate))

    return ReferencePoints(
        scenario,
        variable,
        tuple(stock),
        weight,
        spawners,
        share,
        {key: point(rate) for key, rate in named.items() if rate is not None},
        tuple(map(point, rates.tolist())),
        max(recruit(rate).error for rate in rates),
        tuple(notes),
    )


def _harvest_rate(flat: Project, name: str | None) -> tuple[Variable, list[str]]:
    for variable in [find_variable(flat, name)] if name else harvest_rates(flat):
        if stock := fished_stock(flat, variable):
            return variable, stock
    raise InputError(
        f"{name} is not a harvest rate" if name else "the study has no harvest rate",
        "Name a parameter that multiplies a population's harvest, or a fixed share that is removed "
        "every year. For quotas and rules, use Find the best plan (agepred optimise).",
        "vary",
        flat.file,
    )


def _usual_highest(
    variable: Variable, recruit: Callable[[float], PerRecruit], share: float
) -> float:
    most, rate = variable.highest or math.inf, variable.value or 0.125
    for _ in range(6):
        before, rate = recruit(rate).spawners, min(2 * rate, most)
        if before - recruit(rate).spawners < _LEVEL * (recruit(0.0).spawners - before):
            break
        if rate == most or recruit(rate).spawners < min(_FISHED_OUT, share) * recruit(0.0).spawners:
            break
    return rate


def _per_recruit_rates(
    rates: Array, recruit: Callable[[float], PerRecruit], share: float
) -> dict[str, float | None]:
    step = 1e-5 * rates[-1]

    def catch(rate: float) -> float:
        return recruit(rate).catch

    def slope(rate: float) -> float:
        """One-sided and of second order, since the range has ends."""
        own = step if rate < rates[-1] / 2 else -step
        return (4 * catch(rate + own) - 3 * catch(rate) - catch(rate + 2 * own)) / (2 * own)

    def first_below(falling: Callable[[float], float], level: float) -> float | None:
        for low, high in pairwise(rates) if level > 0 else ():
            if falling(high) < level:
                return float(brentq(lambda rate: falling(rate) - level, low, high, rtol=1e-8))
        return None

    return {
        "Fmax": summit(rates, np.array([catch(rate) for rate in rates]), catch),
        "F0.1": first_below(slope, 0.1 * slope(0.0)),
        "Fspr": first_below(lambda rate: recruit(rate).spawners, share * recruit(0.0).spawners),
    }
