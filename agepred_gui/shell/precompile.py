"""Compiling the solver's kernels in other processes, on the first start of a copy without them.

numba's compiler is Python code: in a thread it would slow every paint for ten seconds. If a
child fails, or the cache is later damaged, the solving thread still compiles them itself.
"""

import atexit
import os
import subprocess
import sys
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

from agepred.files import user_folder
from agepred.solvers import shipped_kernels
from agepred.version import __version__

_children: "list[subprocess.Popen[bytes]]" = []
_loading = threading.Lock()


def _marker() -> Path:
    """An empty file that says the cache beside it was filled for this build."""
    sources = sorted(Path(str(files("agepred"))).glob("solvers/kernel/*.py"))
    build = (__version__, sys.executable, [source.stat().st_mtime for source in sources])
    root = os.environ.get("NUMBA_CACHE_DIR") or user_folder("cache") / "kernels"
    return Path(root) / f"ready-{zlib.crc32(ascii(build).encode()):08x}"


def begin() -> None:
    with suppress(OSError):
        marker = _marker()
        marker.parent.mkdir(parents=True, exist_ok=True)
        if (
            shipped_kernels.FOLDER.is_dir()
            or marker.exists()
            or not os.access(marker.parent, os.W_OK)
        ):
            return
        for half in ("smooth", "rough"):  # side by side, since they take about as long
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "agepred", "--precompile", half],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            atexit.register(child.kill)
            _children.append(child)


def in_progress() -> bool:
    return any(child.poll() is None for child in _children)


def wait(checkpoint: Callable[[], None]) -> None:
    """Returns with the kernels loaded. `checkpoint` is called meanwhile, and may raise."""
    if in_progress():
        import numba  # noqa: F401  (needed next, and there is time to spare now)
    while in_progress() or not _loading.acquire(blocking=False):
        checkpoint()
        time.sleep(0.02)
    try:
        _load()
    finally:
        _loading.release()


@cache
def _load() -> None:
    from agepred.solving import warm_up

    warm_up()
    with suppress(OSError):
        _marker().touch()
