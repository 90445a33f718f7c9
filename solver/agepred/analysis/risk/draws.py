"""The random numbers of each replicate.

Every source of chance has its own stream, seeded by its name. So an answer depends neither on the
workers nor on the other sources, and every scenario meets the same draws.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agepred.analysis.risk.settings import RiskSettings, Uncertain, Years
from agepred.arrays import Array
from agepred.solvers.stochastic.conditions import Shocks
from agepred.solvers.stochastic.draws import Keys

_CHUNK = 250  # replicates that share a generator, which costs as much as 2,000 draws to seed
_FEWEST_VALUE_DRAWS, _SHARING = 200, 5  # as many as a fit gives by default


@dataclass(frozen=True)
class Draws:
    """Arrays are [replicate, year], for the replicates numbered `rows`."""

    settings: RiskSettings
    start: float
    end: float
    usual: dict[str, float] = field(default_factory=dict)  # the study's value of each one drawn
    fitted: dict[str, Array] = field(default_factory=dict)  # by variable: the fit's joint draws
    fit_draws: int = 0
    # By population: the variance of its shocks, either one or one for each draw of the fit.
    variances: dict[str, Array] = field(default_factory=dict)
    struck: tuple[tuple[str, ...], ...] = ()  # the populations, for each catastrophe

    @property
    def years(self) -> int:
        return math.floor(self.end / self.settings.year_length + 1e-7) + 1

    @property
    def year_starts(self) -> Array:
        return np.arange(self.years, dtype=np.float64) * self.settings.year_length

    def stream(self, number: int, source: str) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, number, zlib.crc32(source.encode())])

    def fit_draw(self, row: int) -> int:
        """Neighbours share a draw, so that a batch has few systems to compile."""
        place = row * self.fit_draws // max(self.fit_draws, self.settings.replicates)
        return (self.settings.seed + place) % max(self.fit_draws, 1)

    def value_draw(self, row: int) -> int:
        """Compiling a system costs as much as fifty replicates of it. So where the years and the
        animals differ anyway, a few neighbours share their uncertain values too.
        """
        settings = self.settings
        if not (
            settings.whole_animals or settings.years or settings.catastrophes or self.variances
        ):
            return row
        count = max(_FEWEST_VALUE_DRAWS, self.fit_draws, settings.replicates // _SHARING)
        return row * count // max(count, settings.replicates)

    def shared_draw(self, row: int) -> int:
        """Replicates with the same one are not independent."""
        return self.fit_draw(row) if self.fit_draws else self.value_draw(row)

    def values(self, row: int) -> dict[str, float]:
        values = {name: float(drawn[self.fit_draw(row)]) for name, drawn in self.fitted.items()}
        for entry in self.settings.uncertain:
            rng = self.stream(self.value_draw(row), f"value {entry.name}")
            values[entry.name] = draw(entry, self.usual[entry.name], rng)
        return values

    def values_of(self, rows: Iterable[int]) -> dict[int, tuple[tuple[str, float], ...]]:
        """By replicate, as pairs of a name and a value. Shared draws are made once."""
        draws = {row: (self.fit_draw(row), self.value_draw(row)) for row in rows}
        examples = {shared: row for row, shared in draws.items()}
        values = {shared: tuple(self.values(row).items()) for shared, row in examples.items()}
        return {row: values[shared] for row, shared in draws.items()}

    def keys(self, rows: Sequence[int]) -> Keys:
        """For the births and deaths of whole animals."""
        drawn = self._table(rows, "animals", lambda rng: rng.bit_generator.random_raw((1, _CHUNK)))
        return np.ascontiguousarray(drawn[:, 0], np.uint64)

    def normal(self, rows: Sequence[int], source: str, count: int) -> Array:
        return self._table(rows, source, lambda rng: rng.standard_normal((count, _CHUNK)))

    def uniform(self, rows: Sequence[int], source: str) -> Array:
        return self._table(rows, source, lambda rng: rng.random((self.years, _CHUNK)))

    def _table(
        self, rows: Sequence[int], source: str, fill: Callable[[np.random.Generator], Any]
    ) -> Array:
        chunks, places = np.divmod(np.array(rows), _CHUNK)
        used, which = np.unique(chunks, return_inverse=True)
        tables = np.array([fill(self.stream(chunk, source)) for chunk in used.tolist()])
        return tables[which, :, places]

    def factors(self, rows: Sequence[int], entry: Years, reverse: bool = False) -> Array:
        """Good and bad years: a stationary first-order autoregression on the log scale."""
        path = math.sqrt(1 - entry.weather**2) * self.normal(
            rows, f"years {entry.name}", self.years
        )
        if entry.weather:
            path += entry.weather * self.normal(rows, "weather", self.years)
        fresh = math.sqrt(1 - entry.persistence**2)
        for year in range(1, self.years if entry.persistence else 0):
            path[:, year] = entry.persistence * path[:, year - 1] + fresh * path[:, year]
        return _log_normal(-path if reverse else path, entry.variation)

    def errors(self, rows: Sequence[int], source: str, variation: float) -> Array:
        return _log_normal(self.normal(rows, source, self.years), variation)

    def shocks(self, rows: Sequence[int]) -> tuple[Shocks, ...]:
        """Catastrophes at the end of each year, and process noise at each whole time."""
        found = []
        for place, entry in enumerate(self.settings.catastrophes):
            source, ends = f"catastrophe {place}", self.year_starts
            later = ends > self.start + 1e-9
            left = 1 - entry.remove * (self.uniform(rows, source)[:, later] < entry.chance)
            found += [Shocks(key, ends[later], left, source, True) for key in self.struck[place]]
        for key, variances in self.variances.items():
            times = np.arange(math.floor(self.start + 1e-9) + 1, self.end + 1e-9)
            own = variances[[self.fit_draw(row) % len(variances) for row in rows], None]
            logs = np.sqrt(own) * self.normal(rows, f"process noise {key}", len(times))
            found.append(Shocks(key, times, np.exp(logs), "process noise"))
        return tuple(found)


def draw(entry: Uncertain, usual: float, rng: np.random.Generator) -> float:
    first, second = entry.first, entry.second
    if entry.distribution == "uniform":
        return rng.uniform(first, second)
    if entry.distribution == "log-uniform":
        return math.exp(rng.uniform(math.log(first), math.log(second)))
    if entry.distribution == "triangular":
        return rng.triangular(first, min(max(usual, first), second), second)
    if entry.distribution == "log-normal":
        variance = math.log1p((second / first) ** 2)
        return first * rng.lognormal(-variance / 2, math.sqrt(variance))
    if entry.distribution == "beta":
        weight = first * (1 - first) / second**2 - 1
        return rng.beta(first * weight, (1 - first) * weight)
    while (value := rng.normal(first, second)) < 0 < first:  # a positive rate stays positive
        pass
    return value


def _log_normal(normal: Array, variation: float) -> Array:
    """With mean 1 and that standard deviation."""
    variance = math.log1p(variation**2)
    return np.exp(math.sqrt(variance) * normal - variance / 2)
