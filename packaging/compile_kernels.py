"""Compiles the solver's kernels into a folder, for the bundle to take along.

    python packaging/compile_kernels.py FOLDER

numba compiles a kernel for the types that it is called with, so this does what users do with every
example. It fails if that leaves any kernel uncalled.
"""

import os
import pkgutil
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import agepred
from agepred.solvers import shipped_kernels
from agepred_resources import examples


def use(project: agepred.Project) -> None:
    for scenario in project.scenario_names:
        _ = agepred.solve(project, scenario, tolerance=0.1, observer=lambda progress: None).trace
        _ = agepred.solve(project, scenario).trace
    with suppress(agepred.AgePredError):  # not every analysis suits every study
        agepred.analyse(project)
    for whole in (False, True) if project.is_community else ():  # the others only take longer
        years = dict.fromkeys(list(project.parameters)[:1], 0.1)
        with suppress(agepred.AgePredError):
            agepred.risk(project, years=years, whole_animals=whole, replicates=20, workers=1)


def compile_into(folder: Path) -> None:
    from agepred.analysis.sweeps.regimes import regime_of
    from agepred.solvers.jit import KERNELS
    from agepred.solving import warm_up

    for module in pkgutil.walk_packages(agepred.__path__, "agepred."):
        import_module(module.name)
    warm_up()
    for example in examples():
        use(agepred.example(example.name))
    regime_of(agepred.example("fish-stock").for_scenario("baseline"))
    if unused := [kernel.__name__ for kernel in KERNELS if not kernel.overloads]:
        sys.exit(
            f"These kernels would not be shipped: {unused}. Make `use` in {__file__} call them."
        )
    for kernel in KERNELS:
        shipped_kernels.save(kernel, folder)


def main(folder: Path) -> None:
    """numba chooses its processor as it is imported, so each has a process of its own."""
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as empty:
        children = [
            subprocess.Popen(
                [sys.executable, __file__, "--one", str(folder / name)],
                env=os.environ
                | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": ""}
                | {"NUMBA_CACHE_DIR": str(Path(empty) / name)},
            )
            for name in shipped_kernels.PROCESSORS
        ]
        statuses = [child.wait() for child in children]
    sys.exit(any(statuses))


if __name__ == "__main__":
    (compile_into if sys.argv[1] == "--one" else main)(Path(sys.argv[-1]))
