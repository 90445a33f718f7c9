"""Timing that other programs on the machine disturb as little as possible."""

import itertools
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from agepred.project.inputs import Product
from agepred.project.schema import Project

_NUDGES = itertools.count(1)
# Windows counts processor time in ticks of 16 ms, which is longer than most solves.
clock = time.perf_counter if sys.platform == "win32" else time.process_time


def best_times(calls: Sequence[Callable[[], Any]], rounds: int, in_a_row: int = 1) -> list[float]:
    """The shortest seconds of each call. They take turns, so a slow spell hits them all."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for place, call in enumerate(calls):
            for _ in range(in_a_row):
                start = clock()
                call()
                best[place] = min(best[place], clock() - start)
    return best


def nudged(project: Project) -> Iterator[Project]:
    """Ever new values of a death rate, or else a fertility, too close to change the totals."""
    key = next(key for end in ("mortality", "fertility") for key in project.inputs if end in key)
    for count in _NUDGES:
        changed = Product((1 + 1e-14 * count, project.inputs[key]))
        yield replace(project, inputs=project.inputs | {key: changed})
