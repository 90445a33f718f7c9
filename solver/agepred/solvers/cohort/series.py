"""From the rows of several grids to series: their extrapolation, and the trace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.extrapolation import Regularity, extrapolate
from agepred.solvers.cohort.rows import Rows, Sampler
from agepred.solvers.kernel.series import dips
from agepred.solvers.program.watch import Watch
from agepred.solvers.result import Trace

# A trace has this many points in each step of the finest grid, within these bounds in all.
_POINTS_PER_STEP, _FEWEST_POINTS, _MOST_POINTS = 2, 1000, 200_000
_MOST_GRIDS = 4  # coarser ones interpolate too poorly to help


def extrapolated(
    watch: Watch, samples: dict[int, Array], regularity: Regularity, bend: float
) -> tuple[Array, float]:
    """A measure may be undefined, as a ratio of no animals is. The finest grid stands."""
    count = min(map(len, samples.values()))
    if not watch.measures or all(np.isfinite(values).all() for values in samples.values()):
        return extrapolate(samples, len(watch.keys), regularity, bend)
    defined = np.isfinite([values[:count] for values in samples.values()]).all(axis=0)
    finite = {n: np.where(defined, values[:count], 0.0) for n, values in samples.items()}
    values, error = extrapolate(finite, len(watch.keys), regularity, bend)
    return np.where(defined, values, samples[max(samples)][:count]), error


@dataclass(frozen=True)
class Tracer:
    """Holds no more than it needs, since it travels with a result between processes."""

    watch: Watch
    sampler: Sampler
    grids: list[Rows]
    end: float  # as a line of the first grid
    regularity: Regularity
    signed: bool

    def may_dip_below(self, populations: Sequence[str], level: float) -> bool:
        columns = [self.watch.populations.index(key) for key in populations]
        total = self.grids[-1].values[:, columns].sum(axis=1)
        return dips(total, level / 1.5, level * 1.5)  # with room for this one grid's error

    def __call__(self) -> Trace:
        sampler, watch = self.sampler, self.watch
        each = max(_POINTS_PER_STEP * self.grids[-1].refinement, _FEWEST_POINTS / self.end)
        each = min(each, _MOST_POINTS / self.end)
        each = 2.0 ** math.floor(math.log2(each) + 0.5)
        stops = sampler.stops[sampler.stops <= self.end]
        places = np.union1d(
            np.arange(math.ceil(self.end * each)) / each, np.append(stops, self.end)
        )
        places = np.insert(places, doubled := places.searchsorted(stops[1:]), stops[1:])
        doubled += np.arange(len(doubled))
        times = sampler.first.time(places)
        times[doubled] = times[doubled + 1] = sampler.stop_times[1 : len(stops)]
        times = np.maximum.accumulate(times)
        at = times.copy()
        at[doubled] *= 1 - 1e-13
        samples, reaches_on = {}, sampler.reaches(places)
        for rows in self.grids[-_MOST_GRIDS:]:
            reaches = reaches_on(rows.refinement)
            reaches[doubled] -= 1
            reached = reaches[: reaches[:, 0].searchsorted(len(rows.keys) - 1 + 1e-7)]
            samples[rows.refinement] = watch.with_measures(rows.at(reached), at)
        values = extrapolated(watch, samples, self.regularity, 0.0)[0].T.copy()
        if not self.signed:
            values[: len(watch.populations)] = values[: len(watch.populations)].clip(0)
        return Trace(times[: values.shape[1]], dict(zip(watch.keys, values, strict=False)))
