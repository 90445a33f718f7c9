"""Births and deaths of whole animals, drawn by inverting their distributions.

Each draw has a uniform number of its own: a hash of the replicate, the step, the purpose and the
class. So it is the same in every scenario, and nearly the same rates give nearly the same outcome
(common random numbers).
"""

import math
import zlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from agepred.arrays import Array, Indices
from agepred.solvers.jit import kernel, routine
from agepred.solvers.stochastic.quantiles import binomial_survivors, poisson_quantiles

Keys = NDArray[np.uint64]
Purpose = str | tuple[str, ...]  # one for all the classes, or one for each

_MANY_EVENTS = 60  # beyond which a random walk's lowest point is that of a Brownian bridge
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Sampler:
    """Draws for a batch of replicates, one key each. Without keys, every draw is its mean.

    Numbers and means are [class, replicate]. Chances are anything that broadcasts to that.
    """

    def __init__(self, keys: Keys | None) -> None:
        self.whole = keys is not None
        self._keys = np.empty(0, np.uint64) if keys is None else keys
        self.line = 0  # of the grid: where the simulation has got to

    def _uniform(self, purpose: Purpose, classes: int = 1) -> Array:
        return hashed_uniforms(self._keys, self.line, _codes(purpose), classes)

    def survivors(self, numbers: Array, chances: Array, purpose: Purpose) -> Array:
        """Each animal survives with that chance."""
        if not self.whole:
            return numbers * chances
        if chances.shape != numbers.shape:
            chances, given = np.empty(numbers.shape), chances
            chances[:] = given
        uniform = self._uniform(purpose, len(numbers))
        return binomial_survivors(numbers.ravel(), chances.ravel(), uniform).reshape(numbers.shape)

    def chosen(self, numbers: Array, shares: Array, purpose: Purpose) -> Array:
        """Each animal is chosen with that chance."""
        if not self.whole:
            return numbers * shares
        return numbers - self.survivors(numbers, 1 - shares, purpose)

    def births(self, means: Array, purpose: str) -> Array:
        if not self.whole:
            return means
        uniform = self._uniform(purpose, len(means))
        return poisson_quantiles(means.ravel(), uniform).reshape(means.shape)

    def rounded(self, numbers: Array, purpose: str) -> Array:
        """By systematic sampling over the classes, which keeps both the total and the shape."""
        if not self.whole:
            return numbers
        return systematic_sample(np.ascontiguousarray(numbers), self._uniform(purpose))

    def lowest(self, first: Array, last: Array, born: Array, purpose: str) -> Array:
        """The lowest total within a step, had its births and deaths come in a random order."""
        if not self.whole:
            return np.minimum(first, last)
        return lowest_on_the_way(first, last, born, self._uniform(purpose))


@lru_cache(maxsize=1024)
def _codes(purpose: Purpose) -> Indices:
    purposes = (purpose,) if isinstance(purpose, str) else purpose
    return np.array([zlib.crc32(text.encode()) for text in purposes], np.int64)


@routine
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def hashed_uniforms(keys: Keys, line: int, codes: Indices, classes: int) -> Array:
    """[class, replicate], flattened. The classes are shared out equally among the codes."""
    seeds, drawn = np.empty(len(keys), np.uint64), np.empty(classes * len(keys))
    each = classes // len(codes)
    for place in range(classes):
        if place % each == 0:
            stream = np.uint64((line << 32) + codes[place // each]) * _GOLDEN
            for at in range(len(keys)):
                seeds[at] = _mix(keys[at] + stream)
        row, offset = drawn[place * len(keys) :], np.uint64(place % each + 1) * _GOLDEN
        for at in range(len(keys)):
            row[at] = (float(np.int64(_mix(seeds[at] + offset) >> np.uint64(12))) + 0.5) * 2.0**-52
    return drawn


@kernel
def systematic_sample(numbers: Array, offsets: Array) -> Array:
    whole, carried = np.empty(numbers.shape), offsets.copy()
    for place in range(len(numbers)):
        for at in range(len(carried)):
            due = numbers[place, at] + carried[at]
            whole[place, at] = np.floor(due)
            carried[at] = due - np.floor(due)
    return whole


@kernel
def lowest_on_the_way(first: Array, last: Array, born: Array, uniform: Array) -> Array:
    """By the reflection principle, the chance of going k below the start is
    C(events, deaths - k) / C(events, deaths).
    """
    lowest = np.empty(len(first))
    for at in range(len(lowest)):
        start, end = first[at], last[at]
        births = max(born[at], end - start)
        deaths = start + births - end
        if births + deaths > _MANY_EVENTS:
            reach = math.sqrt((end - start) ** 2 - 2 * (births + deaths) * math.log(uniform[at]))
            low = np.ceil((start + end - reach) / 2)
        else:
            depth, chance = 0, deaths / (births + 1)
            while uniform[at] < chance:
                depth += 1
                chance *= (deaths - depth) / (births + 1 + depth)
            low = start - depth
        lowest[at] = min(start, end, max(low, 1.0))  # none cannot recover
    return lowest
