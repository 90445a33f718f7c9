"""What a whole `agepred run` costs, and where the time of a solve goes.

python -m benchmarks.engine
"""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from unittest import mock

import agepred
from agepred import solving
from agepred.solvers.cohort import grid_runs, solver, stepper
from agepred.solvers.cohort.registers import Registers
from agepred.solvers.galerkin import problem
from agepred.solvers.galerkin import solver as smooth
from benchmarks.baselines.timing import clock, nudged
from tests.support.studies import CASES

PROFILED = (
    "sharpe-lotka-lifespan",
    "sharpe-lotka-logistic",
    "selective-young-and-old",
    "two-age-kernel",
    "diffusion-invasion",
    "egg-eating-lifespan",
    "community/two-sexes-and-wolves",
    "calendar/three-week-season",
)
PHASES = {
    "Check": [(solving, "compile_system")],
    "Plan": [(solver, "Plan"), (solver, "GridSequence"), (smooth, "problem_for")],
    "Tabulate": [(grid_runs, "Grid"), (grid_runs, "GridRun"), (Registers, "tabulate_from")],
    "Step": [(stepper, "march"), (problem, "integrate")],
}


def whole_process():
    def wall(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as out:
        study = str(CASES / "selective-cull.agepred")
        ours = min(wall("-m", "agepred", "run", study, "--out", out) for _ in range(5))
    imports = min(wall("-c", "import scipy.integrate") for _ in range(5))
    print(
        f"agepred run, whole process: {ours:.2f} s, "
        f"{ours / imports:.1f} times importing scipy.integrate"
    )


def profile(name):
    """Each phase's share of the fastest of many solves, each after a death rate changed."""
    spent = defaultdict(float)

    def timed(phase, function):
        def call(*arguments, **named):
            start = clock()
            result = function(*arguments, **named)
            spent[phase] += clock() - start
            return result

        return call

    for phase, targets in PHASES.items():
        for module, attribute in targets:
            mock.patch.object(module, attribute, timed(phase, getattr(module, attribute))).start()
    runs, changed = [], nudged(agepred.load(CASES / f"{name}.agepred"))
    for _ in range(60):
        spent.clear()
        timed("all", agepred.solve)(next(changed))
        runs.append((spent.pop("all"), dict(spent)))
    mock.patch.stopall()
    whole, parts = min(runs, key=lambda run: run[0])
    shares = [parts.get(phase, 0.0) / whole for phase in PHASES]
    cells = " | ".join(f"{share:.0%}" for share in (*shares, 1 - sum(shares)))
    print(f"| `{name}` | {whole * 1e3:.1f} | {cells} |")


def main():
    solving.warm_up()
    whole_process()
    print(f"\n| Study | ms | {' | '.join(PHASES)} | The rest |")
    print("|---" * (len(PHASES) + 3) + "|")
    for name in PROFILED:
        profile(name)


if __name__ == "__main__":
    main()
