"""The steps along which each cohort of a life cycle is followed, from birth to old age."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from agepred.arrays import Array, Indices
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr
from agepred.formulas.panels import OLDEST, resolve
from agepred.system.life_history import split_factors
from agepred.system.stable.life_cycle import LifeCycle

Flags = NDArray[np.bool_]

_CELLS_PER_YEAR = 4  # at resolution 1
_DIGITS = 11  # lines that agree to this many decimals are one
_MOST_KEPT = 50_000  # cells of a grid that is worth its memory, of about 6 MB


@dataclass(frozen=True)
class LifeGrid:
    """Arrays are [cohort, step]. One year's cohorts stand for those of every year.

    With a birth date, or with no seasons, there is one cohort. Otherwise there is one for each
    cell of the year in which young are born.
    """

    edges: Array  # ages, with one more than there are steps
    times: Array  # within the first year
    part: Indices  # the part of the year that the step lies in
    part_lengths: Array
    lags: Array  # how long before the present year, or moment, a cohort at that step was born
    at_start: Indices  # the steps that begin at time 0, in the same order for each cohort
    at_date: Indices  # the steps that end on a birth date
    born_into: Indices  # the cohort that young born in that step join
    cells: Array  # [cohort, 2]: the times of year between which it is born
    lines: Array  # the times of year at which something changes
    repeats: int = 0  # the further years of life, which are all like the last one here

    @cached_property
    def ages(self) -> Array:
        return (self.edges[:, 1:] + self.edges[:, :-1]) / 2

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def ages_on_dates(self) -> Array:
        return np.round(self.edges[:, self.at_date + 1], 9)

    @cached_property
    def lags_on_dates(self) -> Array:
        return self.lags[:, self.at_date]

    @cached_property
    def ages_at_start(self) -> Array:
        return self.at_time_0(self.edges)

    @cached_property
    def lags_at_start(self) -> Array:
        return self.at_time_0(self.lags)

    @cached_property
    def birth_places(self) -> tuple[int, Indices]:
        """The number of years, and each step's place in [young's cohort, parent's cohort, year]."""
        year, cohorts = np.rint(self.lags / self.part_lengths.sum()).astype(int), len(self.cells)
        years = int(year.max()) + 1
        pair = self.born_into * cohorts + np.arange(cohorts)[:, None]
        return years, (pair * years + year).ravel()

    def at_time_0(self, by_step: Array) -> Array:
        return by_step[..., np.arange(len(self.cells))[:, None], self.at_start]

    def starting_on(self, since_origin: float) -> Flags:
        """The steps that begin that long after a birth date, or else after a whole time."""
        times = self.edges[:, :-1] + self.cells.mean(axis=1)[:, None] - since_origin
        return np.asarray((np.abs(times - np.rint(times)) < 1e-9) & (self.widths > 1e-9))


@dataclass(frozen=True)
class _Calendar:
    """All that the steps of a life with seasons depend on. Few sliders change it."""

    period: float
    origin: float  # the birth date, or else 0
    spread: bool  # whether cohorts are born throughout a season
    years: int
    repeats: int
    lines: tuple[float, ...]  # since the origin
    breaks: tuple[float, ...]  # in age


def life_grid(cycle: LifeCycle, span: float, resolution: int) -> LifeGrid:
    """Up to the age `span`. Each step is halved when the resolution is doubled."""
    if cycle.period is None:
        return _without_seasons(cycle, span, resolution)
    calendar = _calendar(cycle, span)
    year = _year(calendar, resolution)
    fertile = _in_season(cycle, (year[1:] + year[:-1]) / 2) if calendar.spread else np.ones(1, bool)
    small = np.count_nonzero(fertile) * len(year) * calendar.years <= _MOST_KEPT
    build = _with_seasons if small else _with_seasons.__wrapped__
    return build(calendar, resolution, fertile.tobytes())


@lru_cache(maxsize=8)
def _calendar(cycle: LifeCycle, span: float) -> _Calendar:
    period, origin = cycle.period or 1.0, cycle.date or 0.0
    breaks = _age_breaks(cycle, span)
    changes = find_breakpoints(cycle.rates, "t", 0.0, period).breaks
    lines = [-origin % period, *(changes - origin) % period]
    spread = cycle.aged and cycle.date is None
    lines += [(cull.date - origin) % period for cull in cycle.culls]
    if spread:
        lines += [line for cull in cycle.culls for line in (cull.date - breaks) % period]
        lines += [-member.max_age % period for member in cycle.members if member.max_age < span]
    else:
        lines += list(breaks % period)
    distinct = sorted(set(np.round([0.0, *lines, period], _DIGITS).tolist()))
    years = math.ceil(span / period - 1e-9) + spread
    # The last year followed must lie wholly past that age, even for those born last.
    followed = math.ceil(min(years, _alike_from(cycle, breaks) / period + 2)) if spread else years
    return _Calendar(
        period,
        origin,
        spread,
        followed,
        years - followed,
        tuple(distinct),
        tuple(breaks if spread else ()),
    )


