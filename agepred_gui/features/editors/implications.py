"""What an input implies, in the terms of a life table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agepred.arrays import Array
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import ZERO, name
from agepred.model.declaration import SpeciesName
from agepred.presentation.plot_spec import Axis
from agepred.project.community import joined_groups, keyed
from agepred.project.wording import figure, percent, span
from agepred.system.compiling import life_history
from agepred.system.equations import System, eaten_by
from agepred.system.life_history import LifeHistory, at_low_density
from agepred.system.rates import AgeClasses, Rates
from agepred.system.validation import starting_distribution
from agepred_gui.features.editors.compiled_study import CompiledStudy
from agepred_gui.features.editors.input_context import InputContext
from agepred_gui.features.editors.sampling import grid, middles

_HUNTING = ("attack", "handling", "response")


@dataclass(frozen=True)
class Implied:
    sentence: str = ""
    curve: tuple[Axis, Array, Axis, Array] | None = None  # across, then up


def implied(context: InputContext) -> Implied:
    system, entry = context.study.system, context.entry
    if system is None:
        return Implied()
    field = entry.key.rpartition(".")[2]
    if context.project.is_community:
        aged = system.model.species[context.species].aged
        if field in ("mortality", "survival", "max_age") and aged:
            return _survivorship(context)
    elif entry.role in ("mortality", "fertility") or field.endswith("max_age"):
        return _life_table(context, system)
    if entry.role == "initial":
        return Implied(_headcount(context, system))
    if field in _HUNTING:
        return Implied(_kills(context), _response(context) if entry.role == "response" else None)
    if entry.role == "season" and system.model.species[context.species].birth_date is None:
        mean = at_low_density(system.inputs[entry.key], system.run.duration).value
        return Implied(f"Over the run, fertility is multiplied by {figure(mean)} on average.")
    if entry.key.endswith("harvest"):
        return Implied(_harvest(context))
    return Implied()


def _history(system: System, species: SpeciesName) -> LifeHistory:
    duration = system.run.duration
    if system.populations[species].aged:
        return life_history(system.model, species, system.inputs, duration)
    fertility = system.inputs["prey_fertility"] if species == "prey" else ZERO
    return LifeHistory(
        at_low_density(system.populations[species].deaths["natural"], duration, system.length),
        at_low_density(fertility, duration, system.length),
    )


def _survivorship(context: InputContext) -> Implied:
    study, species = context.study, context.species
    history = LifeHistory(study.mortality(species), max_age=study.max_age(species))
    lifetime = history.life_expectancy
    length = span(context.project, lifetime) if math.isfinite(lifetime) else "unlimited"
    sentence = f"Without predators, crowding or harvest: life expectancy {length}."
    return Implied(sentence, _survival_curve(context, history))


def _survival_curve(context: InputContext, history: LifeHistory) -> tuple[Axis, Array, Axis, Array]:
    end = context.study.oldest(context.species)
    ages = np.linspace(0, end * (1 - 1e-9), 201)
    up = Axis("Survivorship", "share still alive", can_log=True, span=(0.0, 1.02))
    return context.axis("a", end), ages, up, history.survivorship(ages)


def _life_table(context: InputContext, system: System) -> Implied:
    project, species = context.project, context.species
    history = _history(system, species)
    lifetime = history.life_expectancy
    facts = [
        f"life expectancy {span(project, lifetime) if math.isfinite(lifetime) else 'unlimited'}"
    ]
    opening = "Without harvest"
    if species == "prey":
        young, rate = history.net_reproduction, history.growth_rate
        facts.append(
            f"lifetime offspring R₀ {figure(young) if math.isfinite(young) else 'unlimited'}"
        )
        if math.isfinite(rate):
            facts.append(f"growth rate r {figure(rate)} per {project.time_unit or 'time unit'}")
        opening = "Without predators, crowding or harvest"
    sentence = f"{opening}: {', '.join(facts)}."
    if context.entry.role != "fertility":
        return Implied(sentence, _survival_curve(context, history))
    end = context.study.oldest(species)
    across = context.axis("a", end)
    fertility = at_low_density(system.inputs[context.entry.key], system.run.duration, system.length)
    ages = grid(fertility, "a", end)
    up = Axis("Young per newborn", f"per {project.time_unit or 'time unit'} of age", from_zero=True)
    return Implied(
        sentence, (across, ages, up, evaluate(fertility * history.discounted_survival(), a=ages))
    )


def _headcount(context: InputContext, system: System) -> str:
    population = system.populations[context.species]
    animals = context.study.animals[context.species]
    if not isinstance(animals, AgeClasses):
        return f"{figure(animals)} animals in all." * bool(system.length)
    total = starting_distribution(system, population).total
    if not animals.numbers.sum() > 0:
        return "No animals at the start."
    if population.stages:
        return f"{figure(total, 4)} animals in all."
    mean_age = np.average(animals.ages, weights=animals.numbers)
    return (
        f"{figure(total, 4)} animals in all, with a mean age of {span(context.project, mean_age)}."
    )


def growth_when_rare(study: CompiledStudy, population: str) -> str:
    """For animals of a community that breed without eating any others; otherwise ""."""
    project, system = study.project, study.system
    group = next(g for g in joined_groups(project.populations, project.moves) if population in g)
    if system is None or any(set(link.eaters) & set(group) for link in project.feeding):
        return ""
    try:
        change = math.expm1(study.growth_rate(tuple(group)))
    except OverflowError:
        return ""
    if math.isnan(change):
        return ""
    way, unit = "grow" if change >= 0 else "decline", project.time_unit or "time unit"
    return f"Uncrowded, uneaten and unhunted, they {way} by {percent(abs(change))} per {unit}."


def kills_at_the_start(study: CompiledStudy, predator: str, prey: Sequence[str]) -> float | None:
    """By one predator in one time unit. None where that has no one value."""
    system = study.system
    if system is None or system.length:
        return None
    cause = eaten_by(predator) if study.project.is_community else "predation"
    deaths = {key: system.populations[key].deaths.get(cause) for key in prey}
    rates, kills = Rates(system, study.animals), 0.0
    for key, rate in deaths.items():
        if rate is None:
            continue
        animals = study.animals[key]
        numbers = animals.numbers if isinstance(animals, AgeClasses) else np.array([animals])
        kills += float(rates.by_age(rate, key) @ numbers)
    hunters = float(rates.scalar(name(predator))) if any(deaths.values()) else 0.0
    return kills / hunters if hunters > 0 and math.isfinite(kills) else None


def _kills(context: InputContext) -> str:
    predator = "predators"
    prey: Sequence[str] = ("prey",)
    project = context.project
    if project.is_community:
        link = dict(keyed("feeding", project.feeding)).get(context.entry.key.rpartition(".")[0])
        if link is None or len(link.eaters) > 1:
            return ""
        predator, prey = link.eaters[0], link.eaten
    kills = kills_at_the_start(context.study, predator, prey)
    if kills is None:
        return ""
    unit = project.time_unit or "time unit"
    return f"At the start each predator kills {figure(kills)} prey per {unit}."


def _response(context: InputContext) -> tuple[Axis, Array, Axis, Array]:
    satiation = np.linspace(0, context.extent("S"), 201)
    up = Axis("Kills per predator", "per handling time", from_zero=True)
    kills = satiation * context.values(context.whole(), {"S": satiation})
    return context.axis("S", satiation[-1]), satiation, up, kills


def _harvest(context: InputContext) -> str:
    expr = context.whole()
    if expr == ZERO or not expr.names <= {"a"}:
        return ""
    highest = (
        np.nanmax(context.values(expr, {"a": middles(context.extent("a"), 400)}))
        if expr.names
        else expr.value
    )
    who = (
        f"the most hunted {'stage' if context.stages() else 'age'}" if expr.names else "the animals"
    )
    share, period = percent(-math.expm1(-highest)), span(context.project, 1)
    return f"On its own this takes {share} of {who} in {period}."
