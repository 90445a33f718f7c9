from dataclasses import replace

import pytest

import agepred
from agepred.presentation.summary import answer, summarise
from agepred.project.events import RemoveShare
from agepred.project.schema import Scenario
from agepred.project.wording import figure, moment
from tests.support.studies import study


def told(project):
    results = {name: agepred.solve(project, name) for name in project.scenario_names}
    return [" ".join(paragraph.sentences) for paragraph in summarise(project, results)]


def test_growth_is_told_in_the_studys_own_words():
    assert told(replace(study("malthus"), prey_name="Moose")) == ["Moose rise from 100 to 272."]


def test_levelling_off_at_the_carrying_capacity():
    (text,) = told(study("verhulst", duration=60))
    assert text.startswith("Prey rise from 20 to 400. Numbers have levelled off by the end.")


def test_a_scenario_opens_with_its_change_and_counts_what_was_taken():
    cull = RemoveShare(time=0, species="prey", remove=0.4)
    project = replace(study("malthus"), scenarios=(Scenario("Cull", events=(cull,)),))
    text = told(project)[1]
    assert text.startswith("Against the baseline there are on average 40% fewer prey.")
    assert text.endswith("Harvest and removals take 40 prey in all.")


def test_extinction_is_dated_by_the_calendar():
    events = [RemoveShare(time=5, species="predators", remove=1.0)]
    project = replace(study("lotka-volterra", events=events), time_unit="year", start_year=2000)
    assert "Predators die out by year 2005," in told(project)[0]


def test_small_lotka_volterra_cycles_have_the_textbook_period():
    rates = {"prey_fertility": 1, "prey_mortality": 0, "attack": 0.1, "predator_mortality": 1}
    start = {"conversion": 0.01, "prey_initial": 103, "predator_initial": 10}
    project = replace(study("lotka-volterra", 40, 401, **rates, **start), time_unit="year")
    assert "every 6.28 years, and by the end the swings neither grow nor fade" in told(project)[0]


def test_a_runaway_is_not_told_as_a_whole_run():
    assert told(study("malthus", duration=1000, prey_fertility=5))[0].startswith("The run stops")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.012345, "−0.0123"),
        (999.7, "1000"),
        (12345.7, "12\u202f346"),
        (123456.7, "123\u202f500"),
        (2.5e9, "2.5e9"),
        (3e-7, "3e−7"),
        (float("nan"), "–"),
    ],
)
def test_figures(value, text):
    assert figure(value) == text


def test_a_moment_keeps_the_decimals_that_its_run_needs():
    assert moment(study("malthus", duration=500), 120.4) == "time 120"
    assert moment(study("malthus", duration=0.5), 0.1234) == "time 0.123"


def test_a_die_off_before_the_scenarios_part_is_no_harvest_of_theirs():
    project = agepred.example("bighorn-viability")
    results = {name: agepred.solve(project, name) for name in project.scenario_names}
    assert not any("Harvest" in sentence for sentence in answer(project, results))