def _alike_from(cycle: LifeCycle, breaks: Array) -> float:
    """The age past which a year in one class is like any other; inf if there is none."""
    last_break = float(breaks.max(initial=0.0))

    def level_from(rate: Expr) -> float:
        if "a" not in rate.names or (rate.op in ("<", "<=") and rate.names == {"a"}):
            return last_break
        if rate.op == "curve" and rate.args[0].op == "name":
            return max(last_break, float(rate.value.knots[-1]))
        return max(map(level_from, rate.args), default=math.inf)

    if cycle.mixed or cycle.culls or any(each.max_age < math.inf for each in cycle.members):
        return math.inf
    return max(map(level_from, cycle.rates), default=0.0)


@lru_cache(maxsize=32)
def _year(calendar: _Calendar, resolution: int) -> Array:
    lines = np.array(calendar.lines)
    return _divided(lines, resolution * np.ceil(np.diff(lines) / calendar.period * _CELLS_PER_YEAR))


@lru_cache(maxsize=16)
def _with_seasons(calendar: _Calendar, resolution: int, fertile: bytes) -> LifeGrid:
    period, origin, spread, years = (
        calendar.period,
        calendar.origin,
        calendar.spread,
        calendar.years,
    )
    year, cells = _year(calendar, resolution), np.zeros((1, 2))
    if spread:
        cells = np.column_stack([year[:-1], year[1:]])[np.frombuffer(fertile, dtype=bool)]
        year = _divided(year, np.full(len(fertile), 2))
    nodes = np.append(np.arange(years)[:, None] * period + year[:-1], years * period)
    births = cells.mean(axis=1)[:, None]
    edges = np.maximum(nodes - births, 0.0)
    if spread:
        edges = np.sort(np.hstack([edges, np.tile(calendar.breaks, (len(cells), 1))]))
    past, within = np.divmod((edges[:, 1:] + edges[:, :-1]) / 2 + births, period)
    part = np.searchsorted(year, within, side="right").clip(1, len(year) - 1) - 1
    firsts = np.arange(years) * (len(year) - 1)
    at_start = firsts + np.abs(year[:-1] - -origin % period).argmin()
    if spread:  # the breaks have moved each cohort's steps along differently
        wanted = nodes[firsts[1:]] - births
        rows = [
            np.searchsorted(row, ages, "right") for row, ages in zip(edges, wanted, strict=True)
        ]
        at_start = np.array(rows) - 1
    return LifeGrid(
        edges=edges,
        times=(within + origin) % period,
        part=part,
        part_lengths=np.diff(year),
        lags=np.minimum(past, years - 1) * period,
        at_start=np.atleast_2d(at_start),
        at_date=firsts[: 0 if spread else None] + len(year) - 2,
        born_into=np.searchsorted(cells[:, 0], within, side="right").clip(1) - 1,
        cells=cells,
        lines=np.array(calendar.lines),
        repeats=calendar.repeats,
    )


def _without_seasons(cycle: LifeCycle, span: float, resolution: int) -> LifeGrid:
    # The growth rate is not known yet, so the panels widen in proportion to age.
    shortest = 1e-3 * (span if span < OLDEST else 1.0)
    coarse = np.append(0, np.geomspace(shortest, span, math.ceil(5 * math.log(span / shortest))))
    by_age = [rate for rate in cycle.rates if rate.names == {"a"}]
    coarse = np.union1d(coarse, _age_breaks(cycle, span))
    if by_age:
        coarse = resolve(by_age, "a", coarse, 1e-6).edges
    edges = _divided(coarse, np.full(len(coarse) - 1, 3 * resolution))[None]
    ages = (edges[:, 1:] + edges[:, :-1]) / 2
    zeros, none = np.zeros(ages.shape, dtype=np.int64), np.zeros(0, dtype=np.int64)
    cells = np.zeros((1, 2))
    return LifeGrid(edges, 0 * ages, zeros, np.ones(1), ages, none, none, zeros, cells, cells[0])


def _age_breaks(cycle: LifeCycle, span: float) -> Array:
    ends = [member.max_age for member in cycle.members if member.max_age <= span]
    return np.array(sorted({*find_breakpoints(cycle.rates, "a", 0.0, span).breaks, *ends}))


def _in_season(cycle: LifeCycle, times: Array) -> Flags:
    """True where any young may be born; everywhere if none ever are."""
    seasons = [split_factors(member.fertility, "t")[0] for member in cycle.members]
    fertile = np.any([evaluate(season, t=times) != 0 for season in seasons], axis=0)
    return fertile if fertile.any() else ~fertile


def _divided(edges: Array, counts: Array) -> Array:
    """Each interval cut into that many equal parts."""
    places = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(places[-1] + 1), places, edges)
