"""What a death rate and a fertility imply for one species on its own."""

import math
from functools import cached_property, lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.bounds import never_negative
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import (
    ONE,
    ZERO,
    Expr,
    apply,
    curve,
    name,
    number,
    rebuild,
    truth,
)
from agepred.formulas.panels import OLDEST, age_edges, gauss_nodes, resolve
from agepred.system.equations import System, is_age

_AGE = name("a")
_HOPELESS = 750.0  # a cumulative death rate past which survival underflows


def at_low_density(expr: Expr, duration: float, length: float | None = None) -> Expr:
    """A rate as a function of age `a` alone: with no other animals about, midway along any strip,
    and with each part that varies in time replaced by its mean over the run.
    """
    return time_averaged(without_animals(expr, length), duration)


def without_animals(expr: Expr, length: float | None = None) -> Expr:
    """With every total and integral 0, every age called `a`, and midway along any strip."""
    if expr.op == "over":
        return ZERO
    if expr.op == "name":
        if expr.value == "x":
            return number((length or 0) / 2)
        return expr if expr.value == "t" else _AGE if is_age(expr.value) else ZERO
    if expr.names <= {"a", "t"}:
        return expr
    return rebuild(expr, lambda part: without_animals(part, length))


def split_factors(expr: Expr, variable: str) -> tuple[Expr, Expr]:
    """A product as its factors in that variable alone, and all the others."""
    if expr.names <= {variable}:
        return expr, ONE
    if expr.op not in ("*", "/"):
        return ONE, expr
    left, right = (split_factors(arg, variable) for arg in expr.args)
    return apply(expr.op, left[0], right[0]), apply(expr.op, left[1], right[1])


def time_averaged(expr: Expr, duration: float) -> Expr:
    """Each part that varies in time alone, replaced by its mean over the run."""
    if "t" not in expr.names:
        return expr
    if expr.names == {"t"}:
        return number(resolve([expr], "t", np.linspace(0, duration, 17)).integrals.sum() / duration)
    if expr.op == "where" and expr.args[0].names == {"t"}:
        holds = truth(expr.args[0])
        share, yes, no = (time_averaged(part, duration) for part in (holds, *expr.args[1:]))
        return share * yes + (ONE - share) * no
    return rebuild(expr, lambda part: time_averaged(part, duration))


@lru_cache(maxsize=256)
def outlived_age(mortality: Expr, variable: str, start: float, hazard: float) -> float:
    """An age that an animal aged `start` reaches with a chance below about exp(-hazard)."""
    ages = start + _SPANS
    rates = np.nan_to_num(evaluate(mortality, **{variable: ages}), posinf=1e200).clip(0, 1e200)
    passed = np.cumsum(np.minimum(rates[1:], rates[:-1]) * np.diff(_SPANS))
    return float(ages[min(int(np.searchsorted(passed, hazard)) + 1, len(ages) - 1)])


_SPANS = 2.0 ** np.arange(-24, 40.01, 0.25)


