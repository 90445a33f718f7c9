"""From starting a program to the first curve on the screen, with no settings and no cache.

    python -m benchmarks.first_curve build/frozen/out/AgePred/agepred

The program runs on a virtual screen of its own (Xvfb, so Linux only), whose pixels are watched for
the colour of a curve. Nothing is asked of the program, so any version can be measured.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from agepred.presentation.palette import colour_code
from agepred_resources import example

WIDTH, HEIGHT = 1366, 768
CURVE = int(colour_code("prey")[1:], 16)  # the first population's, which nothing else has
ENOUGH = 20  # pixels
PATIENCE = 300  # seconds
# Studies without counts, whose dots have the colour of the curve and are drawn before it.
STARTS = {"the start page": None, "a preset": "moose-and-wolves", "a field study": "island-foxes"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=3, help="of each kind")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the program, and any arguments")
    args = parser.parse_args()
    print("Very first start to the first curve, s (target for the installed application: 2)")
    print(f"  {'':16}{'median':>8}{'worst':>8}{'processor':>11}{'compiled':>10}")
    for label, name in STARTS.items():
        assert not (name and "[[counts]]" in example(name).text)
        command = [*args.command, *([str(example(name).path)] if name else [])]
        wall, processor, compiled = zip(*(start(command) for _ in range(args.starts)), strict=True)
        print(
            f"  {label:16}{statistics.median(wall):8.2f}{max(wall):8.2f}"
            f"{statistics.median(processor):11.2f}{max(compiled):10}"
        )


@contextmanager
def screen(folder):
    """Its name, and its pixels as they change."""
    options = ["-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-fbdir", folder]
    with subprocess.Popen(["Xvfb", *options], stdout=subprocess.PIPE, text=True) as server:
        try:
            name = f":{server.stdout.readline().strip()}"
            file = Path(folder) / "Xvfb_screen0"
            header = file.stat().st_size - 4 * WIDTH * HEIGHT
            yield name, np.memmap(file, np.uint32, "r", header)
        finally:
            server.terminate()


def start(command):
    """Seconds by the clock and of processor time, and the number of kernels that were compiled."""
    with tempfile.TemporaryDirectory() as home, screen(home) as (display, pixels):
        dropped = ("NUMBA_CACHE_DIR", "QT_QPA_PLATFORM", "WAYLAND_DISPLAY")
        settings = {key: value for key, value in os.environ.items() if key not in dropped}
        settings |= dict.fromkeys(("HOME", "AGEPRED_HOME", "XDG_CACHE_HOME"), home)
        began = time.perf_counter()
        program = psutil.Popen(command, env=settings | {"DISPLAY": display})
        try:
            while np.count_nonzero(pixels & 0xFFFFFF == CURVE) < ENOUGH:
                if program.poll() is not None or time.perf_counter() > began + PATIENCE:
                    raise SystemExit("No curve was drawn.")
                time.sleep(0.02)
            took, used = time.perf_counter() - began, sum(program.cpu_times()[:4])
            return took, used, len(list(Path(home).rglob("*.nbc")))
        finally:
            if program.poll() is None:
                for process in (*program.children(recursive=True), program):
                    process.kill()
                program.wait()


if __name__ == "__main__":
    main()
