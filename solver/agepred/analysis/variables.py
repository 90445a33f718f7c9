"""The numbers of a project that an analysis can vary, by name.

A name is a parameter, a place that holds a plain number (see places.py), `PLACE.scale` for a
multiple of any rate or amount, or a starting population, which stands for the number of animals
and keeps its shape. A parameter hides an input of the same name, which can still be reached as
`inputs.NAME`. Pass a scenario as `project.for_scenario(name)`.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from agepred.analysis.places import Place, find_place, list_places
from agepred.errors import InputError, suggest
from agepred.formulas.evaluation import evaluate
from agepred.project.declaring import model_of
from agepred.project.inputs import ByAge, ByStage, Factor, Headcount, Product
from agepred.project.schema import Project, Scenario
from agepred.system.compiling import compile_system
from agepred.system.validation import starting_distribution

SCALE = ".scale"
Span = tuple[float, float]

_INPUT = "inputs."
_NOT_SCALED = ("initial", "extent", "date")


@dataclass(frozen=True)
class Variable:
    name: str
    kind: Literal["parameter", "input", "initial"]
    label: str
    unit: str  # "" where it is not known
    value: float
    stated: bool = True  # False for a default, a date, or an event of a preset
    highest: float | None = None  # that it could ever be: 1 for a share

    @property
    def key(self) -> str:
        """Its key under [parameters] or [inputs]."""
        return self.name.removeprefix(_INPUT)

    @property
    def title(self) -> str:
        """Its label in a list that also holds other variables."""
        return f"{self.label} (multiple)" if self.name.endswith(SCALE) else self.label


def list_variables(project: Project) -> list[Variable]:
    """Parameters, then numbers, then multiples of the other rates. The project must be valid."""
    numbers, multiples = [], []
    for place in list_places(project):
        if place.role in ("measure", "series") or place.given is None:
            continue
        if place.role == "initial" or isinstance(place.given, int | float):
            # A community has many inputs that are merely 0 or 1; a harvest is worth offering.
            unused = project.is_community and not place.stated and place.role != "date"
            if not unused or place.role == "initial" or place.key.endswith(".harvest"):
                numbers.append(_INPUT + place.key if place.key in project.parameters else place.key)
        elif place.stated and place.role not in (*_NOT_SCALED, "response"):
            whole_parameter = isinstance(place.given, str) and place.given in project.parameters
            if not whole_parameter and not _scale_parameter(project, place):
                multiples.append(place.key + SCALE)
    return [find_variable(project, name) for name in (*project.parameters, *numbers, *multiples)]


def find_variable(project: Project, name: str) -> Variable:
    if name in project.parameters:
        return _parameter(project, name)
    place = _place(project, name)
    if name.endswith(SCALE):
        parameter = _scale_parameter(project, place)
        value = project.parameters[parameter] if parameter else 1.0
        unit = "multiple" if parameter else "multiple of the present"
        largest = max(_numbers_in(place.given), default=0.0)
        highest = place.highest / largest if place.highest and largest else None
        return Variable(name, "input", place.label, unit, value, highest=highest)
    if place.role == "initial":
        return Variable(name, "initial", place.label, "animals", _headcount(project, place))
    value = float(place.given)
    return Variable(name, "input", place.label, place.unit, value, place.stated, place.highest)


def full_name(project: Project, name: str) -> str:
    """The same for every way of naming one variable."""
    if name in project.parameters:
        return name
    key = _INPUT + _place(project, name).key
    return key + SCALE if name.endswith(SCALE) else key


def with_values(project: Project, values: Mapping[str, float]) -> Project:
    """A copy with those variables set."""
    own = {name: float(value) for name, value in values.items() if name in project.parameters}
    project = replace(project, parameters=project.parameters | own) if own else project
    for name in sorted((n for n in values if n not in own), key=lambda n: n.endswith(SCALE)):
        project = _with_value(project, name, float(values[name]))
    return project


def multiplied(project: Project, key: str, factor: Factor) -> Project:
    """A copy with one rate multiplied by that factor."""
    place = _place(project, _INPUT + key + SCALE)
    if place.role == "matrix":
        rows = (tuple(times(cell, factor) for cell in row) for row in place.given)
        return place.put(project, tuple(rows))
    if place.key not in model_of(project).by_key:
        return place.put(project, times(place.given, factor))
    parts = place.given.product if isinstance(place.given, Product) else (place.given,)
    return place.put(project, Product((*parts, factor)))


def with_values_in_scenario(
    project: Project, scenario: str, values: Mapping[str, float]
) -> Project:
    """The whole project, with those variables set in the baseline or in one other scenario.

    A multiple becomes a parameter, so that setting it a second time does not multiply again.
    """
    flat = project.for_scenario(scenario)
    for name in values:
        if name.endswith(SCALE) and not _scale_parameter(flat, place := _place(flat, name)):
            parameter = _scale_name(place)
            while parameter in flat.parameters:
                parameter += "_"
            flat = replace(flat, parameters=flat.parameters | {parameter: 1.0})
            flat = multiplied(flat, place.key, parameter)
    flat = with_values(flat, values)
    if all(entry.name != scenario for entry in project.scenarios):
        return replace(flat, scenarios=project.scenarios)
    added = {name: 1.0 for name in flat.parameters if name not in project.parameters}
    project = replace(project, parameters=project.parameters | added)
    scenarios = tuple(
        _reaching(project, entry, flat) if entry.name == scenario else entry
        for entry in project.scenarios
    )
    return replace(project, scenarios=scenarios)


def scenario_at(project: Project, scenario: str, values: Mapping[str, float]) -> Scenario:
    """A new scenario, named after those values, that is otherwise like the given one."""
    flat = with_values(project.for_scenario(scenario), values)
    title = name = ", ".join(f"{key} = {value:.4g}" for key, value in values.items())
    count = 1
    while name in project.scenario_names:
        count += 1
        name = f"{title} ({count})"
    model = next((entry for entry in project.scenarios if entry.name == scenario), Scenario(name))
    return replace(_reaching(project, model, flat), name=name, hidden=False)


def usual_range(project: Project, variable: Variable) -> Span:
    """A range to offer: its slider's, or else from half to twice its value."""
    if variable.kind == "parameter" and (slider := project.sliders.get(variable.name)):
        return slider.low, slider.high
    if variable.name.endswith("date") and variable.kind == "input" and variable.highest:
        return 0.0, variable.highest
    low, high = sorted((variable.value / 2, variable.value * 2))
    high = min(high, variable.highest or math.inf)
    return (low, high) if low < high else (0.0, 1.0)


