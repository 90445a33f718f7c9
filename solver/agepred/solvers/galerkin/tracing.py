"""The trace of a run, from the polynomial that each of its steps left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from agepred.arrays import Array
from agepred.solvers.kernel.galerkin_layout import POINTS_PER_STEP
from agepred.solvers.kernel.series import dips
from agepred.solvers.program.watch import Watch
from agepred.solvers.result import Trace

# A trace has this many gaps in each step, within these bounds on its points in all.
_GAPS_PER_STEP, _FEWEST_POINTS, _MOST_POINTS = 16, 1000, 200_000
_DIP_BETWEEN_POINTS = 1.2  # far more than a total can dip between a step's points


@cache
def _interpolation(gaps: int) -> Array:
    """From a step's points to the starts of that many equal gaps."""
    known, wanted = np.linspace(-1, 1, POINTS_PER_STEP), np.linspace(-1, 1, gaps + 1)[:-1]
    weights = np.linalg.inv(np.vander(known)).T @ np.vander(wanted, POINTS_PER_STEP).T
    weights[:, 0] = 0.0  # exactly no change
    return np.asarray(weights)


@dataclass(frozen=True)
class Tracer:
    """`points` are rows of the time and the watched columns. The last step has no length."""

    watch: Watch
    points: Array
    jumps: Array  # the times of events
    signed: bool

    def may_dip_below(self, populations: Sequence[str], level: float) -> bool:
        places = (1 + self.watch.populations.index(key) for key in populations)
        first, *others = (self.points[:, place] for place in places)
        return dips(
            sum(others, first.copy()), level / _DIP_BETWEEN_POINTS, level * _DIP_BETWEEN_POINTS
        )

    def __call__(self) -> Trace:
        steps = self.points.T.reshape(self.points.shape[1], -1, POINTS_PER_STEP)  # by column
        count = steps.shape[1] - 1
        gaps = min(max(_GAPS_PER_STEP, _FEWEST_POINTS / count), _MOST_POINTS / count)
        gaps = 1 << max(round(math.log2(gaps)), 2)
        starts, ends = steps[..., 0], steps[..., -1]
        # As changes from the step's start, so that a steady value stays exact.
        inside = (steps[:, :-1] - starts[:, :-1, None]) @ _interpolation(gaps) + starts[
            :, :-1, None
        ]
        columns = np.concatenate([inside.reshape(len(steps), -1), starts[:, -1:]], axis=1)
        if len(self.jumps):
            before = np.flatnonzero(np.isin(ends[0, :-1], self.jumps))
            columns = np.insert(columns, (before + 1) * gaps, ends[:, before], axis=1)
        times, watch = columns[0], self.watch
        values = watch.with_measures(columns[1:].T, times).T
        if not self.signed:
            totals = values[: len(watch.populations)]
            np.maximum(totals, 0.0, out=totals)
        return Trace(times, dict(zip(watch.keys, values, strict=False)))
