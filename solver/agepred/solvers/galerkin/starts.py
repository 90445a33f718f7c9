"""The starting animals as numbers at many exact ages, from which each resolution takes its own."""

import math
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr
from agepred.formulas.panels import gauss_nodes
from agepred.system.initial import initial_distribution

_MODES = 96  # twice the most positions
_POINTS_PER_PANEL = 10


@lru_cache(maxsize=64)
def start(
    density: Expr, age: str | None, max_age: float, length: float | None, positions: int
) -> bytes:
    """As floats: the count of ages, the ages, and the numbers by position and age."""
    if age is None and not density.names:
        return np.array([1.0, 0.0, *[density.value] * positions]).tobytes()
    ages, modes = _cosine_modes(density, age, max_age, length)
    waves = np.outer(np.arange(positions) + 0.5, np.arange(len(modes[:positions])))
    numbers = np.cos(waves * math.pi / positions) @ modes[:positions]
    return np.concatenate([[len(ages)], ages, numbers.ravel()]).tobytes()


@lru_cache(maxsize=64)
def detail(density: Expr, age: str | None, max_age: float, length: float | None) -> list[float]:
    """For each number of positions, the largest wave that they miss, beside the mean."""
    sizes = np.abs(_cosine_modes(density, age, max_age, length)[1]).sum(axis=1)
    return list(np.maximum.accumulate(sizes[::-1])[::-1] / (sizes[0] or 1.0))


@lru_cache(maxsize=16)
def _cosine_modes(
    density: Expr, age: str | None, max_age: float, length: float | None
) -> tuple[Array, Array]:
    """The ages, and [mode, age]. Panels that resolve the density are cut for the polynomials."""
    known = initial_distribution(density, age, max_age if age else 1, length)
    ages, weights = np.zeros(1), np.ones(1)
    if age and known.total:
        edges = known.age_edges[: int(np.argmax(known.older <= 1e-17 * known.total)) + 1]
        cuts = known.age_beyond(1e-8) * np.arange(1, 12) / 12
        ages, weights = map(np.ravel, gauss_nodes(np.union1d(edges, cuts), _POINTS_PER_PANEL))
    places, shares = np.zeros(1), np.ones((1, 1))
    if length and "x" in density.names:
        edges = np.union1d(known.position_edges, np.linspace(0, length, 33))
        places, widths = map(np.ravel, gauss_nodes(edges, _POINTS_PER_PANEL))
        shares = np.cos(np.outer(np.arange(_MODES), places * math.pi / length)) * widths / length
        shares[1:] *= 2
    return ages, shares @ evaluate(density, **{age or "a": ages, "x": places[:, None]}) * weights
