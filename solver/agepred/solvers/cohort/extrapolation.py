"""Richardson extrapolation over the grids, and an estimate of what error is left."""

import math
from enum import Enum, auto
from functools import cache

import numpy as np

from agepred.arrays import Array
from agepred.solvers.kernel.extrapolating import combine, largest_changes

FEWEST_GRIDS = 3
# How many grids may be combined. Fewer do better when a coarse grid missed some feature.
_DEPTHS = (6, 4, 3, 2)
TWO_GRID_ERROR = 0.04  # the least that two grids vouch for, which is enough for a slider
_CHANGES = 3  # how many of the last changes the estimate looks at


class Regularity(Enum):
    """How the error is known to depend on the step h."""

    SMOOTH = auto()  # a series in h²
    KINKED = auto()  # about h², erratically: a jump or a bend falls inside cells
    COLLIDING = auto()  # about h, erratically: two jumps meet inside a cell


def estimate_error(
    changes: list[float], regularity: Regularity, halving: bool, bend: float
) -> float:
    """From the relative changes in the totals as each of the last grids was added.

    The last change is about the error of the previous value. In a smooth problem the next change
    can be foreseen from the trend. Otherwise one small change may be luck, so earlier ones count.
    `bend` is how sharply the totals turn from step to step on the last grid but one, from 0 to 1.
    """
    if len(changes) < FEWEST_GRIDS - 1:
        return max(changes[0], TWO_GRID_ERROR)
    previous, last = changes[-2:]
    ratio = last / previous if previous else 1.0
    trend = min(ratio, math.sqrt(last / changes[0])) if changes[0] else ratio
    # The sum of all later changes, if they go on shrinking at this pace.
    remaining = 1.0 if last < 1e-13 else min(trend / (1 - trend), 4.0) if trend < 1 else 4.0
    if regularity is Regularity.COLLIDING:
        return max(last * max(2.0, remaining), previous / 2, changes[0] / 16)
    if regularity is Regularity.KINKED:
        return max(last * max(1.5, remaining), previous / 10)
    # Grids that barely follow a crash or a surge show no trend yet, however well they agree.
    floor = bend * max(4 * last, previous / 5)
    # A change far smaller than the trend foretold is taken for luck.
    earlier = previous / max(changes[0], previous, 1e-300) if len(changes) > 2 else 1 / 8
    if not halving:  # gentler steps gain less each, and less regularly
        ratio = max(ratio, earlier / 2)
        share = max(min(10 * ratio, 1.5), remaining, 1 / 3)
    else:
        ratio = max(ratio, earlier / 8)
        share = max(min(4 * ratio, 1.5), remaining, 1 / 32)
    return max(share * max(last, previous * ratio), floor)


@cache
def _weights(refinements: tuple[int, ...]) -> tuple[Array, Array]:
    """What each grid adds to the value at step 0, as [depth, grid].

    Then what it adds to the change as each of the last grids came, as [depth and change, grid].
    """
    ends = range(max(len(refinements) - _CHANGES, 1), len(refinements) + 1)
    weights = np.zeros((len(_DEPTHS), len(ends), len(refinements)))
    for row, depth in enumerate(_DEPTHS):
        for column, end in enumerate(ends):
            used = refinements[max(end - depth, 0) : end]
            weights[row, column, end - len(used) : end] = [
                math.prod(n * n / (n * n - m * m) for m in used if m != n) for n in used
            ]
    return weights[:, -1].copy(), np.diff(weights, axis=1).reshape(-1, len(refinements))


def extrapolate(
    samples: dict[int, Array], totals: int, regularity: Regularity, bend: float
) -> tuple[Array, float]:
    """The best values and their error, from each grid's [time, column] values by refinement.

    The first `totals` columns decide the error. Only times that all grids reached are kept.
    """
    refinements = list(samples)
    if regularity is not Regularity.SMOOTH:
        # Only halving makes the change between grids as large as an erratic error.
        refinements = [
            refinement
            for refinement in refinements
            if refinements[-1] % refinement == 0
            and (refinements[-1] // refinement).bit_count() == 1
        ]
    refinements = refinements[-_DEPTHS[0] - _CHANGES :]
    count = min(len(samples[refinement]) for refinement in refinements)
    stack = np.array([samples[refinement][:count] for refinement in refinements])
    if len(refinements) == 1 or not count:
        return stack[-1], math.inf
    weights, steps = _weights(tuple(refinements))
    largest = np.zeros(len(steps))
    largest_changes(stack, totals, steps, largest)
    changes = largest.reshape(len(_DEPTHS), -1).tolist()
    halving = refinements[-1] == 2 * refinements[-2]
    errors = [estimate_error(row, regularity, halving, bend) for row in changes]
    # A smooth problem's estimate is bold enough to need two depths to vouch for it.
    error = sorted(errors)[regularity is Regularity.SMOOTH]
    # Of the depths that have settled about equally well, the deepest is the most accurate.
    settled = 1.2 * changes[errors.index(min(errors))][-1]
    best = next((depth for depth, row in enumerate(changes) if row[-1] <= settled), 0)
    values, last_two = np.empty_like(stack[0]), 1 / ((refinements[-1] / refinements[-2]) ** 2 - 1)
    combine(stack, weights[best], last_two, error, values)
    return values, error
