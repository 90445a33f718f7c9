"""What dates, abrupt rates and many populations cost the solver.

python -m benchmarks.communities
"""

import tracemalloc
from functools import partial
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

import agepred
from agepred.project.reading import loads
from benchmarks.baselines import two_sexes
from benchmarks.baselines.timing import best_times, nudged
from tests.support.studies import CASES, case

ABRUPT = {
    "A cull while the predators number over 12": {"predator_harvest": "0.5*(predators > 12)"},
    "The kernel `a < 2*y+1`": {"attack": "0.02*(a < 2*y+1)"},
    "Hunting 1,000 times as fast for four days": {
        "attack": "0.05*(1 + 1000*(t > 10.3)*(t < 10.31))",
        "handling": 0.0,
    },
}


def again(project, tolerance=None):
    changed = iter(list(islice(nudged(project), 20)))  # the edits are not part of a solve
    return lambda: agepred.solve(next(changed), tolerance=tolerance)


def against_a_smooth_study():
    studies = {f"`{path.stem}`": agepred.load(path) for path in sorted(CASES.glob("*/*.agepred"))}
    studies |= {label: case("saturating-constant", **inputs) for label, inputs in ABRUPT.items()}
    calls = [again(case("saturating-constant")), *(again(own, 1e-4) for own in studies.values())]
    assert all(call().outcome is agepred.Outcome.CONVERGED for call in calls)
    smooth, *times = best_times(calls, 7)
    print(f"`saturating-constant` at its own tolerance takes {smooth * 1e3:.1f} ms.\n")
    print("| Study, to 1e-4 | ms | Times `saturating-constant` |\n|---|---|---|")
    for label, seconds in zip(studies, times, strict=True):
        print(f"| {label} | {seconds * 1e3:.1f} | {seconds / smooth:.1f} |")


def against_a_script():
    path = CASES / "community/two-sexes-and-wolves.agepred"
    truth = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1).T[1:4]
    project = agepred.load(path)

    def error(rtol):
        return (np.abs(two_sexes.solve(rtol) - truth).max(axis=1) / truth.max(axis=1)).max()

    rtol = next(
        10.0**-power for power in range(2, 12) if error(10.0**-power) <= project.run.tolerance
    )
    ours, theirs = best_times([again(project), partial(two_sexes.solve, rtol)], 9)
    print(
        f"\n`two-sexes-and-wolves`: {ours * 1e3:.1f} ms; cohorts as ODEs in solve_ivp, with an "
        f"error of {error(rtol):.1e}, take {theirs / ours:.1f} times as long."
    )


def food_web(populations, duration):
    """Half are grazers and half hunters, each of which eats four. The values are illustrative."""
    half, dates = populations // 2, ["25 May", "28 April", "1 June", "15 March", "10 July"]
    lines = ['format = 2\nmodel = "community"']
    for i in range(half):
        lines.append(
            f'[populations.grazer_{i}]\nbirth_date = "{dates[i % 5]}"\nmax_age = 15\n'
            f'fertility = "{0.7 + 0.02 * (i % 10)}*(a >= 2)/(1 + grazer_{i}/900)"\n'
            'mortality = "0.08 + 0.3*(a < 1)"\ninitial = { by_age = [90, 70, 60, 50, 40] }\n'
            f'[populations.hunter_{i}]\nbirth_date = "{dates[(i + 2) % 5]}"\nmax_age = 10\n'
            f'mortality = "0.25 + 0.01*hunter_{i}"\ninitial = {{ by_age = [4, 3, 2, 1] }}'
        )
    for i in range(half):
        lines += [
            f'[[feeding]]\npredator = "hunter_{i}"\nprey = "grazer_{(i + k) % half}"\n'
            f'attack = "{0.002 + 0.0005 * k}*(1 + 3*(a < 1))*(y >= 1)"\n'
            "handling = 0.05\nconversion = 0.12"
            for k in range(4)
        ]
    return loads("\n".join([*lines, f"[run]\nduration = {duration}\ntolerance = 1e-4"]))


def scaling():
    print("\n| Populations | Links | Years | Seconds | Peak memory, MB |\n|---|---|---|---|---|")
    for populations, duration in ((20, 100), (200, 100), (20, 1000)):
        solve = again(food_web(populations, duration))
        [seconds] = best_times([solve], 3)
        tracemalloc.start()
        assert solve().outcome is agepred.Outcome.CONVERGED
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {populations} | {2 * populations} | {duration} | {seconds:.2f} | {peak / 1e6:.0f} |"
        )


def main():
    with threadpool_limits(1):
        against_a_smooth_study()
        against_a_script()
        scaling()


if __name__ == "__main__":
    main()
