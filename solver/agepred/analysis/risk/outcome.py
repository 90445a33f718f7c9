"""What an ensemble returns. Times are model times."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from agepred.analysis.risk.settings import RiskSettings
from agepred.arrays import Array
from agepred.model.declaration import SpeciesName
from agepred.project.stored import Migrations

KIND = "risk"  # in Project.analyses
QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
Z95 = 1.959963984540054


@dataclass(frozen=True)
class Chance:
    """The share of replicates in which something has happened by each time."""

    chance: Array
    replicates: int  # independent ones

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.chance * (1 - self.chance) / self.replicates)

    @property
    def interval(self) -> Array:
        """[2, time]: Wilson's 95% interval, which stays honest when it never or always happened."""
        pull = Z95**2 / self.replicates
        reach = np.sqrt(pull * self.chance * (1 - self.chance) + pull**2 / 4)
        ends = (self.chance + pull / 2 + np.outer([-1, 1], reach)) / (1 + pull)
        return np.array([ends[0].clip(0, self.chance), ends[1].clip(self.chance, 1)])


@dataclass(frozen=True)
class Difference:
    """From the first scenario, replicate by replicate."""

    mean: float
    standard_error: float


@dataclass(frozen=True)
class Estimate:
    """A mean over replicates."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class Take:
    """What harvest and events take from a population, or from a measure in its weight."""

    total: Estimate  # over the whole run
    yearly: Estimate
    variation: Estimate  # the coefficient of variation between the years of a replicate
    closed: Estimate  # the share of years in which nothing is taken


@dataclass(frozen=True)
class SpeciesRisk:
    quantiles: Array  # [QUANTILES, time]
    mean: Array
    threshold: float
    below: Chance  # of having been below the threshold
    extinct: (
        Chance | None
    )  # of having had no animals; with whole animals or an extinction threshold
    lowest: float  # the mean over replicates of each one's lowest number
    extra_risk: Difference | None  # in `below` at the end
    extra_animals: Difference | None  # at the end
    growth: Estimate | None = None  # of the logarithm per time unit; None if any dies out

    @property
    def median(self) -> Array:
        return self.quantiles[QUANTILES.index(0.5)]


def _with_sources(plain: dict[str, Any]) -> dict[str, Any]:
    """Version 1 worked them out from the settings."""
    settings = plain["settings"]
    sources = [f"uncertain {entry['name']}" for entry in settings["uncertain"]]
    sources += [f"good and bad years for {entry['name']}" for entry in settings["years"]]
    for key, text in (
        ("from_fit", "the fit's uncertainty"),
        ("catastrophes", "catastrophes"),
        ("whole_animals", "chance births and deaths of whole animals"),
    ):
        if settings[key]:
            sources.append(text)
    return plain | {"sources": sources}


def _with_corrections(plain: dict[str, Any]) -> dict[str, Any]:
    """Of the earlier releases, only 1.1 has forecasts among its settings."""
    if "forecast" not in plain["settings"] or len(plain["settings"]["years"]) < 2:
        return plain
    text = (
        "Run this analysis again. AgePred 1.1 made it, and gave every rate the good and bad years "
        "of the last one listed, so its bands and risks are wrong."
    )
    return plain | {"corrections": [text]}


@dataclass(frozen=True)
class Risk:
    """An ensemble of runs of each scenario.

    Attributes
    ----------
    time : array
        The output times. Add the study's `start_year` for the calendar.
    scenarios : dict
        By scenario, then by population or measure. Each entry has, over `time`, the `median`,
        the `mean`, the `quantiles` (2.5%, 25%, 50%, 75% and 97.5%), and the chances of having
        been `below` the `threshold` and of being `extinct`. Each of those two has its `chance`,
        `standard_error` and `interval`. `growth` is the stochastic growth rate, and `extra_risk`
        and `extra_animals` compare with the first scenario.
    takes : dict
        By scenario, then by population or measure: the `total` and `yearly` take, its
        `variation` between years and the share of years `closed`, each with a `value` and a
        `standard_error`.
    today : float or None
        In a forecast, the time of the last count.
    replicates, failed : int
        How many replicates ran in every scenario, and how many did not.
    numerical_error : float
        The error of a total, relative to its largest value.
    settings : RiskSettings
        What was asked for.
    sources, notes, warnings : tuple of str
        What was left to chance, what was assumed, and why to doubt the result.
    corrections : tuple of str
        In a stored result, any fault that has since been found in the release that made it.
    census : float
        The time of the first yearly census.

    Examples
    --------
    >>> inputs = {"prey_fertility": 0.5, "prey_mortality": 0.5, "prey_initial": 30}
    >>> study = agepred.Project(model="malthus", inputs=inputs, run=agepred.RunSettings(5))
    >>> result = agepred.risk(study, whole_animals=True, replicates=10, workers=1)
    >>> result.scenarios["baseline"]["prey"].median.shape == result.time.shape
    True
    """

    MIGRATIONS: ClassVar[Migrations] = (_with_sources, _with_corrections)

    settings: RiskSettings
    time: Array
    scenarios: dict[str, dict[SpeciesName, SpeciesRisk]]
    replicates: int  # those that ran in every scenario
    failed: int
    numerical_error: float  # of a total, relative to its largest value
    notes: tuple[str, ...] = ()  # what was assumed
    warnings: tuple[str, ...] = ()  # why to doubt the result
    takes: dict[str, dict[str, Take]] = field(default_factory=dict)
    today: float | None = None
    census: float = 0.0
    sources: tuple[str, ...] = ()
    corrections: tuple[str, ...] = ()

    @property
    def yearly(self) -> NDArray[np.bool_]:
        """Which of the times are censuses."""
        return whole_years(self.time, self.census, self.settings.year_length)


def whole_years(times: Array, first: float, year: float) -> NDArray[np.bool_]:
    years = (times - first) / year
    return np.abs(years - years.round()) < 1e-6
