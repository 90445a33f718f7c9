"""Whole-animal ensembles as an ecologist would script them, vectorised over replicates.

Each returns the yearly quantiles, each replicate's lowest total and its totals at the end. Deaths
between two dates are one binomial draw, and a hunt is merged into it.
"""

from itertools import pairwise

import numpy as np

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def starting(numbers, classes, replicates):
    return np.tile(np.pad(numbers, (0, classes - len(numbers))), (replicates, 1))


def a_year_older(animals, newborn):
    return np.column_stack([newborn, animals[:, :-1]])


def leslie_deer(replicates, years, rng):
    birth, ages = 151 / 365, np.arange(12)
    mortality = np.select([ages < 1, ages < 2, ages < 9], [0.55, 0.15, 0.08], 0.35)
    fertility = np.select([ages + 1 < 2, ages + 1 < 10], [0.15, 0.7], 0.4)
    spring, autumn = np.exp(-mortality * birth), np.exp(-mortality * (1 - birth))
    hunted = autumn * np.where(ages >= 1, 0.8, 1)
    does = starting([120, 80, 60, 45, 30, 20, 10, 5], 12, replicates)
    totals = [does.sum(axis=1)]
    lowest = totals[0]
    for year in range(years):
        does = rng.binomial(does, spring)
        lowest = np.minimum(lowest, does.sum(axis=1))
        does = a_year_older(does, rng.poisson(does @ fertility))
        does = rng.binomial(does, hunted if year >= 5 else autumn)
        totals.append(does.sum(axis=1))
    return np.quantile(totals, QUANTILES, axis=1), lowest, {"does": totals[-1]}


def two_sexes_and_wolves(replicates, years, rng):
    """One step between dates, at the rates for the animals expected halfway."""
    cull, pups, calves, hunt = 31 / 365, 117 / 365, 144 / 365, 282 / 365
    dates = (0, cull, pups, calves, hunt, 1)
    steps = [_Rates(start, end, calves, pups) for start, end in pairwise(dates)]
    cows = starting([60, 42, 36, 32, 28, 25, 22, 19, 16, 13, 10, 7, 4], 20, replicates)
    bulls = starting([62, 40, 32, 26, 20, 15, 11, 7, 4], 16, replicates)
    wolves = starting([5, 3, 3, 2, 2, 1], 12, replicates)
    earned, ages = np.zeros(wolves.shape), np.arange(1, 21)
    fertility = 1.1 * (ages >= 2) * (1 - 0.5 * (ages >= 14))
    totals = [[own.sum(axis=1) for own in (cows, bulls, wolves)]]
    lowest = np.array(totals[0])
    for year in range(years):
        snow = 2.5 if year == 8 else 2 if 21 <= year < 23 else 1
        for step in steps:
            animals = cows, bulls, wolves
            *hazards, _ = step.hazards(*animals, snow)
            halfway = [own * np.exp(-h / 2) for own, h in zip(animals, hazards, strict=True)]
            *hazards, food = step.hazards(*halfway, snow)
            survival = [np.exp(-hazard) for hazard in hazards]
            if step.end == hunt:
                survival[1][:, 2:] *= 0.7
            if step.end == cull and 15 <= year < 20:
                survival[2] *= 0.6
            cows, bulls, wolves = map(rng.binomial, animals, survival)
            earned += food
            if step.end in (pups, calves):
                lowest = np.minimum(lowest, [own.sum(axis=1) for own in (cows, bulls, wolves)])
            if step.end == pups:
                wolves = a_year_older(wolves, rng.poisson((wolves * earned).sum(axis=1)))
                earned[:] = 0
            if step.end == calves:
                males, moose = bulls[:, 1:].sum(axis=1), cows.sum(axis=1) + bulls.sum(axis=1)
                bred = males / np.maximum(males + 0.05 * cows[:, 1:].sum(axis=1), 1e-9)
                young = cows @ fertility * bred / (1 + (moose / 1500) ** 2)
                cows = a_year_older(cows, rng.poisson(0.48 * young))
                bulls = a_year_older(bulls, rng.poisson(0.52 * young))
        totals.append([own.sum(axis=1) for own in (cows, bulls, wolves)])
    finals = dict(zip(("cows", "bulls", "wolves"), totals[-1], strict=True))
    return np.quantile(totals, QUANTILES, axis=2), lowest, finals