def check_span(project: Project, variable: Variable, span: Span | None, log: bool = False) -> Span:
    """The range given, or else the usual one."""
    low, high = span or usual_range(project, variable)
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        remedy = "Give two finite numbers, the lower first."
        raise InputError(f"{low:g} to {high:g} is not a range", remedy, variable.name, project.file)
    if log and low <= 0:
        remedy = "Start above 0, or use even steps."
        raise InputError("logarithmic steps cannot reach 0", remedy, variable.name, project.file)
    return float(low), float(high)


def _parameter(project: Project, name: str) -> Variable:
    """One that is the whole of one input has that input's meaning."""
    whole = [place for place in list_places(project) if place.given == name]
    label, unit = name, ""
    if len(whole) == 1:
        label, unit = f"{whole[0].label} ({name})", whole[0].unit
    if own := project.labels.get(name):
        label, unit = own.label or label, own.unit or unit
    highest = min((place.highest for place in whole if place.highest), default=None)
    return Variable(name, "parameter", label, unit, project.parameters[name], highest=highest)


def _place(project: Project, name: str) -> Place:
    key = name.removeprefix(_INPUT).removesuffix(SCALE)
    try:
        place = find_place(project, key)
    except InputError as error:
        raise error.locate(file=project.file) from None
    scalable = place and place.given is not None and place.role not in _NOT_SCALED
    if name.endswith(SCALE) and not scalable:
        rates = (one for one in list_places(project) if one.role not in _NOT_SCALED)
        remedy = suggest(name, [one.key + SCALE for one in rates if one.given is not None])
        raise InputError(f"there is no rate {key!r} to scale", remedy, file=project.file)
    if place is None:
        remedy = suggest(name, [variable.name for variable in list_variables(project)])
        raise InputError(f"there is no parameter or input {name!r}", remedy, file=project.file)
    if name.endswith(SCALE) or place.role == "initial" or isinstance(place.given, int | float):
        return place
    remedy = "Give it a number, or put a parameter in its formula and vary that."
    if scalable:
        remedy = f"Vary {key}{SCALE}, which multiplies it, or a parameter in its formula."
    where = model_of(project).place(key) if key in model_of(project).by_key else key
    raise InputError("this is not a single number", remedy, where, project.file)


