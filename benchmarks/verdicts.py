"""How often long runs disagree with the analyses, on seeded random communities.

Run with `python -m benchmarks.verdicts`. Three things are checked in each community: the verdict
on every equilibrium, against a run from beside it; that a run which comes to rest does so at an
equilibrium that was found; and the regime, against a run of 1,500 years.

With `--maps` it checks the shortcuts of a regime map instead. Each study's equilibria are followed
from those of a neighbour, and its verdicts and regime are compared with those of a full search and
the cohort scheme.
"""

import argparse
from collections import Counter
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

import agepred
from agepred.analysis.equilibria.report import Analysis
from agepred.analysis.equilibria.scope import long_run as scope_of
from agepred.analysis.equilibria.smooth import smooth_contenders
from agepred.analysis.equilibria.stability import present_in
from agepred.analysis.sweeps.endings import Regime
from agepred.analysis.sweeps.regimes import equilibria_of, regime_of
from agepred.analysis.variables import with_values
from agepred.project.schema import Project
from tests.support.random_ecologies import echoing_study, random_ecology
from tests.support.random_food_webs import random_community, settles_at

SLOWEST = 0.005  # per year; a run would need thousands of years to show anything slower
YEARS = 1500


def long_run(project: Project) -> tuple[Regime, dict[str, float] | None]:
    """Its regime by a plain rule, and its totals if it comes to rest."""
    run = replace(project.run, duration=YEARS, samples=YEARS + 1, tolerance=0.1)
    result = agepred.solve(replace(project, run=run))
    late = {key: own.total[-YEARS // 5 :] for key, own in result.species.items()}
    alive = {key: total for key, total in late.items() if total.max() > 1e-4}
    resting = all(np.ptp(total) < 1e-3 * total.max() for total in alive.values())
    totals = {key: float(total[-1]) for key, total in alive.items()} if resting else None
    if len(alive) < len(late):
        return Regime.SOME_DIE if alive else Regime.ALL_DIE, totals
    return Regime.STEADY if resting else Regime.CYCLING, totals


def listed(analysis: Analysis, totals: dict[str, float]) -> bool:
    return any(
        set(own.present) == totals.keys()
        and all(abs(own.totals[key] / total - 1) < 0.05 for key, total in totals.items())
        for own in analysis.equilibria
    )


def record(seed: int, counts: Counter[str], what: str, agrees: bool, detail: object) -> None:
    counts[what] += 1
    if not agrees:
        counts[f"{what} wrong"] += 1
        print(f"  seed {seed}, {what}: {detail}", flush=True)


def check_shortcuts(seed: int, counts: Counter[str]) -> None:
    tally = partial(record, seed, counts)
    project = (random_ecology if seed % 2 else echoing_study)(seed // 2)
    guesses = equilibria_of(with_values(project, {"prey_fertility.scale": 1.05}))
    if list(map(present_in, guesses)) != list(map(present_in, equilibria_of(project))):
        counts["searched anyway"] += 1
        return
    with np.errstate(all="ignore"):
        smooth = smooth_contenders(scope_of(project).system, guesses)
    counts["not smooth, or unclear"] += smooth is None
    for own in smooth[0] if smooth else ():
        rivals = (one for one in agepred.analyse(project).equilibria if one.present == own.present)
        full = min(rivals, key=lambda one: abs(one.prey - own.values["prey"]))
        tally("verdicts", own.verdict == full.verdict, (own.leading, full.leading_eigenvalue))
    followed = regime_of(project, guesses)
    with patch(f"{smooth_contenders.__module__}.smooth_contenders", return_value=None):
        searched = regime_of(project)
    tally("regimes", followed is searched, f"{followed.name}, but a search gives {searched.name}")


def check(seed: int, counts: Counter[str]) -> None:
    tally = partial(record, seed, counts)
    analysis = agepred.analyse(project := random_community(seed))
    for own in analysis.equilibria:
        if (rate := abs(own.leading_eigenvalue.real)) < SLOWEST:
            counts["too slow to check"] += 1
            continue
        settles = settles_at(project, own, round(max(8 / rate, 60)))
        detail = own.totals, own.leading_eigenvalue
        tally("verdicts", settles == (own.verdict == "stable"), detail)
    expected, totals = long_run(project)
    if totals is not None:
        tally("resting places", listed(analysis, totals), totals)
    if (regime := regime_of(project)) is Regime.NOT_SETTLED:
        counts["not settled"] += 1
    else:
        tally("regimes", regime is expected, f"{regime.name}, but the run is {expected.name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="communities (default 100)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--maps", action="store_true", help="check the shortcuts of a map")
    args, counts = parser.parse_args(), Counter[str]()
    for seed in range(args.first, args.first + args.count):
        try:
            (check_shortcuts if args.maps else check)(seed, counts)
        except agepred.AgePredError as error:
            counts["failed"] += 1
            print(f"  seed {seed} failed: {error}", flush=True)
    for what, count in counts.items():
        if what in ("verdicts", "resting places", "regimes"):
            print(f"{what}: {counts[f'{what} wrong']} of {count} disagree")
        elif not what.endswith("wrong"):
            print(f"{what}: {count}")


if __name__ == "__main__":
    main()
