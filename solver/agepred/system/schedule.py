"""Events that add or remove animals, laid out in time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter

import numpy as np

from agepred import limits
from agepred.errors import InputError
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import ONE, ZERO, Expr, apply, name, number, substitute
from agepred.project.events import ChangeParameters, Release, RemoveNumber, RemoveShare
from agepred.project.inputs import ByStage
from agepred.system.equations import Intervention, Population, Structure, System, uses_animals
from agepred.system.initial import checked_headcount
from agepred.system.inputs import by_class, check_stages, place_variables
from agepred.system.periods import event_key
from agepred.system.periods import occurrences as occurrences
from agepred.system.scenario_inputs import ScenarioInputs

_OnAnimals = RemoveShare | RemoveNumber | Release


def interventions(system: System, given: ScenarioInputs) -> tuple[Intervention, ...]:
    found: list[Intervention] = []
    for place, event in enumerate(given.project.events, 1):
        if isinstance(event, ChangeParameters):
            continue
        key = event_key(place, event)
        try:
            if times := occurrences(event, system.run.duration):
                first = _intervention(event, system, given, times, key)
                found += _repeated(first, *times)
        except InputError as error:
            raise error.locate(key) from None
        if len(found) > limits.EVENT_OCCURRENCES:
            cause = f"events would happen more than {limits.EVENT_OCCURRENCES} times in all"
            raise InputError(cause, "Repeat them less often, or use a continuous harvest.", key)
    return tuple(sorted(found, key=attrgetter("time")))


@lru_cache(maxsize=64)
def _repeated(first: Intervention, *times: float) -> tuple[Intervention, ...]:
    return tuple(replace(first, time=time) for time in times)


def _intervention(
    event: _OnAnimals, system: System, given: ScenarioInputs, times: Sequence[float], key: str
) -> Intervention:
    names = event.populations
    populations = [system.populations[each] for each in names]
    chosen = tuple(_chosen(event, population, system, times) for population in populations)
    try:
        if isinstance(event, RemoveShare):
            key += ".remove"
            shares = (_share(event, population, given) for population in populations)
            profiles = tuple(
                apply("where", *pair, ZERO) for pair in zip(chosen, shares, strict=True)
            )
            return Intervention(0.0, "share", names, profiles, key=key)
        if isinstance(event, Release):
            key += ".release"
            amount = _amount(event.release, system, given, times)
            return Intervention(0.0, "release", names, chosen, amount, key)
        key += ".remove_number"
        amount = _amount(event.remove_number, system, given, times)
        return Intervention(0.0, "number", names, chosen, amount, key)
    except InputError as error:
        raise error.locate(key) from None


def _chosen(
    event: _OnAnimals, population: Population, system: System, times: Sequence[float]
) -> Expr:
    """1 for the animals that the event concerns; for a release, divided by their extent."""
    window, size = ONE, 1.0
    if event.stages:
        picked = [number(stage in event.stages) for stage in population.stages]
        window = by_class(picked, name(population.age))
    if population.structure is Structure.COHORTS and event.ages:
        window = _between(population.age, *event.ages, math.inf)
        if isinstance(event, Release):
            _check_cohort(event.ages, population, times)
    spans = [(population.age, event.ages, population.max_age)] if population.aged else []
    if system.length:
        spans.append(("x", event.places, system.length))
    for variable, span, end in spans:
        low, high = span or (0.0, math.inf)
        window *= _between(variable, low, high, end)
        size *= min(high, end) - low
        if isinstance(event, Release) and size <= 0:
            what = "the end of the strip" if variable == "x" else "the maximum age"
            raise InputError(f"the release lies beyond {what}", "Move it inside.")
    return window * number(1 / size) if isinstance(event, Release) else window


def _between(variable: str, low: float, high: float, end: float) -> Expr:
    above = apply("<=", number(low), name(variable)) if low > 0 else ONE
    return above * (apply("<", name(variable), number(high)) if high < end else ONE)


def _check_cohort(
    ages: tuple[float, float], population: Population, times: Sequence[float]
) -> None:
    """Released animals join a cohort, so one must be of their age on that day."""
    since_birthday = np.round(np.array(times) - (population.birth_date or 0.0), 10) % 1
    years = np.maximum(np.ceil(ages[0] - since_birthday - 1e-10), 0)
    if years.max() >= population.max_age:
        raise InputError("the release lies beyond the maximum age", "Move it inside.")
    if (missed := years + since_birthday >= ages[1]).any():
        past = since_birthday[missed][0]
        cause = f"on that date all {population.name} are a whole number of years and {past:.3g} old"
        raise InputError(cause, "Give a whole year of ages, such as [3, 4] for three-year-olds.")
    if min(ages[1], population.max_age) > limits.AGE_CLASSES:
        cause = f"the release would fill more than {limits.AGE_CLASSES} yearly cohorts"
        raise InputError(cause, "Give a narrower range of ages.")


def _share(event: RemoveShare, population: Population, given: ScenarioInputs) -> Expr:
    if isinstance(event.remove, ByStage):
        check_stages(event.remove, population.stages)
    aged = given.model.species[population.name].aged
    scope = given.event_scope() | place_variables(given.model, (population.name,) if aged else ())
    share = given.periods.follow(event.remove, scope)
    return substitute(share, {"a": name(population.age)}) if given.project.is_community else share


def _amount(
    value: float | str, system: System, given: ScenarioInputs, times: Sequence[float]
) -> Expr:
    scope = given.event_scope()
    if not given.project.is_community:
        scope = {key: expr for key, expr in scope.items() if key not in given.animals}
    amount = given.periods.follow(value, scope)
    if not uses_animals(amount):
        _check_amounts(amount, *times)
    elif system.length:
        cause = "on a strip a total is that of one place, and this is a number for the whole strip"
        raise InputError(cause, "Give a fixed number, or remove a share.")
    return amount


@lru_cache(maxsize=64)
def _check_amounts(amount: Expr, *times: float) -> None:
    for count in np.unique(evaluate(amount, t=np.array(times)))[[0, -1]]:
        checked_headcount(number(count))
