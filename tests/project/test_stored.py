import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

import agepred
from agepred.arrays import Array, Indices
from agepred.errors import InputError
from agepred.project import stored
from agepred.project.schema import AgeCounts, Counts, Label, RunSettings, Scenario, Slider
from agepred.solvers.result import Outcome
from tests.support.studies import case, community


@dataclass(frozen=True)
class Sample:
    grid: Array
    places: Indices
    roots: tuple[complex, ...]
    verdicts: dict[str, Outcome | None]
    ends: tuple[float, float]


SAMPLE = Sample(
    np.array([[0.1, np.nan], [1e-300, 3]]),
    np.array([1, 2]),
    (1 - 2j,),
    {"one": Outcome.STOPPED, "two": None},
    (-math.inf, 2.0),
)


def holding(project, **basis):
    return stored.store(project, stored.record(project, "sample", SAMPLE, **basis))


def test_an_outcome_survives_the_file_and_is_not_stale(tmp_path):
    project = replace(case("selective-cull"), parameters={"base": 0, "young": 1, "old": 0.2})
    agepred.save(holding(holding(project)), tmp_path / "study.agepred")
    opened = agepred.load(tmp_path / "study.agepred")
    found = stored.fetch(opened, "sample", Sample)
    assert len(opened.analyses) == 1 and not found.stale
    np.testing.assert_equal(vars(found.outcome), vars(SAMPLE))
    assert found.outcome.places.dtype == np.int64
    assert stored.fetch(opened, "other", Sample) is None


@pytest.mark.parametrize(
    ("change", "stale", "stale_on_counts"),
    [
        ({"title": "Other", "notes": "Words", "sliders": {"old": Slider(0, 1)}}, False, False),
        ({"scenarios": (Scenario("More", {"old": 1.0}),)}, False, False),
        ({"parameters": {"base": 0.01, "young": 0.03, "old": 0.2000001}}, True, True),
        ({"events": ()}, True, True),
        ({"run": RunSettings(5.0)}, True, False),
        ({"counts": (Counts("Deer", "prey", (1.0,), (2.0,)),)}, False, True),
    ],
)
def test_only_what_it_depends_on_makes_it_stale(change, stale, stale_on_counts):
    for counts, expected in ((False, stale), (True, stale_on_counts)):
        project = replace(holding(case("selective-cull"), counts=counts), **change)
        assert stored.fetch(project, "sample", Sample).stale == expected


def test_it_is_stale_once_its_scenario_has_gone():
    project = replace(case("selective-cull"), scenarios=(Scenario("More", {"old": 1.0}),))
    project = replace(holding(project, scenarios=["More"]), scenarios=())
    assert stored.fetch(project, "sample", Sample).stale


@pytest.mark.parametrize(
    "text", ["", "[]", '{"grid": "words"}', '{"other": 1}', "[" * 3000], ids=range(5)
)
def test_a_damaged_outcome_is_named(text):
    project = holding(case("selective-cull"))
    project = replace(project, analyses=(replace(project.analyses[0], outcome=text),))
    with pytest.raises(InputError, match="saved sample cannot be read"):
        stored.fetch(project, "sample", Sample)


def renaming(old, new):
    return lambda plain: {new if key == old else key: item for key, item in plain.items()}


@dataclass(frozen=True)
class First:
    size: float


@dataclass(frozen=True)
class Second:
    MIGRATIONS: ClassVar[stored.Migrations] = (renaming("size", "number"),)
    number: float


@dataclass(frozen=True)
class Third:
    MIGRATIONS: ClassVar[stored.Migrations] = (
        *Second.MIGRATIONS,
        lambda plain: {"size": 2 * plain["number"]},
    )
    size: float
    added: str = "default"


@pytest.mark.parametrize("written", [First(2.0), Second(2.0), Third(4.0)])
def test_each_earlier_version_is_migrated_once_and_stays_fresh(written):
    project = case("selective-cull")
    project = stored.store(project, stored.record(project, "sample", written))
    assert stored.fetch(project, "sample", Third) == stored.Stored(Third(4.0), stale=False)


@pytest.mark.parametrize(
    ("version", "message"), [(2, "newer AgePred"), (0, "cannot be read"), ("1", "cannot be read")]
)
def test_an_unknown_version_is_never_read_as_a_known_one(version, message):
    project = case("selective-cull")
    record = stored.record(project, "sample", First(2.0))
    record = replace(record, settings=record.settings | {"version": version})
    with pytest.raises(InputError, match=message):
        stored.fetch(stored.store(project, record), "sample", First)


PATCHES = """
[series]
snow = { points = [0, 1], values = [1, 2] }
[populations.north]
birth_date = "1 June"
mortality = { by_age = [0.3, 0.1] }
[populations.south]
[populations.east]
[populations.wolves]
[measures]
adults = { of = "north", weight = "a >= 2" }
[[feeding]]
predator = "wolves"
prey = "north"
attack = 0.01
[[moves]]
from = "north"
to = "south"
rate = 0.1
[[events]]
time = 1
date = "15 November"
species = "north"
remove = 0.1
"""


@pytest.mark.parametrize(
    ("old", "new", "stale"),
    [
        ('"1 June"', '"2 June"', True),
        ('"15 November"', '"16 November"', True),
        ("[0.3, 0.1]", "[0.3, 0.2]", True),
        ("values = [1, 2]", "values = [1, 3]", True),
        ('of = "north"', 'of = "south"', True),
        ('prey = "north"', 'prey = "south"', True),
        ('from = "north"', 'from = "east"', True),
        ("[populations.wolves]", "[populations.wolves]\nages = false", True),
        ("[populations.east]", '[populations.east]\nlabel = "East bank"', False),
        ('of = "north"', 'of = "north", label = "Adults", unit = "kg"', False),
        ("[0.3, 0.1]", '[0.3, 0.1], source = "collars"', False),
    ],
)
def test_a_community_turns_stale_with_its_structure_but_not_its_labels(old, new, stale):
    kept = holding(community(PATCHES)).analyses
    changed = replace(community(PATCHES.replace(old, new)), analyses=kept)
    assert stored.fetch(changed, "sample", Sample).stale == stale


def test_ages_that_were_counted_matter_only_to_an_analysis_of_counts():
    ages = (AgeCounts("Ages", "north", (1.0,), (0.0, 1.0), ((3.0, 4.0),)),)
    for counts in (False, True):
        project = holding(community(PATCHES), counts=counts)
        project = replace(project, age_counts=ages, question="Why?", labels={"x": Label("X")})
        assert stored.fetch(project, "sample", Sample).stale == counts


@pytest.mark.parametrize(("kind", "stale"), [("risk", True), ("optimise", True), ("fit", False)])
@pytest.mark.parametrize(("before", "after"), [(None, 5), (5, 10), (5, None)])
def test_a_forecast_depends_on_the_extinction_threshold_and_a_fit_does_not(
    kind, stale, before, after
):
    project = replace(case("selective-cull"), run=RunSettings(10, extinction_threshold=before))
    record = stored.record(project, kind, SAMPLE, counts=True)
    longer = replace(project, run=RunSettings(20, extinction_threshold=before))
    changed = replace(project, run=RunSettings(10, extinction_threshold=after))
    assert not stored.is_stale(longer, record)
    assert stored.is_stale(changed, record) == stale