def crowded_herd(replicates, years, rng):
    """Deaths between dates are at the rate for the animals expected halfway."""
    birth, hunt, ages = 151 / 365, 318 / 365, np.arange(15)
    natural, crowding = np.where(ages < 1, 0.4, 0.08), np.where(ages < 1, 4e-4, 5e-5)
    fertility = 0.6 * (ages + 1 >= 2)
    herd = starting([120, 80, 60, 45, 30, 20, 10, 5], 15, replicates)
    totals = [herd.sum(axis=1)]
    lowest, spread = totals[0], np.sqrt(np.log1p(0.3**2))

    def survival(length, usual):
        hazard = usual + crowding * herd.sum(axis=1, keepdims=True)
        halfway = (herd * np.exp(-length / 2 * hazard)).sum(axis=1, keepdims=True)
        return np.exp(-length * (usual + crowding * halfway))

    for _ in range(years):
        usual = natural * rng.lognormal(-(spread**2) / 2, spread, (replicates, 1))
        herd = rng.binomial(herd, survival(birth, usual))
        lowest = np.minimum(lowest, herd.sum(axis=1))
        herd = a_year_older(herd, rng.poisson(herd @ fertility))
        herd = rng.binomial(herd, survival(hunt - birth, usual) * np.where(ages >= 1, 0.9, 1))
        herd = rng.binomial(herd, survival(1 - hunt, usual))
        totals.append(herd.sum(axis=1))
    return np.quantile(totals, QUANTILES, axis=1), lowest, {"herd": totals[-1]}


def stages(replicates, years, rng):
    turtles = starting([300, 200, 70, 110], 4, replicates)
    totals = [turtles.sum(axis=1)]
    lowest, spread = totals[0], np.sqrt(np.log1p(0.3**2))
    for _ in range(years):
        young, juveniles, subadults, adults = turtles.T
        clutch = 4 * rng.lognormal(-(spread**2) / 2, spread, replicates) / (1 + adults / 400)
        born = rng.poisson(0.8 * subadults + clutch * adults)
        second = rng.multinomial(juveniles, [0.55, 0.15, 0.3]).T
        third = rng.multinomial(subadults, [0.6, 0.2, 0.2]).T
        grown = rng.binomial(third[1] + rng.binomial(adults, 0.9), 0.85)  # then the hunt
        turtles = np.array(
            [born, rng.binomial(young, 0.45) + second[0], second[1] + third[0], grown]
        ).T
        totals.append(turtles.sum(axis=1))
        lowest = np.minimum(lowest, totals[-1])
    return np.quantile(totals, QUANTILES, axis=1), lowest, {"turtles": totals[-1]}


def patches(replicates, years, rng):
    """The patches differ only in the hunt, so the moves between two dates are one draw."""
    birth, hunt, ages = 151 / 365, 318 / 365, np.arange(12)
    mortality, fertility = np.where(ages < 1, 0.5, 0.12), 0.6 * (ages + 1 >= 2)
    deer = np.array([starting([120, 80, 60, 45, 30, 20, 10, 5], 12, replicates)] * 2)
    totals = [deer.sum(axis=2)]
    lowest = totals[0]

    def later(deer, length):
        deer = rng.binomial(deer, np.exp(-length * mortality))
        moved = rng.binomial(deer, (1 - np.exp(-2 * 0.1 * length)) / 2)
        return deer - moved + moved[::-1]

    for _ in range(years):
        deer = later(deer, birth)
        lowest = np.minimum(lowest, own := deer.sum(axis=2))
        born = rng.poisson(deer @ fertility / (1 + own / 1000))
        deer = later(np.concatenate([born[..., None], deer[..., :-1]], axis=2), hunt - birth)
        deer[1] = rng.binomial(deer[1], 0.85)
        deer = later(deer, 1 - hunt)
        totals.append(deer.sum(axis=2))
    finals = dict(zip(("park", "forest"), totals[-1], strict=True))
    return np.quantile(totals, QUANTILES, axis=2), lowest, finals


class _Rates:
    """Tables by age for the middle of one step."""

    def __init__(self, start, end, calves, pups):
        self.end, self.width = end, end - start
        a = np.arange(20) + ((start + end) / 2 - calves) % 1
        y = np.arange(12) + ((start + end) / 2 - pups) % 1
        self.calf = a < 1
        self.cow = 0.04 + 0.0005 * np.exp(0.36 * a)
        self.bull = 0.06 + 0.001 * np.exp(0.4 * a[:16])
        self.wolf = 0.22 + 0.3 * (y < 1)
        self.exposed = 0.2 * (0.02 + 0.2 * (a < 1) + 1 / (1 + np.exp(12.5 - a)))
        self.skill = (y >= 1) * np.exp(-(((y - 4) / 6) ** 2))
        self.handled = self.exposed * (0.02 + 0.04 * (a >= 1))

    def hazards(self, cows, bulls, wolves, snow):
        """Of cows, bulls and wolves over the step; and the young that each wolf earns in it."""
        satiation = (cows @ self.handled + bulls @ self.handled[:16])[:, None] * self.skill
        response = 1 / (1 + satiation)
        hunting = ((wolves * response) @ self.skill)[:, None]
        return (
            self.width * (0.35 * snow * self.calf + self.cow + hunting * self.exposed),
            self.width * (0.4 * snow * self.calf[:16] + self.bull + hunting * self.exposed[:16]),
            self.width * (self.wolf + 0.004 * wolves.sum(axis=1, keepdims=True)),
            self.width * 2 * satiation * response,  # conversion is twice the handling time
        )


SCRIPTS = {"leslie-deer": leslie_deer, "two-sexes-and-wolves": two_sexes_and_wolves}
