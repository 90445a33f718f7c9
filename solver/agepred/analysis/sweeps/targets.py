"""The outcomes that sweeps, sensitivity and searches follow: of the run, and of the long run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from agepred.analysis import outcomes as run_outcomes
from agepred.analysis.demography.growth import growth_factor, species_of
from agepred.analysis.demography.life_table import life_table
from agepred.analysis.demography.rarity import rarity_notes
from agepred.analysis.equilibria.finding import attractor, dynamics_of
from agepred.analysis.equilibria.scope import LongRun, long_run
from agepred.analysis.equilibria.search import find_states
from agepred.analysis.equilibria.stability import Dynamics, Stability, present_in
from agepred.analysis.outcomes import Measure, harvestable, units_of
from agepred.analysis.sweeps.regimes import regime_of
from agepred.errors import InputError, RunError, suggest
from agepred.parallel.interface import checkpoint
from agepred.project.declaring import model_of
from agepred.project.schema import Project
from agepred.project.wording import time_units
from agepred.solvers.result import Outcome, Result
from agepred.solving import solve_system
from agepred.system.compiling import compile_system

REGIME = "regime"
_OF_THE_LIFE_TABLE = ("R0", "r", "generation_time", "life_expectancy")
_OF_THE_RUN = ("final", "mean", "lowest", "highest", "harvest", "period", "cycle", "kills")


@dataclass(frozen=True)
class Reading:
    value: float  # NaN where there is no such thing, as with the period of what does not cycle
    error: float  # absolute


def of_the_run(key: str) -> bool:
    return key.partition("_")[0] in _OF_THE_RUN


def of_the_rare(key: str) -> bool:
    return key in _OF_THE_LIFE_TABLE or key.startswith("lambda_")


def _long_run_measures(project: Project) -> list[Measure]:
    species, units, label = model_of(project).species, units_of(project), project.species_label
    per_time, span = f"per {project.time_unit or 'time unit'}", time_units(project)
    found = [Measure(f"equilibrium_{k}", f"{label(k)} at equilibrium", units[k]) for k in units]
    found += [
        Measure(f"lambda_{key}", f"Growth factor λ of {project.listed([key])}", per_time)
        for key in species
    ]
    found += [
        Measure(f"yield_{k}", f"{label(k)} yield at equilibrium", f"{units[k]} {per_time}".strip())
        for k in harvestable(project)
    ]
    found.append(Measure("disturbance_growth", "Growth of a disturbance", per_time))
    if "period" not in units:
        found.append(Measure("equilibrium_period", "Period about the equilibrium", span))
    if project.is_community:
        return found
    if "predators" in species:
        words = f"Invasion rate of {project.predator_name or 'predators'}"
        found.append(Measure("invasion_rate", words, per_time))
    # Release 1.0 called the prey's yield just that.
    return [
        *(replace(own, key="yield") if own.key == "yield_prey" else own for own in found),
        Measure("R0", "Net reproduction R0", "young per lifetime"),
        Measure("r", "Rate of increase r", per_time),
        Measure("generation_time", "Generation time", span),
        Measure("life_expectancy", "Life expectancy", span),
    ]


def targets(project: Project, *, regime: bool = False) -> list[Measure]:
    first = [Measure(REGIME, "Regime", "")] if regime else []
    return first + _long_run_measures(project) + run_outcomes.measures(project)


def find_target(project: Project, key: str, *, regime: bool = False) -> Measure:
    """Refuses one that cannot apply to the project, which is a single scenario."""
    known = {entry.key: entry for entry in targets(project, regime=regime)}
    if "yield" in known:
        known["yield_prey"] = replace(known["yield"], key="yield_prey")
    if key not in known:
        raise InputError(f"unknown outcome {key!r}", suggest(key, known), file=project.file)
    if key in _OF_THE_LIFE_TABLE:
        _Reader(project).read(key)
    elif key.startswith("lambda_"):
        species_of(long_run(project), key.removeprefix("lambda_")).require_equilibria(project.file)
    elif key != REGIME and not of_the_run(key):
        long_run(project).require_equilibria(project.file)
    return known[key]


def default_target(project: Project) -> str:
    """The last population at equilibrium; without one, the growth of the first."""
    reader, first = _Reader(project), next(iter(model_of(project).species))
    if reader.long_run.obstacle:
        return f"mean_{first}"
    if reader.attractor and reader.attractor.present:
        return f"equilibrium_{reader.attractor.present[-1]}"
    return f"lambda_{first}" if project.is_community or reader.long_run.period else "r"


def notes_on(project: Project, keys: Iterable[str]) -> tuple[str, ...]:
    """What those outcomes take in or leave out of that single scenario, to show beside them."""
    notes: list[str] = []
    for key in keys:
        if key == REGIME or of_the_run(key):
            notes += compile_system(project).warnings
        else:
            run = long_run(project)
            notes += [*run.notes, *(rarity_notes(run) if of_the_rare(key) else ())]
            if run.period and key.startswith("equilibrium_") and key != "equilibrium_period":
                notes.append(
                    "The state repeats with the calendar; this is its total at whole times."
                )
    return tuple(dict.fromkeys(notes))


def read(
    project: Project,
    key: str,
    tolerance: float | None = None,
    effort: float = 1.0,
    near: Mapping[str, float] | None = None,
) -> Reading:
    """`project` is a single scenario. `tolerance` and `effort` replace its own in a run.

    After a small change, the `attractor_totals` from before it spare a search for equilibria.
    """
    return _Reader(project, tolerance, effort, near).read(key)


def attractor_totals(project: Project) -> dict[str, float] | None:
    reader = _Reader(project)
    return None if reader.long_run.obstacle or not reader.attractor else reader.attractor.local


def read_all(
    project: Project,
    keys: Iterable[str],
    tolerance: float | None = None,
    effort: float = 1.0,
    near: Mapping[str, float] | None = None,
) -> dict[str, Reading]:
    """As `read`, but from one run and one search for equilibria."""
    reader = _Reader(project, tolerance, effort, near)
    return {key: reader.read(key) for key in keys}


class _Reader:
    def __init__(
        self,
        project: Project,
        tolerance: float | None = None,
        effort: float = 1.0,
        near: Mapping[str, float] | None = None,
    ) -> None:
        self._project, self._effort, self._near = project, effort, near
        self._tolerance = tolerance or project.run.tolerance

    def read(self, key: str) -> Reading:
        if key == REGIME:
            return Reading(float(regime_of(self._project)), 0.0)
        if of_the_run(key):
            return self._from_run(key)
        if key in _OF_THE_LIFE_TABLE:
            return self._from_life_table(key)
        if key.startswith("lambda_"):
            alone = species_of(self.long_run, key.removeprefix("lambda_"))
            return Reading(*growth_factor(alone.require_equilibria()))
        with np.errstate(all="ignore"):
            return self._invasion() if key == "invasion_rate" else self._from_equilibrium(key)

    @cached_property
    def long_run(self) -> LongRun:
        return long_run(self._project)

    @cached_property
    def _found(self) -> tuple[Dynamics, list[Any]]:
        run = self.long_run.require_equilibria()
        with np.errstate(all="ignore"):
            dynamics = dynamics_of(run.system, run.period)
            return dynamics, find_states(dynamics)

    @cached_property
    def attractor(self) -> Stability | None:
        if self._near:
            dynamics = dynamics_of(self.long_run.system, self.long_run.period)
            if (state := dynamics.solve(self._near, 0.5)) and (
                found := attractor(dynamics, [state])
            ):
                return found
        return attractor(*self._found)

    @cached_property
    def _result(self) -> Result:
        project, tolerance = self._project, self._tolerance
        system = compile_system(replace(project, run=replace(project.run, tolerance=tolerance)))
        system = replace(system, effort=self._effort)
        result = solve_system(system, checkpoint, surfaces=False, recoveries=False)
        if result.outcome is Outcome.STOPPED or not result.error_estimate < max(0.01, tolerance):
            raise RunError(result.warnings[-1])
        return result

    def _from_run(self, key: str) -> Reading:
        result, (kind, _, name) = self._result, key.partition("_")
        value = run_outcomes.outcome(self._project, result, key)
        series = {key: own.total for key, own in result.species.items()} | result.measures
        # The run's error is relative to a total's largest value.
        largest = series[name] if kind in _OF_THE_RUN[:4] else np.zeros(1)
        scale = np.nan_to_num(np.abs(np.append(largest, value))).max()
        return Reading(value, float(result.error_estimate * scale))

    def _from_life_table(self, key: str) -> Reading:
        if (table := life_table(self.long_run.system, "prey", curves=False)) is None:
            raise InputError(
                "this outcome does not apply: the prey's own rates vary with time or place",
                "Choose lambda_prey if they repeat, or an outcome of the run, such as mean_prey.",
                file=self._project.file,
            )
        value = float(getattr(table, key))
        return Reading(value, 1e-11 * abs(value) if math.isfinite(value) else 0.0)

    def _invasion(self) -> Reading:
        dynamics, states = self._found
        if not (alone := [state for state in states if present_in(state.totals) == ("prey",)]):
            return Reading(math.nan, 0.0)
        arrival = dynamics.invasion(alone[-1], ("predators",))
        return Reading(arrival.value.real, arrival.error)

    def _from_equilibrium(self, key: str) -> Reading:
        if (found := self.attractor) is None:
            return Reading(math.nan, 0.0)
        rate, error = found.leading.value, found.leading.error
        kind, _, name = key.partition("_")
        if key == "disturbance_growth":
            return Reading(0.0 if found.verdict == "neutral" else rate.real, error)
        if key == "equilibrium_period" and name not in found.values:
            period = 2 * math.pi / rate.imag if rate.imag else math.nan
            return Reading(period, period * error / rate.imag if rate.imag else 0.0)
        value = found.yields[name or "prey"] if kind == "yield" else found.values[name]
        return Reading(value, abs(value) * found.state_error)
