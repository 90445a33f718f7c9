"""Checks on a project's values that need no formula to be evaluated."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from agepred import limits
from agepred.errors import InputError, suggest
from agepred.formulas.parser import KEYWORDS, NAME
from agepred.memo import memoised
from agepred.model.community import COMMUNITY
from agepred.model.declaration import Input, Model
from agepred.project.community_checks import (
    RESERVED_IN_COMMUNITY,
    check_community,
    check_date,
    check_populations,
    check_stage_matrix,
)
from agepred.project.count_checks import check_counts
from agepred.project.dates import share_of_year
from agepred.project.declaring import model_of
from agepred.project.events import ChangeParameters, Event, OnSpecies, Release, RemoveShare
from agepred.project.inputs import (
    ByAge,
    ByStage,
    Curve,
    Headcount,
    InputValue,
    Matrix,
    Product,
    Season,
)
from agepred.project.schema import BASELINE, Project, RunSettings

RESERVED_NAMES = KEYWORDS | {"a", "y", "t", "x", "prey", "predators"}


def check_project(project: Project) -> None:
    if project.is_community:
        check_community(project)
    else:
        for section in limits.COMMUNITY_PARTS:
            if getattr(project, section):
                raise InputError("only a community has this", "Convert the study to one.", section)
    model = model_of(project)
    check_date(project.census_date, project, "census_date")
    _check_run(project.run)
    if project.start_year is not None:
        _within(project.start_year, -limits.LONGEST_SPAN, limits.LONGEST_SPAN, "start_year")
    limits.at_most(len(project.parameters), limits.PARAMETERS, "parameters")
    for name in project.parameters:
        check_parameter_name(name, model)
    _check_parameters(project.parameters, project, "parameters")
    for name, slider in project.sliders.items():
        _check_parameters({name: slider.high - slider.low}, project, "sliders")
        if slider.low >= slider.high or (slider.log and slider.low <= 0):
            remedy = "Put low below high, and above 0 on a log slider."
            raise InputError("the range is impossible", remedy, f"sliders.{name}")
    _check_parameters(dict.fromkeys(project.labels, 0.0), project, "labels")
    _check_inputs(project.inputs, model, model.place(""))
    _check_events(project.events, project, model, "events")
    _check_scenarios(project, model)
    check_counts(project, model)


@memoised
def check_parameter_name(name: str, model: Model) -> None:
    key = f"parameters.{name}"
    if not NAME.fullmatch(name):
        remedy = "Use letters, digits and _, starting with a letter."
        raise InputError("a formula could not use this name", remedy, key)
    if model.name == COMMUNITY:
        taken = name in RESERVED_IN_COMMUNITY or name in model.species
        taken = taken or name in model.measures or name in model.series
    else:
        taken = name in RESERVED_NAMES or any(name in entry.terms for entry in model.inputs)
    if taken:
        raise InputError(f"'{name}' already has a meaning in formulas", "Rename it.", key)


def _within(value: float, low: float, high: float, key: str) -> None:
    if not low <= value <= high:
        raise InputError(f"{value!r:.24} is out of range", f"Give {low:g} to {high:g}.", key)


def _finite(values: Sequence[float], key: str) -> None:
    if not all(map(math.isfinite, values)):
        raise InputError("a value is not finite", "Give finite numbers.", key)


def _same_length(values: Sequence[object], points: Sequence[float], key: str) -> None:
    if len(values) != len(points):
        raise InputError(f"there are {len(values)} values", f"Give {len(points)}.", key)


def _check_run(run: RunSettings) -> None:
    _within(run.duration, limits.SHORTEST_SPAN, limits.LONGEST_SPAN, "run.duration")
    _within(run.samples, 2, limits.SAMPLES, "run.samples")
    _within(run.tolerance, limits.TIGHTEST_TOLERANCE, limits.LOOSEST_TOLERANCE, "run.tolerance")
    if run.extinction_threshold is not None:
        _within(run.extinction_threshold, 0, limits.LARGEST_POPULATION, "run.extinction_threshold")


def _check_parameters(values: Mapping[str, float], project: Project, key: str) -> None:
    for name, value in values.items():
        if name not in project.parameters:
            remedy = f"{suggest(name, project.parameters)} It must be under [parameters]."
            raise InputError("unknown parameter", remedy, f"{key}.{name}")
        _finite((value,), f"{key}.{name}")


def _check_inputs(inputs: Mapping[str, InputValue], model: Model, prefix: str) -> None:
    for name, value in inputs.items():
        _check_input(name, value, model, prefix)


@memoised
def _check_input(name: str, value: InputValue, model: Model, prefix: str) -> None:
    if name not in model.by_key:
        raise _unknown_input(name, model).locate(prefix + name)
    check_input_form(value, prefix + name)
    _check_fit(value, model.input(name), model, prefix + name)


# Why a population may lack an input that others have.
_ONLY_WITH = {
    "max_age": ("only a population with ages has a maximum age", "Remove it."),
    "transitions": ("a matrix needs stages", 'Name them, as in stages = ["young", "adult"].'),
    "births": (
        "this is the matrix of births by stage, and the population has no stages",
        "Name its stages, or use 'fertility'.",
    ),
    "response": ("this population eats nothing", "Make it the predator of a link, or remove it."),
    "diffusion": ("there is no strip to move along", "Give the study a 'length', or remove it."),
}


def _unknown_input(name: str, model: Model) -> InputError:
    owner, _, field = name.rpartition(".")
    if f"{owner}.initial" in model.by_key and field in _ONLY_WITH:
        return InputError(*_ONLY_WITH[field])
    return InputError(f"unknown key for the model {model.name}", suggest(name, model.by_key))


def _check_fit(value: InputValue, entry: Input, model: Model, key: str) -> None:
    """Whether that form can give that input."""
    if entry.role == "matrix":
        if not isinstance(value, tuple):
            remedy = "Give a list of rows, such as [[0, 0], [0.5, 0.9]]."
            raise InputError("this is not a matrix", remedy, key)
        check_stage_matrix(value, model.species[entry.ages[0]].stages, key)
    elif isinstance(value, tuple):
        remedy = "Give a number, a formula, { by_age = [...] } or { by_stage = [...] }."
        raise InputError("a bare list does not say what it runs over", remedy, key)


def check_input_form(value: InputValue | None, key: str) -> None:
    if isinstance(value, Curve):
        _check_points(value.points, limits.TABLE_POINTS, f"{key}.points")
        _same_length(value.values, value.points, f"{key}.values")
        _finite(value.values, f"{key}.values")
    elif isinstance(value, Matrix):
        _check_points(value.rows, limits.MATRIX_SIDE, f"{key}.rows")
        _check_points(value.columns, limits.MATRIX_SIDE, f"{key}.columns")
        _same_length(value.matrix, value.rows, f"{key}.matrix")
        for place, row in enumerate(value.matrix, 1):
            _same_length(row, value.columns, f"{key}.matrix[{place}]")
            _finite(row, f"{key}.matrix[{place}]")
    elif isinstance(value, Product):
        _within(len(value.product), 1, 20, f"{key}.product (number of factors)")
        for place, factor in enumerate(value.product, 1):
            check_input_form(factor, f"{key}.product[{place}]")
    elif isinstance(value, Headcount):
        check_input_form(value.shape, f"{key}.shape")
    elif isinstance(value, Season):
        try:
            start, end = map(share_of_year, value.season)
        except InputError as error:
            raise error.locate(f"{key}.season") from None
        if start == end:
            remedy = "Give its first day and the day after its last."
            raise InputError("the season ends as it starts", remedy, f"{key}.season")
    elif isinstance(value, ByAge):
        _check_entries(value.by_age, limits.AGE_CLASSES, f"{key}.by_age")
    elif isinstance(value, ByStage):
        _check_entries(value.by_stage, limits.STAGES, f"{key}.by_stage")
    elif isinstance(value, tuple):
        for place, entries in enumerate(value, 1):
            _check_entries(entries, limits.STAGES, f"{key}[{place}]")


def _check_entries(entries: Sequence[float | str], limit: int, key: str) -> None:
    if not entries:
        raise InputError("the list is empty", "Give at least one value.", key)
    limits.at_most(len(entries), limit, key)
    _finite([entry for entry in entries if not isinstance(entry, str)], key)


def _check_points(points: Sequence[float], limit: int, key: str) -> None:
    if not points:
        raise InputError("the list is empty", "Give at least one value.", key)
    limits.at_most(len(points), limit, key)
    _finite(points, key)
    for before, after in pairwise(points):
        if after <= before:
            raise InputError(f"{after:g} follows {before:g}", "List them in rising order.", key)


def _check_events(events: Sequence[Event], project: Project, model: Model, key: str) -> None:
    limits.at_most(len(events), limits.EVENT_OCCURRENCES, key)
    for place, event in enumerate(events, 1):
        here = f"{key}[{place}]"
        _within(event.time, 0, limits.LONGEST_SPAN, f"{here}.time")
        check_date(event.date, project, f"{here}.date")
        if event.every is not None:
            _within(event.every, limits.SHORTEST_SPAN, limits.LONGEST_SPAN, f"{here}.every")
        if event.until is not None:
            if event.every is None:
                raise InputError("only a repeating event ends", "Add 'every'.", f"{here}.until")
            _within(event.until, event.time, math.inf, f"{here}.until")
        if isinstance(event, ChangeParameters):
            _check_parameters(event.parameters, project, f"{here}.parameters")
            if event.lasts is not None:
                _within(event.lasts, limits.SHORTEST_SPAN, math.inf, f"{here}.lasts")
        else:
            _check_target(event, model, here)
        if isinstance(event, RemoveShare):
            check_input_form(event.remove, f"{here}.remove")


@memoised
def _check_target(event: OnSpecies, model: Model, key: str) -> None:
    if model.name != COMMUNITY:
        if not isinstance(event.species, str):
            remedy = "Write an event for each species, or convert the study to a community."
            raise InputError("only a community's events take a list", remedy, f"{key}.species")
        if event.species in ("prey", "predators") and event.species not in model.species:
            cause = f"the model {model.name} has no {event.species}"
            raise InputError(cause, "Remove the event or change the model.", f"{key}.species")
    check_populations(event.populations, model.species, f"{key}.species")
    for name, span in (("ages", event.ages), ("places", event.places)):
        if span is not None and not 0 <= span[0] < span[1]:
            remedy = "Give [from, up to], rising from 0 or more, such as [3, 4]."
            raise InputError("the range is empty or negative", remedy, f"{key}.{name}")
    for population in event.populations:
        species = model.species[population]
        has = {"ages": species.aged, "places": model.length, "stages": species.stages}
        for name, exists in has.items():
            if getattr(event, name) and not exists:
                cause = f"{population} have no {name} in the model {model.name}"
                by_stage = name == "ages" and species.stages
                remedy = "Choose them with stages = [...]." if by_stage else "Remove this key."
                raise InputError(cause, remedy, f"{key}.{name}")
        for stage in event.stages:
            if stage not in species.stages:
                cause = f"{population} have no stage {stage!r:.40}"
                raise InputError(cause, suggest(stage, species.stages), f"{key}.stages")
        if not isinstance(event, Release):
            continue
        if species.aged and (event.ages is None or event.ages[1] == math.inf):
            remedy = "Give a finite range, such as ages = [3, 4] for three-year-olds."
            raise InputError("released animals need an age", remedy, f"{key}.ages")
        if len(species.stages) > 1 and not event.stages:
            remedy = f'Name it, as in stages = ["{species.stages[-1]}"].'
            raise InputError("released animals need a stage", remedy, f"{key}.stages")


def _check_scenarios(project: Project, model: Model) -> None:
    limits.at_most(len(project.scenarios), limits.SCENARIOS, "scenarios")
    taken = {BASELINE}
    event_names = {event.name for event in project.events} - {""}
    for place, scenario in enumerate(project.scenarios, 1):
        key = f"scenarios[{place}]"
        if scenario.name in taken or not scenario.name.strip():
            cause = f"the name {scenario.name!r} is empty or already taken"
            raise InputError(cause, "Give each scenario its own name.", f"{key}.name")
        taken.add(scenario.name)
        _check_parameters(scenario.parameters, project, f"{key}.parameters")
        _check_inputs(scenario.inputs, model, f"{key}.inputs.")
        _check_events(scenario.events, project, model, f"{key}.events")
        for name in set(scenario.skip_events) - event_names:
            cause = f"no baseline event is named {name!r}"
            raise InputError(cause, suggest(name, event_names), f"{key}.skip_events")
