"""An ensemble in sentences and tables."""

import math

import numpy as np

from agepred.analysis.risk.outcome import Z95, Chance, Risk, SpeciesRisk
from agepred.presentation.content import Headline, Presentation
from agepred.presentation.result_table import Cell, ResultTable
from agepred.presentation.risk_charts import drawings, leading
from agepred.project.schema import Project
from agepred.project.wording import figure, joined, moment, percent, span, when

_MOST_DESCRIBED = 3  # populations; the table has them all
_BRIEF_ROWS, _STRIDES = 11, (1, 2, 5, 10, 20, 50, 100, 200)


def present(project: Project, risk: Risk) -> Presentation:
    makers = (summary_table, comparison_table, take_table, growth_table, yearly_table)
    tables, charts = (make(project, risk) for make in makers), drawings(project, risk)
    return Presentation(
        sentences(project, risk),
        [table for table in tables if table.rows],
        charts,
        [*risk.corrections, *risk.warnings],
        list(risk.notes),
        _headline(project, risk, next(title for title in charts if "Chance" not in title)),
    )


def sentences(project: Project, risk: Risk) -> list[str]:
    """`risk.warnings` and `risk.notes` belong beside them."""
    described = _described(risk)
    said = [
        _outlook(project, risk, scenario, name) for name in described for scenario in risk.scenarios
    ]
    if any(population.observed for population in project.populations.values()):
        said += _growth_sentences(project, risk)
    return [*said, method(risk)]


def _described(risk: Risk) -> list[str]:
    return leading(risk)[: len(risk.settings.below) or _MOST_DESCRIBED]


def _who(project: Project, risk: Risk, scenario: str, name: str) -> str:
    label = project.species_label(name)
    return f"{label} ({scenario})" if len(risk.scenarios) > 1 else label


def _outlook(project: Project, risk: Risk, scenario: str, name: str) -> str:
    entry, end = risk.scenarios[scenario][name], moment(project, float(risk.time[-1]))
    low, *_, high = entry.quantiles[:, -1]
    text = (
        f"{_who(project, risk, scenario, name)}: the chance of falling below "
        f"{figure(entry.threshold)} by {end} is {_chance(entry.below)}"
    )
    if entry.extinct and entry.extinct.chance[-1] and entry.threshold > 1:
        text += f", and of dying out {_chance(entry.extinct)}"
    return (
        f"{text}. {_comparison(entry, next(iter(risk.scenarios)))}The median is then "
        f"{figure(entry.median[-1])}, with 95% of replicates between {figure(low)} and "
        f"{figure(high)}."
    )


def _chance(curve: Chance) -> str:
    low, high = map(percent, curve.interval[:, -1])
    return f"{percent(curve.chance[-1])} (sampling error: {low} to {high})"


def _comparison(entry: SpeciesRisk, first: str) -> str:
    if (extra := entry.extra_risk) is None:
        return ""
    if abs(extra.mean) <= Z95 * extra.standard_error:
        return f"That is not clearly different from {first}. "
    size, reach = (figure(100 * v, 2) for v in (abs(extra.mean), Z95 * extra.standard_error))
    return f"That is {size} ± {reach} points {'above' if extra.mean > 0 else 'below'} {first}. "


def _growth_sentences(project: Project, risk: Risk) -> list[str]:
    return [
        f"{_who(project, risk, scenario, name)}: the stochastic growth rate is "
        f"{figure(growth.value)} ± {figure(Z95 * growth.standard_error, 2)} per "
        f"{project.time_unit or 'time unit'}, a factor of {figure(math.exp(growth.value), 4)}."
        for scenario, outcomes in risk.scenarios.items()
        for name, population in project.populations.items()
        if population.observed and name in outcomes and (growth := outcomes[name].growth)
    ]


def method(risk: Risk) -> str:
    return (
        f"From {risk.replicates} replicates (seed {risk.settings.seed}) with "
        f"{joined(risk.sources)}. Numerical error is {_size(risk.numerical_error)} of the "
        "largest number."
    )


def _size(error: float) -> str:
    return f"about {percent(error)}" if error >= 1e-4 else "under 0.01%"


def _headline(project: Project, risk: Risk, chart: str) -> Headline:
    first, names = next(iter(risk.scenarios)), leading(risk)[: max(len(risk.settings.below), 1)][:2]
    length = span(project, float(risk.time[-1] - risk.time[0]))
    columns = {
        f"Chance of {project.listed([name])} below "
        f"{figure(risk.scenarios[first][name].threshold)} in {length}": {
            scenario: percent(outcomes[name].below.chance[-1])
            for scenario, outcomes in risk.scenarios.items()
        }
        for name in names
    }
    said = [_outlook(project, risk, first, name) for name in names]
    if risk.today is not None and project.counts:
        said.insert(0, f"The forecast starts from the last count, {when(project, risk.today)}.")
    return Headline(said, columns, chart)


