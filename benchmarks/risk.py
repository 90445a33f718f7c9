"""Ensembles: their speed against a NumPy script, and the accuracy of whole animals.

Run with `python -m benchmarks.risk`; `--full` also times each source of chance on two cores.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import agepred
from agepred.parallel.local import end_workers
from agepred.project.schema import RunSettings
from benchmarks.baselines import replicates
from benchmarks.baselines.timing import best_times
from tests.support.studies import CASES, case, community, study

REPLICATES, YEARS = 1000, 50
ENVIRONMENT = {
    "uncertain": {"predator_initial": (8, 12)},
    "years": {"prey_fertility": 0.2},
    "catastrophes": [("prey", 0.03, 0.4)],
}
SOURCES = {
    "whole animals": {"whole_animals": True},
    "whole animals and all other sources": {"whole_animals": True, **ENVIRONMENT},
    "uncertain values alone": {"uncertain": ENVIRONMENT["uncertain"]},
    "values, years and catastrophes": ENVIRONMENT,
}

_START = "initial = { by_age = [120, 80, 60, 45, 30, 20, 10, 5] }"
_HUNT = '[[events]]\ntime = 0\ndate = "15 November"\nevery = 1'
_PATCH = f"""
    [populations.HERE]
    birth_date = "1 June"
    max_age = 12
    mortality = "0.12 + 0.38*(a < 1)"
    fertility = "0.6*(a >= 2)/(1 + HERE/1000)"
    {_START}
    [[moves]]
    from = "HERE"
    to = "THERE"
    rate = 0.1
"""
# Further kinds of study, with illustrative values: each one's script, text and good and bad years.
KINDS = {
    "a crowded herd": (
        replicates.crowded_herd,
        f"""
        [parameters]
        winter = 1
        [populations.herd]
        birth_date = "1 June"
        max_age = 15
        mortality = "winter*(0.08 + 0.32*(a < 1)) + herd*(5e-5 + 3.5e-4*(a < 1))"
        fertility = "0.6*(a >= 2)"
        {_START}
        {_HUNT}
        species = "herd"
        ages = [1, inf]
        remove = 0.1
        """,
        {"winter": 0.3},
    ),
    "four stages": (
        replicates.stages,
        f"""
        [parameters]
        clutch = 4
        [populations.turtles]
        stages = ["hatchling", "juvenile", "subadult", "adult"]
        birth_date = "1 July"
        transitions = [[0, 0, 0, 0], [0.45, 0.55, 0, 0], [0, 0.15, 0.6, 0], [0, 0, 0.2, 0.9]]
        births = [[0, 0, 0.8, "clutch/(1 + adults/400)"], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
        initial = {{ by_stage = [300, 200, 70, 110] }}
        [measures]
        adults = {{ of = "turtles", weight = {{ by_stage = [0, 0, 0, 1] }} }}
        {_HUNT}
        species = "turtles"
        remove = {{ by_stage = [0, 0, 0, 0.15] }}
        """,
        {"clutch": 0.3},
    ),
    "two patches": (
        replicates.patches,
        _PATCH.replace("THERE", "forest").replace("HERE", "park")
        + _PATCH.replace("THERE", "park").replace("HERE", "forest")
        + f'{_HUNT}\nspecies = "forest"\nremove = 0.15',
        {},
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="also time each source of chance")
    full = parser.parse_args().full
    against_numpy()
    extinction()
    if full:
        each_source()


def against_numpy():
    print(f"{REPLICATES} replicates of {YEARS} years, whole animals, one thread (target: 2 times)")
    for name, script in replicates.SCRIPTS.items():
        project = agepred.load(CASES / "community" / f"{name}.agepred")
        compare(name, replace(project, run=RunSettings(YEARS)), script)
    for name, (script, text, years) in KINDS.items():
        compare(name, community(text, YEARS), script, years)


def compare(name, project, script, years=None):
    def ours():
        sources = {"whole_animals": True, "years": years}
        return agepred.risk(project, **sources, replicates=REPLICATES, workers=1)

    def theirs():
        return script(REPLICATES, YEARS, np.random.default_rng(1))

    result, (_, _, finals) = ours(), theirs()
    own, other = best_times([ours, theirs], 5)
    print(f"  {name:22}AgePred {own:.3f} s, NumPy {other:.3f} s: {other / own:.2f} times as fast")
    for key, final in finals.items():
        mean, error = (
            result.scenarios["baseline"][key].mean[-1],
            final.std() * (2 / len(final)) ** 0.5,
        )
        print(f"    mean {key} at the end: {mean:.1f} against {final.mean():.1f} ± {error:.1f}")


def extinction():
    print("Extinction within 10 years from 3 animals, 20,000 replicates, against Kendall's formula")
    for births, deaths in ((0.5, 0.3), (0.3, 0.5)):
        project = study("malthus", prey_fertility=births, prey_mortality=deaths, prey_initial=3)
        result = agepred.risk(project, whole_animals=True, replicates=20_000)
        extinct = result.scenarios["baseline"]["prey"].extinct
        growth = np.exp((births - deaths) * 10)
        exact = (deaths * (growth - 1) / (births * growth - deaths)) ** 3
        found = f"{extinct.chance[-1]:.4f} ± {extinct.standard_error[-1]:.4f}"
        print(
            f"  births {births}, deaths {deaths}: {found} (one standard error), exact {exact:.4f}"
        )


def each_source():
    print("selective-young-and-old, which breeds all year, on two workers with their start")
    project = replace(case("selective-young-and-old"), run=RunSettings(YEARS), scenarios=())
    for label, sources in SOURCES.items():
        end_workers()
        started = time.perf_counter()
        result = agepred.risk(project, replicates=REPLICATES, workers=2, **sources)
        seconds, error = time.perf_counter() - started, result.numerical_error
        print(f"  {label:37}{seconds:6.1f} s   numerical error {error:.2%}")


if __name__ == "__main__":
    main()
