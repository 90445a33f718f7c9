"""Turning the columns that a run recorded into a Result."""

import math
from collections.abc import Sequence

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ZERO
from agepred.solvers.program.columns import (
    BIRTHS,
    DEATHS,
    HARVESTED,
    MOVED,
    RELEASED,
    REMOVED,
    Columns,
)
from agepred.solvers.result import Outcome, Result, SpeciesResult, Spread, Surface, Tracing
from agepred.system.equations import Population, Structure, System
from agepred.system.validation import starting_distribution

Shown = dict[str, tuple[Surface | None, Spread | None]]


class Report:
    """`values` are the totals, the measures, the other observed columns and then the tallies."""

    def __init__(self, system: System, columns: Columns, values: Array) -> None:
        self._system, self._columns = system, columns
        self._series = self._clipped = values.T.copy()
        self._raw = self._series[len(system.measures) + len(columns.observed) :]
        if not system.model.signed:
            self._clipped = np.maximum(self._series, 0.0)
        self._tallies = self._rising(self._raw)

    def result(
        self,
        error: float,
        outcome: Outcome,
        warnings: tuple[str, ...],
        step: float,
        tracer: Tracing | None,
        shown: Shown,
    ) -> Result:
        system = self._system
        populations, measures = system.populations, system.measures
        return Result(
            time=system.sample_times[: self._series.shape[1]].copy(),
            species={
                key: self._species(index, own, *shown.get(key, (None, None)))
                for index, (key, own) in enumerate(populations.items())
            },
            error_estimate=error,
            tolerance=system.run.tolerance,
            outcome=outcome,
            warnings=warnings,
            step=step,
            measures={key: self._series[i] for i, key in enumerate(measures, len(populations))},
            harvested={k: self._tally(HARVESTED, k) for k, own in measures.items() if own.weights},
            tracer=tracer,
        )

    def _rising(self, series: Array) -> Array:
        """A tally may dip below 0, or back, by its own error."""
        if self._system.model.signed:
            return series
        return np.maximum.accumulate(np.maximum(series, 0.0), axis=-1)

    def _zeros(self) -> Array:
        return np.zeros(self._series.shape[1])

    def _tally(self, kind: str, owner: str, detail: str = "") -> Array:
        place = self._columns.tallies.get((kind, owner, detail))
        return self._zeros() if place is None else self._tallies[place]

    def _species(
        self, index: int, population: Population, surface: Surface | None, spread: Spread | None
    ) -> SpeciesResult:
        system, columns, key, tally = self._system, self._columns, population.name, self._tally
        place = columns.birth_rates.get(key)
        birth_rate = self._zeros() if place is None else self._clipped[len(system.measures) + place]
        causes = [
            cause for kind, owner, cause in columns.tallies if kind == DEATHS and owner == key
        ]
        deaths = {
            cause: tally(DEATHS, key, cause) for cause in (*population.deaths, *causes, REMOVED)
        }
        if population.structure is not Structure.NONE:
            deaths["natural"] = self._natural_deaths(population, self._series[index])
        moves = system.moves
        return SpeciesResult(
            *(self._clipped[index], tally(BIRTHS, key), birth_rate, tally(RELEASED, key), deaths),
            *(surface, spread),
            moved_in={m.source: tally(MOVED, m.source, key) for m in moves if m.target == key},
            moved_out={m.target: tally(MOVED, key, m.target) for m in moves if m.source == key},
        )

    def _natural_deaths(self, population: Population, total: Array) -> Array:
        """Those that the other tallies leave unexplained, old age included."""
        key = population.name
        ageless = population.max_age == math.inf and population.structure is not Structure.STAGES
        if ageless and population.deaths["natural"] == ZERO:
            return self._zeros()
        balance = starting_distribution(self._system, population).total - total
        for (kind, owner, detail), place in self._columns.tallies.items():
            if (owner == key and kind in (BIRTHS, RELEASED)) or (kind, detail) == (MOVED, key):
                balance += self._raw[place]
            elif owner == key and kind in (DEATHS, MOVED):
                balance -= self._raw[place]
        return self._rising(balance)


def shortfalls(system: System, notes: Array, interventions: Sequence[int | None]) -> list[str]:
    """For each event, the first time that it found too few. Each note is of that intervention."""
    found: dict[str, str] = {}
    for entry in np.flatnonzero(notes[:, 1] < notes[:, 0] * (1 - 1e-12)).tolist():
        index, (wanted, there) = interventions[entry], notes[entry]
        if index is not None and (event := system.interventions[index]).key not in found:
            found[event.key] = (
                f"{event.key}: at {system.moment(event.time)} only {there:.3g} "
                f"{' and '.join(event.species)} were there to remove, not {wanted:g}. "
                "All of them were removed."
            )
    return list(found.values())
