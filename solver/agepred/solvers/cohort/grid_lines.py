"""Choosing the first grid's lines, so that events lie on them, and jumps too where that pays."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.solvers.cohort.plan import Plan
from agepred.solvers.cohort.time_grid import TimeGrid, common_unit, repeating
from agepred.solvers.program.actions import yearly
from agepred.system.equations import Structure

_WORK_PER_FIRST_CELL = 20_000  # on the fourth grid, with a margin
# Measured costs, in steps of one cell: a step's overhead for each population, and one cell's
# tables at one line, of a density, of a dense kernel and of a cohort.
_STEP_OVERHEAD, _TABLE_COST, _DENSE_COST, _COHORT_COST = 30, 25, 100, 100
# Lines at the sample times spare interpolating, which is worth this much more work.
_SAMPLES_WORTH = 2.5
# Likewise lines at the dates: grids too coarse for a season misplace it alike, and so agree.
_DATES_WORTH = 16


class Lines(NamedTuple):
    grid: TimeGrid
    aligned: bool  # every jump and bend lies on a line
    kink_period: float = 0.0  # on an even grid, aligned jumps leave kinks at multiples of this


class _Needs(NamedTuple):
    """All that the choice depends on. Lists of times are the bytes of arrays."""

    step: float  # the one that the rates call for
    smallest: float
    finer: float  # the share of the step that is worth having every jump on a line
    duration: float
    required: bytes
    breaks: bytes
    samples: bytes
    even_samples: bool
    age_breaks: tuple[tuple[float, ...], ...]
    birth_dates: bool
    lifetime: bool
    # For the cost:
    spans: tuple[float, ...]  # of each density's ages
    cohorts: int
    compartments: int
    dense_kernels: int
    along_strip: bool


def break_times(plan: Plan, *, jumps_only: bool = False) -> Array:
    """When a rate jumps or bends: on a date, or as cohorts reach some age."""
    duration = plan.system.run.duration
    times = (plan.time.jumps if jumps_only else plan.time.breaks).tolist() if plan.time else []
    for key, entry in plan.system.populations.items():
        if entry.structure is Structure.COHORTS and plan.ages[key].has_fractional_breaks:
            ages = plan.ages[key].jumps if jumps_only else plan.ages[key].breaks
            for since_birthday in {age % 1 for age in ages.tolist()} - {0.0}:
                times += yearly(((entry.birth_date or 0.0) + since_birthday) % 1, duration)
    return np.array([time for time in times if time <= duration], dtype=float)


def choose_lines(plan: Plan, step: float, required: Array) -> Lines:
    """`step` is the one that the rates call for, and `required` are times that must be lines."""
    system, breaks = plan.system, break_times(plan)
    populations, duration = system.populations.values(), system.run.duration
    ends = [own.reach for own in plan.densities.values() if own.ends_at_max_age]
    groups = [ends, *(_off_the_calendar(plan, key, breaks) for key in plan.densities)]
    spans = tuple(map(plan.span, plan.densities))
    # Starting finer is worth it while it costs less than converging at a low order would.
    tolerance = system.run.tolerance
    finer = 200 * tolerance if plan.jumps_collide else 16 * math.sqrt(tolerance)
    finer = min(max(finer, 1 / 64), 0.5)
    area = duration * max(spans, default=0.0) * (64 if plan.position else 1)
    affordable = math.sqrt(area * _WORK_PER_FIRST_CELL / (limits.GRID_WORK * system.effort))
    needs = _Needs(
        *(step, min(max(step * finer, affordable), step / 2), finer, duration),
        *(required.tobytes(), breaks.tobytes(), system.sample_times.astype(float).tobytes()),
        even_samples=system.times is None,
        age_breaks=tuple(tuple(group) for group in groups if group),
        birth_dates=any(own.birth_date is not None for own in populations),
        lifetime=plan.lifetime,
        spans=spans,
        cohorts=sum(
            plan.classes[own.name] for own in populations if own.structure is Structure.COHORTS
        ),
        compartments=len(plan.compartments.all),
        dense_kernels=len(plan.dense_kernels),
        along_strip=plan.position is not None,
    )
    return _lines_for(needs)


def _off_the_calendar(plan: Plan, key: str, breaks: Array) -> list[float]:
    """Its breaks in age, less the edges of past breeding seasons in its starting ages.

    Those lie on the lines of any grid that has the seasons' dates each year.
    """
    starting = plan.starts[key].breaks
    if len(starting):
        dates = breaks[(breaks > 0) & (breaks < 1)]
        starting = starting[~(np.abs((-starting % 1)[:, None] - dates) < 1e-9).any(axis=1)]
    return sorted({*plan.ages[key].breaks.tolist(), *starting.tolist()})


@lru_cache(maxsize=16)
def _lines_for(needs: _Needs) -> Lines:
    lines = _LineChooser(needs).choose()
    return lines._replace(grid=lines.grid.refined(1))


class _LineChooser:
    def __init__(self, needs: _Needs) -> None:
        self._needs, self._step, self._smallest = needs, needs.step, needs.smallest
        self._duration, self._age_breaks = needs.duration, needs.age_breaks
        self._required, self._breaks, self._samples = map(
            np.frombuffer, (needs.required, needs.breaks, needs.samples)
        )

    def choose(self) -> Lines:
        even = self._even()
        if even and not (len(self._breaks) or self._required.any()):
            return even
        if even and even.aligned and even.grid.period >= self._step / 2:
            return even
        candidates: list[tuple[float, Lines, Array | None]] = []
        if even:
            candidates.append((self._cost(even), even, None))
        for period, times, aligned in self._periods():
            lines = Lines(repeating(period, times, self._step), aligned)
            candidates.append((self._cost(lines), lines, times))
        cost, best, marked = min(candidates, key=lambda candidate: candidate[0])
        if marked is None or self._needs.lifetime or best.grid.has_lines_at(self._samples):
            return best
        period = float(best.grid.marks[-1])
        sampled = best._replace(
            grid=repeating(period, np.append(marked, self._samples), self._step)
        )
        if self._cost(sampled) <= _SAMPLES_WORTH * cost:
            return sampled
        return best._replace(grid=repeating(period, marked, self._step, fewest=2))

    def _unit_of(self, groups: Sequence[Sequence[float]], unit: float = 0.0) -> tuple[float, bool]:
        """A unit of as many of the groups as have one, and whether that is all."""
        aligned = True
        for group in groups:
            found = common_unit(unit, group, self._smallest)
            unit, aligned = found or unit, aligned and found > 0
        return unit, aligned

    def _even(self) -> Lines | None:
        step, smallest, needs = self._step, self._smallest, self._needs
        required = self._required[self._required > 0].tolist()
        if needs.birth_dates:
            required.append(self._duration)  # steps past the end could cross a birth date
        required += [1.0] if needs.lifetime else []  # the layout must repeat each time unit
        if not (unit := common_unit(0.0, required, smallest)) and required:
            return None
        breaks = self._breaks.tolist()
        unit, aligned = self._unit_of([*self._age_breaks, *([breaks] if breaks else [])], unit)
        period = unit if aligned else 0.0
        wanted = self._samples[self._samples > 0].tolist()
        least = max(smallest, step / 4) if unit else step * 0.6
        for points, bound in (
            ([self._duration], smallest),
            (wanted[:1] if needs.even_samples else wanted, least),
        ):
            unit = common_unit(unit, points, min(bound, unit or bound)) or unit
        step = unit / math.ceil(unit / step - 0.25) if unit > step else unit or step
        return Lines(TimeGrid.of_step(step), aligned, period)

    def _periods(self) -> Iterator[tuple[float, Array, bool]]:
        """Periods worth trying, each with the times to mark and whether all is then aligned."""
        needs, duration = self._needs, self._duration
        required = np.append(self._required, duration)
        every = np.append(required, self._breaks)
        unit, aligned = self._unit_of(self._age_breaks, 1.0 if needs.lifetime else 0.0)
        repeats = {1.0, *(_commonest_repeat(times) for times in (self._required, self._breaks))}
        periods = repeats | {duration}
        if unit:
            periods = {unit, *(common_unit(unit, [period], self._smallest) for period in repeats)}
        whole = unit or duration
        periods |= (
            {whole / math.ceil(whole / (steps * self._step) - 0.25) for steps in (1, 6)}
            if whole > 6 * self._step
            else set()
        )
        for period in sorted(periods - {0.0}):
            yield period, every, aligned
            if len(self._breaks):
                yield period, required, False
        if unit and not needs.lifetime:
            yield duration, every, False

    def _cost(self, lines: Lines) -> float:
        needs, grid = self._needs, lines.grid
        per_time = grid.cycle / grid.period
        steps, tabulated = per_time * self._duration, min(grid.cycle, per_time * self._duration)
        cells = [per_time * span for span in needs.spans]
        pairs = needs.dense_kernels * max(cells, default=0.0) ** 2
        stepping = steps * (_STEP_OVERHEAD * needs.compartments + sum(cells) + pairs)
        cost = stepping * (16 if needs.along_strip else 1)
        cost += tabulated * (_TABLE_COST * sum(cells) + _DENSE_COST * pairs)
        years = grid.lines_in_common_with(1.0) or steps
        cost += min(years, steps) * _COHORT_COST * needs.cohorts
        if len(self._breaks) and not grid.has_lines_at(self._breaks):
            cost *= _DATES_WORTH
        return cost if lines.aligned else cost / needs.finer ** (1 + bool(cells))


def _commonest_repeat(times: Array) -> float:
    """The span after which the second half of those times come again, or 0."""
    times = times[np.unique(times.round(9), return_index=True)[1]]
    later = times[len(times) // 2 :]
    for count in range(1, min(len(later) // 2, 32)):
        spans = later[count:] - later[:-count]
        if np.ptp(spans) < 1e-8:
            return float(f"{spans.mean():.13g}")
    return 0.0
