"""A study gives the very same numbers whatever was solved before it, or is solved beside it."""

import random
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import agepred
from agepred.project.reading import loads
from agepred.solvers.program.program import Program
from tests.support.caches import forget
from tests.support.studies import CASES

STUDIES = (
    *("community/two-sexes-and-wolves", "community/stages-and-raccoons"),
    *("community/reserve-and-fishery", "community/three-levels", "calendar/life-table-season-hunt"),
    *("selective-cull", "egg-eating-lifespan", "two-age-kernel", "diffusion-invasion"),
)
NUMBER = re.compile(r"(?<![\w.-])\d+(\.\d+)?(?![\w.-])")


def versions(name, count):
    """The file with one number after another changed: rates, ages, dates, and the run's own."""
    draw, text = random.Random(name), (CASES / f"{name}.agepred").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^(#|notes|title).*", "", text)
    text = re.sub(r"duration = \S+", "duration = 26" if "cull" in name else "duration = 20", text)
    found = [loads(text)]
    while len(found) < count:
        number = draw.choice(list(NUMBER.finditer(text)))
        value = f"{float(number[0]) * 0.9:.4f}" if number[1] else int(number[0]) + 1
        changed = f"{text[: number.start()]}{value}{text[number.end() :]}"
        try:
            agepred.solve(project := loads(changed), tolerance=0.1)
        except agepred.InputError:
            continue
        text = changed
        found.append(project)
    return found


def numbers(project):
    result = agepred.solve(project, tolerance=1e-3, observer=lambda progress: None)
    series = [[result.error_estimate], *result.measures.values(), *result.harvested.values()]
    for own in result.species.values():
        series += [own.total, own.births, *own.deaths.values()]
        series += [own.surface.density.ravel()] if own.surface else []
    return np.concatenate(series).tobytes(), result.warnings


@pytest.mark.parametrize("name", STUDIES)
def test_nothing_of_an_earlier_study_is_used_for_a_changed_one(name):
    projects = versions(name, 10)
    warm = [numbers(project) for project in projects]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(numbers, projects[::-1])) == warm[::-1]
    for project, expected in zip(projects, warm, strict=True):
        forget("formulas", "system", "solvers")
        assert numbers(project) == expected
    assert len(set(warm)) > len(warm) / 2


def test_other_values_need_no_new_program(monkeypatch):
    text = (CASES / "community/two-sexes-and-wolves.agepred").read_text(encoding="utf-8")
    before = agepred.solve(loads(text), tolerance=1e-3)
    monkeypatch.setattr(Program, "__init__", lambda *_: pytest.fail("it was compiled again"))
    for old, new in (("bull_hunt = 0.3", "bull_hunt = 0.37"), ("0.36", "0.31"), ("1500", "1400")):
        changed = agepred.solve(loads(text.replace(old, new)), tolerance=1e-3)
        assert not np.allclose(changed.species["bulls"].total, before.species["bulls"].total)
