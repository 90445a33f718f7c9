"""A preset's equations, from its declaration."""

import math
from functools import cache

from agepred.formulas.expression import ONE, ZERO, Expr, substitute, total
from agepred.formulas.parser import parse
from agepred.model.declaration import AGE_OF, Input, Model
from agepred.project.inputs import Headcount
from agepred.system.domain import is_within
from agepred.system.equations import Population, Structure, System, Watched
from agepred.system.initial import headcount, in_age, scaled_to
from agepred.system.inputs import Scope, to_expression
from agepred.system.life_history import LifeHistory, at_low_density, cached_history
from agepred.system.scenario_inputs import ScenarioInputs


def assemble_preset(given: ScenarioInputs) -> System:
    """Every rate that may be out of range is in `watched`, for the caller to sort out."""
    model, project = given.model, given.project
    inputs = {
        entry.key: given.expression(entry)
        for entry in model.inputs
        if entry.role != "initial" and (entry.required or given.given(entry) is not None)
    }
    rates = [key for key in inputs if model.input(key).role != "extent"]
    for entry in model.inputs:
        if entry.role == "initial":  # these come last: a stable age distribution needs the rates
            with given.at(entry):
                inputs[entry.key] = _initial(given, entry, inputs)
    terms: dict[str, Expr] = {}
    for key, text in model.terms.items():
        terms[key] = substitute(substitute(_declared(text), inputs), terms)
    inputs = {key: substitute(expr, terms) for key, expr in inputs.items()}
    known = inputs | terms
    return System(
        model,
        inputs,
        terms,
        {key: _population(model, key, known) for key in model.species},
        _length(model, inputs),
        (),
        project.run,
        project.start_year,
        watched=tuple(
            Watched(model.place(key), inputs[key]) for key in rates if not is_within(inputs[key])
        ),
    )


@cache
def _declared(text: str) -> Expr:
    return parse(text, integrals=True).expr


def _length(model: Model, inputs: Scope) -> float | None:
    return float(inputs[model.length].value) if model.length else None


def _max_age(model: Model, species: str, inputs: Scope) -> float:
    key = model.species[species].max_age
    return float(inputs[key].value) if key and key in inputs else math.inf


def _population(model: Model, key: str, known: Scope) -> Population:
    species = model.species[key]

    def expand(text: str) -> Expr:
        return substitute(_declared(text), known)

    deaths = {cause: expand(text) for cause, text in species.deaths.items()}
    return Population(
        name=key,
        age=AGE_OF[key],
        structure=Structure.AGES if species.aged else Structure.NONE,
        max_age=_max_age(model, key, known),
        initial=known[species.initial],
        births=expand(species.births),
        deaths={
            cause: rate for cause, rate in deaths.items() if cause == "natural" or rate != ZERO
        },
        inflow=expand(species.inflow),
        diffusion=known[species.diffusion] if species.diffusion else ZERO,
    )


def _initial(given: ScenarioInputs, entry: Input, inputs: Scope) -> Expr:
    model, value, scope = given.model, given.value(entry), given.scope(entry)
    assert not isinstance(value, tuple), "a matrix is refused when the project is checked"
    if not isinstance(value, Headcount):
        return to_expression(value, scope)
    age, max_age = None, math.inf
    shape = ONE if value.shape is None else to_expression(value.shape, scope)
    for species in entry.ages:
        age, max_age = AGE_OF[species], _max_age(model, species, inputs)
        if value.shape is None or shape.names == {"x"}:
            history = life_history(model, species, inputs, given.project.run.duration)
            shape *= in_age(history.stable_density(), age)
    return scaled_to(headcount(value.total, scope), shape, age, max_age, _length(model, inputs))


def life_history(model: Model, species: str, inputs: Scope, duration: float) -> LifeHistory:
    """A preset's natural deaths and own fertility at low density, without harvest.

    Predators are born from kills, so they have no fertility of their own.
    """
    length = _length(model, inputs)
    mortality = substitute(_declared(model.species[species].deaths["natural"]), inputs)
    fertility = total(
        inputs[entry.key]
        for entry in model.inputs
        if entry.role == "fertility" and entry.ages == (species,)
    )
    for entry in model.inputs:
        if entry.role == "season":
            fertility = inputs[entry.key] * fertility
    return cached_history(
        at_low_density(mortality, duration, length),
        at_low_density(fertility, duration, length),
        _max_age(model, species, inputs),
    )