def _entries(project: Project, risk: Risk) -> list[tuple[str, str, SpeciesRisk]]:
    return [
        (scenario, project.species_label(name), entry)
        for scenario, outcomes in risk.scenarios.items()
        for name, entry in outcomes.items()
    ]


def summary_table(project: Project, risk: Risk) -> ResultTable:
    rows: list[tuple[Cell, ...]] = [
        (
            scenario,
            label,
            entry.threshold,
            100 * float(entry.below.chance[-1]),
            100 * float(entry.below.standard_error[-1]),
            *map(float, entry.quantiles[[2, 0, 4], -1]),
            entry.lowest,
        )
        for scenario, label, entry in _entries(project, risk)
    ]
    headings = ("Threshold", "Risk (%)", "SE (%)", "Median", "95% from", "to", "Mean lowest")
    return ResultTable("By the end", ("Scenario", "Population", *headings), rows)


def comparison_table(project: Project, risk: Risk) -> ResultTable:
    """It has no rows for a single scenario."""
    rows = [
        (
            scenario,
            label,
            100 * entry.extra_risk.mean,
            100 * entry.extra_risk.standard_error,
            entry.extra_animals.mean,
            entry.extra_animals.standard_error,
        )
        for scenario, label, entry in _entries(project, risk)
        if entry.extra_risk and entry.extra_animals
    ]
    headings = ("Extra risk (points)", "SE", "Extra animals at the end", "SE")
    return ResultTable("Against the first scenario", ("Scenario", "Population", *headings), rows)


def take_table(project: Project, risk: Risk) -> ResultTable:
    """Each scenario's take beside its risk, which is that of the first threshold given if the
    population taken has none of its own.
    """
    rows: list[tuple[Cell, ...]] = []
    for scenario, takes in risk.takes.items():
        for name, take in takes.items():
            outcomes, given = risk.scenarios[scenario], risk.settings.below
            watched = name if name in (given or outcomes) else leading(risk)[0]
            unit = (project.measures[name].unit if name in project.measures else "") or "animals"
            rows.append(
                (
                    scenario,
                    f"{project.species_label(name)} ({unit})",
                    take.yearly.value,
                    take.yearly.standard_error,
                    100 * take.variation.value,
                    100 * take.closed.value,
                    take.total.value,
                    100 * float(outcomes[watched].below.chance[-1]),
                    f"{project.listed([watched])} below {figure(outcomes[watched].threshold)}",
                )
            )
    headings = (
        "Mean a year",
        "SE",
        "Variation (%)",
        "Years closed (%)",
        "In all",
        "Risk (%)",
        "of",
    )
    return ResultTable("Take and risk", ("Scenario", "Taken", *headings), rows)


def growth_table(project: Project, risk: Risk) -> ResultTable:
    """A population that dies out in any replicate has no rate."""
    rows = [
        (
            scenario,
            project.species_label(name),
            rate.value,
            rate.standard_error,
            math.exp(rate.value),
        )
        for scenario, outcomes in risk.scenarios.items()
        for name, entry in outcomes.items()
        if (rate := entry.growth) and all(other[name].growth for other in risk.scenarios.values())
    ]
    headings = (f"Mean log growth per {project.time_unit or 'time unit'}", "SE", "As a factor")
    return ResultTable("Stochastic growth", ("Scenario", "Population", *headings), rows)


def yearly_table(project: Project, risk: Risk, *, brief: bool = False) -> ResultTable:
    """At each census, and at the end. A `brief` one has a few years of the leading populations."""
    places, times = np.flatnonzero(risk.yearly), risk.time + (project.start_year or 0.0)
    if brief:
        stride = next(n for n in _STRIDES if len(places) <= _BRIEF_ROWS * n or n == _STRIDES[-1])
        places = places[::stride]
    places = np.union1d(places, [len(times) - 1])
    rows: list[tuple[Cell, ...]] = []
    for scenario, outcomes in risk.scenarios.items():
        for name in _described(risk) if brief else outcomes:
            entry, label = outcomes[name], project.species_label(name)
            chances = (100 * np.array([entry.below.chance, *entry.below.interval])).round(2)
            columns = np.array([times.round(3), *chances, *entry.quantiles[[2, 0, 4]]])[:, places]
            rows += [(scenario, label, *row) for row in columns.T.tolist()]
    headings = ("Time", "Risk (%)", "Risk from", "Risk to", "Median", "95% from", "95% to")
    return ResultTable("Year by year", ("Scenario", "Population", *headings), rows)
