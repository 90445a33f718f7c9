"""Kernels compiled as the installer is built, so that the first start need not compile them.

A copy installed from source has none, and compiles its own once.
"""

import pickle
import platform
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("compiled")

# By LLVM's name, the quickest first: the instructions that each needs. Nearly every x86 processor
# since 2015 has the vector instructions, without which steps take twice as long.
PROCESSORS: dict[str, tuple[str, ...]] = {"generic": ()}
if platform.machine().lower() in ("x86_64", "amd64"):
    PROCESSORS = {
        "x86-64-v3": ("avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe")
    } | PROCESSORS


def save(kernel: Any, folder: Path) -> None:
    """Into the folder of the processor that numba was told to compile for."""
    from numba.core.serialize import dumps

    folder.mkdir(parents=True, exist_ok=True)
    versions = {str(types): compiled._reduce() for types, compiled in kernel.overloads.items()}
    with (folder / f"{kernel.__name__}.pickle").open("xb") as file:  # no two may share a name
        file.write(dumps(versions))


def load(name: str, types: Any) -> Any:
    """What numba needs to rebuild that kernel for those types of argument, or None."""
    if not FOLDER.is_dir() or not (file := FOLDER / processor() / f"{name}.pickle").is_file():
        return None
    return pickle.loads(file.read_bytes()).get(str(tuple(types)))


@cache
def processor() -> str:
    """The quickest whose kernels this computer can run. NUMBA_ENABLE_AVX=0 feigns an old one."""
    from numba.core.codegen import get_host_cpu_features

    has = {feature[1:] for feature in get_host_cpu_features().split(",") if feature[:1] == "+"}
    return next(name for name, needs in PROCESSORS.items() if has.issuperset(needs))
