"""A study compiles to the same system, or the same error, whatever was compiled before it."""

import copy
import dataclasses
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import agepred
from agepred import ByAge, ChangeParameters, Curve, Product, RemoveShare, Scenario
from agepred.edits.parameters import scale_input
from agepred.errors import InputError
from agepred.formulas.expression import Expr
from agepred.model.declaration import Model
from agepred.project.declaring import model_of
from agepred.system.compiling import compile_system
from tests.support.caches import forget
from tests.support.studies import case, study

# Few, so that they recur, and with those that compare equal.
NUMBERS = (0, 0.0, -0.0, False, 1, 1.0, True, 0.25, 0.5, 2, -0.5, math.nan, math.inf)


def spelt_out(value):
    """Tables compare by identity, and NaN with nothing, so both are written out."""
    if isinstance(value, Model):
        return value.keys
    if isinstance(value, Expr):
        return value.op, spelt_out(value.value), spelt_out(value.args)
    if dataclasses.is_dataclass(value):
        return [spelt_out(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        return spelt_out(list(value.items()))
    if isinstance(value, tuple | list):
        return list(map(spelt_out, value))
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


def outcome(project, scenario="baseline"):
    try:
        with np.errstate(all="ignore"):
            return spelt_out(compile_system(project, scenario))
    except InputError as error:
        return str(error)


def edited(project, draw):
    """A changed copy, or the same project changed in place."""
    number, key = draw.choice(NUMBERS), draw.choice(list(project.inputs))
    parameter = draw.choice(list(project.parameters))
    species = draw.choice(list(model_of(project).species))
    value = draw.choice(
        [
            number,
            f"{parameter}*(1 + a)",
            "0.1*extra",
            "0.1 + 0.1*(a == 2)",
            Curve((0, 1, 2), (0.5, number, 0.25), draw.choice(["step", "linear"])),
            ByAge((number, parameter)),
            ByAge([0.5, number]),
            Product((number, parameter)),
        ]
    )
    match draw.randrange(9):
        case 0:
            project.inputs[key] = value
        case 1:
            project.parameters[draw.choice([parameter, "extra"])] = number
        case 2:
            return project.with_inputs({key: value})
        case 3:
            return project.with_parameters({parameter: project.parameters[parameter] * 0.9})
        case 4:
            share = draw.choice([number, parameter])
            cull = RemoveShare(
                time=draw.choice(NUMBERS[:7]), every=2, species=species, remove=share
            )
            return replace(project, events=(*project.events[:1], cull))
        case 5:
            change = ChangeParameters(time=2, lasts=1, parameters={parameter: number})
            return replace(project, events=(*project.events[:1], change))
        case 6:
            other = Scenario(draw.choice("AB"), {parameter: 0.25}, {key: value})
            return replace(project, scenarios=(other,), file=draw.choice(["one", "two"]))
        case 7:
            return replace(project, run=replace(project.run, duration=draw.choice([1, 1.0, 8])))
        case 8 if project.populations:
            date = draw.choice([0, -0.0, "25 May", None])
            project.populations[species] = replace(project.populations[species], birth_date=date)
    return project


def with_slider(project, key):
    return scale_input(replace(project, parameters=project.parameters | {"k": 1.0}), key, "k")


STUDIES = {
    "eggs": lambda: with_slider(case("egg-eating-lifespan"), "prey_mortality"),
    "cull": lambda: with_slider(case("selective-cull"), "attack"),
    "two sexes": lambda: case("community/two-sexes-and-wolves"),
    "stages": lambda: with_slider(case("community/stages-and-raccoons"), "feeding.1.attack"),
    "moose": lambda: agepred.example("moose-and-wolves"),
    "elk": lambda: agepred.example("elk-survey"),
    "kills": lambda: agepred.example("moose-caribou-and-wolves"),
}


@pytest.mark.parametrize("name", STUDIES)
def test_random_edits_compile_as_they_do_with_nothing_remembered(name):
    draw, project, history = random.Random(name), copy.deepcopy(STUDIES[name]()), []
    for _ in range(30):
        valid = copy.deepcopy(project)
        project = edited(project, draw)
        scenario = draw.choice(project.scenario_names)
        history.append((copy.deepcopy(project), scenario, found := outcome(project, scenario)))
        if isinstance(found, str):
            project = valid
    assert {type(found) for *_, found in history} == {str, list}
    for project, scenario, found in history:
        forget("formulas", "project", "system")
        assert outcome(project, scenario) == found


def test_a_list_that_changes_in_place_is_read_again():
    rates = [0.1, 0.2]
    project = study("sharpe-lotka", prey_mortality=ByAge(rates))
    compile_system(project)
    rates[1] = 0.3
    assert outcome(project) == outcome(study("sharpe-lotka", prey_mortality=ByAge((0.1, 0.3))))


def test_the_same_fault_names_each_file_and_scenario():
    for file, name in (("one", "A"), ("two", "B")):
        wrong = Scenario(name, inputs={"prey_mortality": "0.1*unknown"})
        project = replace(study("sharpe-lotka"), scenarios=(wrong,), file=file)
        assert outcome(project, name).startswith(f"{file}: scenario '{name}': inputs.prey_mort")
