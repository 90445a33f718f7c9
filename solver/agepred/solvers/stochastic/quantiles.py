"""Quantiles of binomial and Poisson distributions, many at a time.

The loops have no branches and call no library, so the processor takes several numbers in each
instruction. That is about ten times as fast as finding one quantile after another.
"""

import math

import numpy as np

from agepred.arrays import Array, Indices
from agepred.solvers.jit import kernel, routine
from agepred.solvers.stochastic.survival import chance_of_none

# From this variance on, an expansion of the quantile stands in for summing the probabilities.
# It then misplaces no more than 2e-4 of the probability, and far less for larger variances.
_LARGE_VARIANCE = 10.0
_RECIPROCALS = 1 / np.arange(1.0, 129.0)  # the sums end well before 128 at smaller variances
_SHORT_OF_ONE = 1 - 1e-12  # what the probabilities add up to at least, after rounding
_TILE = 256  # distributions that are summed side by side until the last is done; 128 to 512 do well
_CENTRAL = 0.47575  # the reach from 1/2 of the normal quantile's first approximation


@kernel
def binomial_survivors(alive: Array, survival: Array, uniform: Array) -> Array:
    """Those left by that quantile of the deaths. The three arrays are flat, and equally long."""
    left, work, places = np.empty(len(alive)), np.empty((4, _TILE)), np.empty(_TILE, np.int64)
    mean, share, level = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for first in range(0, len(alive), _TILE):
        tile = slice(first, first + _TILE)
        trials, chance, drawn, found = alive[tile], survival[tile], uniform[tile], left[tile]
        for at in range(len(found)):  # whichever are fewer are counted, the dead or the living
            fewer = min(chance[at], 1 - chance[at])
            share[at], mean[at] = fewer, trials[at] * fewer
        for at in range(len(found)):  # a loop over more arrays would not be vectorised
            level[at] = abs((1.0 if chance[at] < 0.5 else 0.0) - drawn[at])
        _invert(mean, share, level, found, work, places)
        for at in range(len(found)):
            p, n, count = chance[at], trials[at], found[at]
            found[at] = min(count, n) if p < 0.5 else max(n - count, 0.0)
    return left


@kernel
def poisson_quantiles(means: Array, uniform: Array) -> Array:
    found, work, places = np.empty(len(means)), np.zeros((5, _TILE)), np.empty(_TILE, np.int64)
    for first in range(0, len(means), _TILE):
        tile = slice(first, first + _TILE)
        _invert(means[tile], work[4], uniform[tile], found[tile], work, places)
    return found


@routine
def _invert(
    mean: Array, share: Array, level: Array, found: Array, work: Array, places: Indices
) -> None:
    """Each binomial has that mean, and a share of at most 1/2. A share of 0 is Poisson."""
    large = 0
    for at in range(len(found)):
        large += mean[at] * (1 - share[at]) >= _LARGE_VARIANCE
    if large < len(found):
        _sum_up_to(mean, share, level, found, work)
    if large:
        _normal_quantiles(level[: len(found)], work[0], places)
        _expand(mean, share, work[0], found)


@routine
def _sum_up_to(mean: Array, share: Array, level: Array, found: Array, work: Array) -> None:
    """Count the probabilities of 0, 1, 2, ... that fit under the level, for small variances."""
    rest, mass, ratio, odds = work[0], work[1], work[2], work[3]
    for at in range(len(found)):
        small = mean[at] * (1 - share[at]) < _LARGE_VARIANCE
        own = mean[at] if small else 0.0
        mass[at] = chance_of_none(own, share[at])
        rest[at], found[at] = level[at] * _SHORT_OF_ONE - mass[at], 0.0
        scale = 1 / (1 - share[at])
        ratio[at], odds[at] = own * scale, share[at] * scale
    for done in range(0, len(_RECIPROCALS), 4):  # four terms a pass, to load and store less
        unfinished = 0
        for at in range(len(found)):
            left, term, count = rest[at], mass[at], found[at]
            for step in range(4):
                count += 1.0 if left > 0 else 0.0
                term *= (ratio[at] - odds[at] * (done + step)) * _RECIPROCALS[done + step]
                left -= term
            rest[at], mass[at], found[at] = left, term, count
            unfinished += left > 0
        if not unfinished:
            break


@routine
def _normal_quantiles(level: Array, found: Array, places: Indices) -> None:
    """To 1e-9, by Acklam's rational approximations."""
    for at in range(len(level)):
        q = level[at] - 0.5
        r = q * q
        top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r
        top = ((top + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        low = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r
        found[at] = q * top / (((low + 66.80131188771972) * r - 13.28068155288572) * r + 1)
    tails = 0
    for at in range(len(level)):
        places[tails] = at
        tails += abs(level[at] - 0.5) > _CENTRAL
    for at in places[:tails]:
        r = math.sqrt(-2 * math.log(min(level[at], 1 - level[at])))
        top = ((7.784894002430293e-3 * r + 0.3223964580411365) * r + 2.400758277161838) * r
        top = ((top + 2.549732539343734) * r - 4.374664141464968) * r - 2.938163982698783
        low = ((7.784695709041462e-3 * r + 0.3224671290700398) * r + 2.445134137142996) * r
        found[at] = math.copysign(top / ((low + 3.754408661907416) * r + 1), level[at] - 0.5)


@routine
def _expand(mean: Array, share: Array, normal: Array, found: Array) -> None:
    """Cornish and Fisher's expansion, with the lattice's correction, for large variances."""
    for at in range(len(found)):
        z, p, variance = normal[at], share[at], mean[at] * (1 - share[at])
        both, deviation = p * (1 - p), math.sqrt(variance)
        skew = (2 + 2 * p + (1 - 2 * p) * z * z) * (1 / 6)
        kurtosis = z * (14 * both - 2 - (1 + 2 * both) * z * z) / (72 * deviation)
        count = max(np.floor(mean[at] + deviation * z + skew + kurtosis), 0.0)
        found[at] = count if variance >= _LARGE_VARIANCE else found[at]
