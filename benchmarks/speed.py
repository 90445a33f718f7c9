"""Time against true error on every reference study: AgePred and the scripts it replaces.

AgePred is timed on `solve` after a death rate has changed, which includes checking the study and
estimating the error. The Galerkin scripts estimate nothing: their settings were chosen with the
true answer in hand. Times are processor time on one thread. Exits with 1 if a tolerance is missed.
"""

import argparse
import sys
from pathlib import Path
from statistics import geometric_mean

from threadpoolctl import threadpool_limits

from benchmarks.baselines import desolve, reporting, tuning
from benchmarks.baselines.measuring import AGEPRED, GALERKIN, compare
from benchmarks.baselines.studies import NAMES, SHORT_LOGISTIC, load_study


def main(arguments: list[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    rounds, patience = (40, 5.0) if args.full else (15, 0.5)
    if args.no_upwind:
        patience = 0.0
    with_r = bool(patience) and desolve.available()
    if patience and not with_r:
        print("R with deSolve is skipped: it was not found (on Debian, install r-cran-desolve).\n")

    tuned, comparisons = tuning.read_tuned(), []
    with threadpool_limits(1):
        for study in map(load_study, args.cases):
            print(study.name, file=sys.stderr)
            if args.tune:
                tuned |= tuning.tune(study)
                tuning.write_tuned(tuned)
            comparisons.append(compare(study, tuned, rounds, patience, with_r, args.in_a_row))

    print("Tuned Galerkin scripts. A ratio is the script's time over AgePred's.\n")
    print(reporting.tuned_table(comparisons))
    times = [each.at_tolerance for each in comparisons]
    mean = geometric_mean(own[GALERKIN["LSODA"]].seconds / own[AGEPRED].seconds for own in times)
    print(f"\nAgainst LSODA, the geometric mean is {mean:.2f} (target: 3, and 1.5 on each).")
    if SHORT_LOGISTIC in args.cases:
        print(f"\n`{SHORT_LOGISTIC}` is `sharpe-lotka-logistic` at duration 2.")
    if patience:
        print(
            f"\nUpwind differences, on grids doubled until a solve took {patience:g} s. "
            'Nothing is extrapolated: ">" marks a script that had not yet met the tolerance.\n'
        )
        print(reporting.upwind_table(comparisons))
    if args.plot:
        reporting.plot(comparisons, args.plot)

    misses = [(each.study.name, name) for each in comparisons for name in each.misses()]
    for study_name, name in misses:
        remedy = "" if name == AGEPRED else " Run with --tune."
        print(f"{name} missed the tolerance of {study_name}.{remedy}", file=sys.stderr)
    return 1 if misses else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=NAMES, default=NAMES, metavar="STUDY")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw time against error")
    parser.add_argument("--no-upwind", action="store_true", help="only the tuned scripts: quick")
    parser.add_argument("--in-a-row", type=int, default=1, help="solves in each contender's turn")
    parser.add_argument("--full", action="store_true", help="more rounds and finer upwind grids")
    parser.add_argument(
        "--tune", action="store_true", help=f"first find and rewrite {tuning.TABLE.name}'s settings"
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
