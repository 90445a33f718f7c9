"""Long runs by the Galerkin method, on nodes that are known to resolve the equilibria.

A deep crash leaves too few animals, and too old, for the nodes to follow. Such a run is withheld,
and the cohort scheme then takes over.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agepred.analysis.sweeps.endings import Pass
from agepred.parallel.interface import checkpoint
from agepred.project.schema import RunSettings
from agepred.solvers.galerkin.problem import Problem
from agepred.solvers.kernel.galerkin_layout import SOLVED

_MOST_NANOSECONDS = 2e8  # of a pass, as foreseen; beyond it the equations must be stiff
# In logs, from a trough to a later peak. In benchmarks/verdicts.py --maps, too few nodes have set a
# false limit of 9.7 to swings that reach 57.
_SAFE_SWING, _DEEPEST_SWING = 6.0, 16.0
_FEWEST_SAMPLES = 400  # of a pass that is cut short


@dataclass(frozen=True)
class SmoothRuns:
    problem: Problem
    nodes: int
    crowded: bool  # something may set a limit to swings, however deep, so they must be followed

    def passes(self, run: RunSettings) -> Iterator[Pass]:
        """At most two, the second more accurate. With wide swings, both or neither."""
        problem = self.problem.lasting(run)
        if (coarse := self._pass(problem, self.nodes, 2e-5)) is None:
            return
        if safe := coarse[1] < _SAFE_SWING:
            yield coarse[0]
        if (fine := self._pass(problem, self.nodes + 8, 3e-6)) is None:
            return
        alike = math.isclose(coarse[0].time[-1], fine[0].time[-1], rel_tol=0.1)
        if alike and math.isclose(coarse[1], fine[1], rel_tol=0.03, abs_tol=0.01):
            yield from [fine[0]] if safe else [coarse[0], fine[0]]

    def _pass(self, problem: Problem, nodes: int, tolerance: float) -> tuple[Pass, float] | None:
        """With its widest swing. It ends where swings that nothing limits have run away."""
        checkpoint()
        names, end = problem.watch.populations, problem.system.run.samples
        status, rows, _ = problem.run(nodes, 1, tolerance, False, _MOST_NANOSECONDS)
        if status != SOLVED:
            return None
        totals = rows[:end, : len(names)].T.copy()
        troughs = np.minimum.accumulate(totals, axis=1)
        rises = np.where(troughs > 0, totals / troughs, np.nan).max(axis=0)
        if not (widest := rises.max()) < math.exp(_DEEPEST_SWING):
            end = int(np.argmin(rises < math.exp(_DEEPEST_SWING)))
            # Numbers that climb with no crash before are no swing.
            falls = totals[:, 0] / troughs[:, end]
            if self.crowded or end < _FEWEST_SAMPLES or not falls.max() ** 2 > rises[end]:
                return None
            widest = math.exp(_DEEPEST_SWING)
        found = dict(zip(names, totals[:, :end], strict=True))
        return Pass(problem.times[:end], found), math.log(widest)