class LifeHistory:
    """Both rates are functions of `a` alone. Figures that do not exist are inf or NaN."""

    def __init__(self, mortality: Expr, fertility: Expr = ZERO, max_age: float = math.inf) -> None:
        if not never_negative(mortality, {"a": max_age}):
            mortality = apply("max", mortality, ZERO)
        self.oldest = min(max_age, outlived_age(mortality, "a", 0.0, _HOPELESS))
        self._fertility = fertility
        self._deaths = resolve([mortality], "a", age_edges(self.oldest))
        edges, passed = self._deaths.edges, self._deaths.integrals[0].cumsum()
        if passed[-1] > 10 * _HOPELESS:  # a steep pole, beside which no polynomial would do
            edges = edges[: int((passed > _HOPELESS).argmax()) + 2]
            self.oldest, self._deaths = float(edges[-1]), resolve([mortality], "a", edges)
        self.cumulative_mortality = curve(self._deaths.antiderivative(), _AGE)

    def discounted_survival(self, rate: float = 0.0) -> Expr:
        """exp(-rate a) times the chance of reaching age a."""
        alive = apply("exp", -(self.cumulative_mortality + number(rate) * _AGE))
        return apply("where", apply("<", _AGE, number(self.oldest)), alive, ZERO)

    def stable_density(self) -> Expr:
        """Without any fertility, that under a steady flow of births."""
        rate = self.growth_rate if math.isfinite(self.growth_rate) else 0.0
        if self.oldest >= OLDEST and math.isinf(self.moment(ONE, rate)):
            remedy = "Give it a death rate or a maximum age, or give the population a shape."
            raise InputError("this species has no stable age distribution", remedy)
        return self.discounted_survival(rate)

    def survivorship(self, ages: Array) -> Array:
        return evaluate(self.discounted_survival(), a=ages)

    def quadrature(self, rate: float = 0.0) -> tuple[Array, Array]:
        """Ages and weights that integrate discounted survival, with or without fertility."""
        alive = self.discounted_survival(rate)
        edges = resolve([alive, alive * self._fertility], "a", self._deaths.edges).edges
        ages, weights = gauss_nodes(edges, 12)
        return ages.ravel(), weights.ravel()

    def moment(self, weight: Expr, rate: float = 0.0) -> float:
        """The integral of weight times discounted survival; inf if it does not converge."""
        integrand = weight * self.discounted_survival(rate)
        parts = resolve([integrand], "a", self._deaths.edges).integrals[0]
        endless = self.oldest >= OLDEST and parts[-1] > 1e-9 * parts.sum()
        return math.inf if endless else float(parts.sum())

    @cached_property
    def life_expectancy(self) -> float:
        return self.moment(ONE)

    @cached_property
    def net_reproduction(self) -> float:
        """R0, the young of a lifetime."""
        return self.moment(self._fertility)

    @cached_property
    def growth_rate(self) -> float:
        """r, the root of the Euler-Lotka equation; NaN without any births."""
        rate = 0.0
        if self._fertility == ZERO:
            return math.nan
        for _ in range(2):  # the second pass has panels suited to the rate found
            ages, weights = self.quadrature(max(rate, -500 / self.oldest))
            young = weights * evaluate(self._fertility, a=ages)
            fertile = (young > 0) & np.isfinite(young)
            if not fertile.any():
                return math.nan
            ages = ages[fertile]
            logs = np.log(young[fertile]) - evaluate(self.cumulative_mortality, a=ages)
            rate = euler_lotka_root(ages, logs)
            if abs(rate) * (ages @ np.exp(logs)) < 3 * np.exp(logs).sum() and -rate * ages[-1] < 30:
                break  # discounting this mild leaves the panels as good as they were
        return rate


cached_history = lru_cache(maxsize=256)(LifeHistory)


def history_of(system: System, population: str) -> LifeHistory:
    """A population's natural deaths and own fertility at low density, as if it bred all year.

    Only the young that it keeps count. Fertility that needs a mate may be undefined.
    """
    entry, duration = system.populations[population], system.run.duration
    if entry.breeding:
        fertility = entry.breeding.young.get(population, ZERO) * entry.breeding.fertility
    else:
        own = system.inputs.get(f"{population}_fertility", ZERO)
        fertility = system.inputs["breeding_season"] * own
    return cached_history(
        at_low_density(entry.deaths["natural"], duration, system.length),
        at_low_density(fertility, duration, system.length),
        entry.max_age,
    )


def euler_lotka_root(ages: Array, logs: Array) -> float:
    """Newton's method on log Σ exp(logs - r ages), which is convex and so always converges."""
    rate = 0.0
    for _ in range(200):
        exponents = logs - rate * ages
        shares = np.exp(exponents - exponents.max())
        excess = exponents.max() + math.log(shares.sum())
        rate += excess * shares.sum() / (shares @ ages)
        if abs(excess) < 1e-14:
            break
    return float(rate)
