"""The trace of a run, from the polynomial that each of its steps left."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.kernel.galerkin_layout import POINTS_PER_STEP
from agepred.solvers.cohort.series import Watch
from agepred.solvers.result import Trace

# A trace has this many gaps in each step, within these bounds on its points in all.
_GAPS_PER_STEP, _FEWEST_POINTS, _MOST_POINTS = 32, 2000, 200_000
_DIP_BETWEEN_POINTS = 1.2  # far more than a total can dip between a step's points


@cache
def _interpolation(gaps: int) -> Array:
    """From a step's points to that many equal gaps."""
    known, wanted = np.linspace(-1, 1, POINTS_PER_STEP), np.linspace(-1, 1, gaps + 1)
    return np.vander(wanted, POINTS_PER_STEP) @ np.linalg.inv(np.vander(known))


@dataclass(frozen=True)
class Tracer:
    """`points` are rows of the time and the watched columns. The last step has no length."""

    watch: Watch
    points: Array
    jumps: Array  # the times of events
    signed: bool

    def may_dip_below(self, populations: Sequence[str], level: float) -> bool:
        first, *others = (
            self.points[:, 1 + self.watch.populations.index(key)] for key in populations
        )
        total, high = sum(others, first), level * _DIP_BETWEEN_POINTS
        enough = np.flatnonzero(total > level / _DIP_BETWEEN_POINTS)
        if not len(enough) or (total := total[enough[0] : enough[-1] + 1]).min() > high:
            return False
        sides = np.minimum(np.maximum.accumulate(total), np.maximum.accumulate(total[::-1])[::-1])
        return bool((total < np.minimum(sides * (1 - 1e-12), high)).any())

    def __call__(self) -> Trace:
        steps = self.points.reshape(-1, POINTS_PER_STEP, self.points.shape[1])
        gaps = min(max(_GAPS_PER_STEP, _FEWEST_POINTS / len(steps)), _MOST_POINTS / len(steps))
        weights = _interpolation(1 << max(round(np.log2(gaps)), 2))
        # As changes from the step's start, so that a steady value stays exact.
        rows = steps[:, :1] + weights @ (steps - steps[:, :1])
        rows[:, 0], rows[:, -1] = steps[:, 0], steps[:, -1]
        kept = np.ones(rows.shape[:2], dtype=bool)
        kept[1:, 0], kept[-1, 1:] = np.isin(rows[1:, 0, 0], self.jumps), False
        rows = rows[kept]
        times, watch = rows[:, 0].copy(), self.watch
        values = watch.with_measures(rows[:, 1:], times).T.copy()
        if not self.signed:
            values[: len(watch.populations)] = values[: len(watch.populations)].clip(0)
        return Trace(times, dict(zip(watch.keys, values, strict=False)))