def _with_value(project: Project, name: str, value: float) -> Project:
    if name not in project.parameters:
        place = _place(project, name)
        if place.role == "initial":
            return place.put(project, _starting_with(project, place, value))
        if not name.endswith(SCALE):
            return place.put(project, value)
        if not (name := _scale_parameter(project, place)):
            return multiplied(project, place.key, value)
    return replace(project, parameters=project.parameters | {name: value})


def _reaching(project: Project, scenario: Scenario, flat: Project) -> Scenario:
    """The scenario, changed so that it flattens to `flat`."""
    if flat.populations != project.populations:
        raise InputError(
            "a scenario cannot have a birth date of its own", "Vary it in the baseline."
        )
    shared = [event for event in project.events if event.name not in scenario.skip_events]
    changed = [(old, new) for old, new in zip(shared, flat.events, strict=False) if old != new]
    for old, _ in changed:
        if not old.name or sum(event.name == old.name for event in shared) > 1:
            cause = "a scenario can change an event of the baseline only by its name"
            raise InputError(cause, "Give the event a name of its own.", "events", project.file)
    own = {k: v for k, v in flat.parameters.items() if v != project.parameters[k]}
    inputs = {k: v for k, v in flat.inputs.items() if v != project.inputs.get(k)}
    return replace(
        scenario,
        parameters={key: flat.parameters[key] for key in scenario.parameters} | own,
        inputs={key: flat.inputs[key] for key in scenario.inputs} | inputs,
        events=(*(new for _, new in changed), *flat.events[len(shared) :]),
        skip_events=(*scenario.skip_events, *(old.name for old, _ in changed)),
    )


def times(given: float | str, factor: Any) -> float | str:
    if isinstance(given, str) or (given and isinstance(factor, str)):
        return f"({given})*{factor}"
    return given * factor if given else given


def _numbers_in(given: Any) -> list[float]:
    """The values of a table, or a matrix's column sums; none if any is a formula."""
    if isinstance(given, tuple):
        plain = not any(isinstance(cell, str) for row in given for cell in row)
        return [sum(column) for column in zip(*given, strict=True)] if plain else []
    cells = getattr(given, "by_age", None) or getattr(given, "by_stage", None) or (given,)
    return list(cells) if all(isinstance(cell, int | float) for cell in cells) else []


def _scale_name(place: Place) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", place.key.removeprefix("populations.")) + "_multiple"


def _scale_parameter(project: Project, place: Place) -> str:
    """The parameter that an accepted fit has made of this place's multiple, or ""."""
    given = place.given.product[-1] if isinstance(place.given, Product) else place.given
    if isinstance(given, tuple):
        given = next((cell for row in given for cell in row if cell), "")
    last = given.rpartition(")*")[2] if isinstance(given, str) else ""
    return last if last.rstrip("_") == _scale_name(place) and last in project.parameters else ""


def _is_a_number_of_animals(project: Project, place: Place) -> bool:
    model = model_of(project)
    return not model.input(place.key).ages and not model.length


def _headcount(project: Project, place: Place) -> float:
    if isinstance(place.given, Headcount) and not isinstance(place.given.total, str):
        return float(place.given.total)
    if isinstance(place.given, ByAge | ByStage) and (numbers := _numbers_in(place.given)):
        return float(sum(numbers))
    if isinstance(place.given, int | float) and _is_a_number_of_animals(project, place):
        return float(place.given)
    system = compile_system(project)
    species = next(key for key, one in system.model.species.items() if one.initial == place.key)
    population = system.populations[species]
    if population.aged or system.length:
        return starting_distribution(system, population).total
    classes = np.arange(float(population.classes))
    return float((evaluate(population.initial, **{population.age: classes}) + 0 * classes).sum())


def _starting_with(project: Project, place: Place, total: float) -> Any:
    given = place.given
    if _is_a_number_of_animals(project, place):
        return total
    if isinstance(given, Headcount):
        return replace(given, total=total)
    if isinstance(given, ByAge | ByStage) and (before := sum(numbers := _numbers_in(given))):
        if math.isclose(total, before, rel_tol=1e-12):
            return given
        scaled = tuple(total * number / before for number in numbers)
        if isinstance(given, ByAge):
            return replace(given, by_age=scaled)
        return replace(given, by_stage=scaled)
    return Headcount(total, None if given == 0 else given)
