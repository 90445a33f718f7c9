"""How long the analyses take: `analyse`, a map of regimes, and what a second core adds.

Run with `python -m benchmarks.analysis`. `--release FOLDER` times the map against release 1.0.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import agepred
from agepred.analysis.equilibria.report import analyse
from agepred.analysis.sweeps.sweep import Sweep, sweep
from agepred.parallel.interface import Executor, Serial
from agepred.parallel.local import LocalCores, available_cores, end_workers

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
MAPPED = CASES / "selective-young-and-old.agepred"
RANGES = {"young": (0.0, 0.3), "old": (0.0, 0.3)}
# It uses only what the first release had, so that both can run it. The first map loads the kernels.
TIMED = f"""
import sys, time, agepred
study, alone = agepred.load(sys.argv[1]), sys.modules[agepred.sweep.__module__].choose_executor(1)
agepred.sweep(study, {RANGES}, points=12, executor=alone)
started = time.process_time()
found = agepred.sweep(study, {RANGES}, points=50, executor=alone)
print(time.process_time() - started, *found.values.ravel())
"""


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def analyse_file(path: Path) -> None:
    analyse(agepred.load(path))


def regime_map(executor: Executor) -> tuple[Sweep, float]:
    started = time.perf_counter()
    found = sweep(agepred.load(MAPPED), RANGES, points=50, executor=executor)
    return found, time.perf_counter() - started


def map_by(root: Path) -> tuple[float, list[str]]:
    """The processor's seconds, and the regimes, from the AgePred in that folder."""
    path = os.pathsep.join(str(root / part) for part in ("solver", "resources"))
    command = [sys.executable, "-c", TIMED, str(MAPPED)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True)
    elapsed, *regimes = printed.split()
    return float(elapsed), regimes


def against(release: Path) -> None:
    (now, ours), (before, theirs) = map_by(ROOT), map_by(release)
    differing = sum(one != other for one, other in zip(ours, theirs, strict=True))
    print(f"  one core: {now:.1f} s, against {before:.1f} s in 1.0; {differing} points differ")
    print(f"  {before / now:.1f} times as fast (target: 5)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of 1.0 to be timed against")
    release = parser.parse_args().release

    print("analyse, with loading, warm; median of 5 (target: under 200 ms)")
    for path in sorted(CASES.glob("*.agepred")):
        times = [seconds(partial(analyse_file, path)) for _ in range(6)][1:]
        print(f"  {path.stem:26}{1000 * statistics.median(times):6.0f} ms")

    print(f"50x50 regime map of {MAPPED.stem}, young and old from 0 to 0.3")
    sweep(agepred.load(MAPPED), RANGES, points=12, executor=Serial())  # loads the kernels
    if release:
        against(release.resolve())
    end_workers()
    found, elapsed = regime_map(LocalCores(2))
    counts = np.bincount(found.values[found.status > 0].astype(int))
    shares = [f"{n} {name}" for n, name in zip(counts, found.regime_names, strict=False) if n]
    print(f"  {', '.join(shares)}; {(found.status < 0).sum()} failed")
    print(f"  two cores, starting the workers included: {elapsed:.1f} s")

    (alone, one), (shared, two) = regime_map(Serial()), regime_map(LocalCores(2))
    same = np.array_equal(alone.values, shared.values, equal_nan=True)
    print(f"The same with the workers started, and {available_cores()} cores available")
    print(f"  one core {one:.1f} s, two cores {two:.1f} s: {one / two:.2f} times (target: 1.8)")
    print(f"  the two maps are {'identical' if same else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
