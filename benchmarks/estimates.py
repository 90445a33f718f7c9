"""How error estimates compare with true errors on random studies.

python -m benchmarks.estimates [--first SEED] [--share 0.25]

The truth is a far tighter run of the cohort scheme, used only for tolerances that it beats
thirtyfold. It is independent of the Galerkin method. For the cohort scheme this checks only the
estimate; the tests check the scheme against exact solutions.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from agepred import InputError, Outcome
from agepred.parallel.choosing import choose_executor
from agepred.parallel.interface import Failed
from agepred.solvers.cohort.solver import solve_by_stepping
from agepred.solvers.galerkin.solver import solve_if_smooth
from agepred.system.compiling import compile_system
from tests.support.random_communities import random_community
from tests.support.random_smooth_studies import smooth_study
from tests.support.random_studies import perturbed_case, random_study, stretched_case
from tests.support.studies import all_series, largest_error

# How each is drawn, how many, the tolerance of the truth, and those tried.
FAMILIES = {
    "Reference studies with other values": (
        perturbed_case,
        600,
        1e-10,
        (1e-3, 1e-4, 1e-5, 1e-6, 1e-7),
    ),
    "Crashes and surges": (stretched_case, 300, 1e-9, (1e-3, 1e-4, 1e-5, 1e-6)),
    "Smooth rates, from gentle to nearly abrupt": (
        smooth_study,
        400,
        1e-8,
        (0.05, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    ),
    "Jumps, poles, spikes, seasons and events": (random_study, 200, 1e-7, (1e-2, 1e-3, 1e-4, 1e-5)),
    "Communities with dates": (random_community, 200, 1e-8, (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)),
}


def trials(family, effort, seed):
    """Rows of seed, tolerance, true error, estimate, whether it converged, and if by Galerkin."""
    draw, _, tightest, tolerances = FAMILIES[family]

    try:
        truth = solve_by_stepping(
            replace(compile_system(draw(seed, tightest)), effort=effort), surfaces=False
        )
    except InputError:
        return []
    if truth.outcome is Outcome.STOPPED:
        return []
    rows = []
    for tolerance in (each for each in tolerances if each > 30 * truth.error_estimate):
        system = compile_system(draw(seed, tolerance))
        smooth = solve_if_smooth(system)
        result = smooth or solve_by_stepping(system, surfaces=False)
        error = largest_error(result, all_series(truth))
        converged = result.outcome is Outcome.CONVERGED
        rows.append((seed, tolerance, error, result.error_estimate, converged, bool(smooth)))
    return rows


def report(rows):
    seeds, tolerances, errors, estimates, converged, smooth = np.array(rows).T
    ratios = errors / estimates
    median, high, largest = np.percentile(ratios, [50, 99, 100])
    print(f"  {len(ratios)} runs of {len(set(seeds))} studies; {converged.sum():.0f} converged")
    worst = ratios[smooth > 0].max(initial=0)
    print(f"  by the Galerkin method: {smooth.sum():.0f}, ratio at most {worst:.2f}")
    print(f"  converged but over their tolerance: {(errors > tolerances)[converged > 0].sum()}")
    print(f"  error over estimate: median {median:.2f}, 99% {high:.2f}, largest {largest:.2f}")
    for run in {*np.argsort(-ratios)[:2], *np.flatnonzero(converged == 0)}:
        found = f"error {errors[run]:.1e}, estimate {estimates[run]:.1e}"
        print(f"    seed {seeds[run]:.0f} at {tolerances[run]:g}: {found}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=7000)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of studies")
    parser.add_argument(
        "--effort", type=float, default=0.05, help="the truth's share of the work limit"
    )
    args = parser.parse_args()
    first = args.first
    # By its module's name, which the workers can import.
    from benchmarks.estimates import trials

    with choose_executor() as executor:
        for family, (_, count, *_) in FAMILIES.items():
            print(family, flush=True)
            count = round(count * args.share)
            found = executor.map(
                partial(trials, family, args.effort), list(range(first, first + count))
            )
            for seed, rows in enumerate(found, first):
                if isinstance(rows, Failed):
                    print(f"  seed {seed} failed: {rows.reason}")
            report([row for rows in found if not isinstance(rows, Failed) for row in rows])


if __name__ == "__main__":
    main()
