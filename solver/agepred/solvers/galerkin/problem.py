"""One system's values, ready to run at any resolution."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from agepred.arrays import Array, Indices
from agepred.project.schema import RunSettings
from agepred.solvers.galerkin import starts
from agepred.solvers.galerkin.equations import Equations, equations_for
from agepred.solvers.galerkin.formulas import smooth_formula
from agepred.solvers.galerkin.workspace import Workspace, spare_workspaces
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel.galerkin import integrate
from agepred.solvers.program.form import Values
from agepred.system.equations import Structure, System

_TIGHTEST = 1e-11  # below which rounding, and the starting numbers' quadrature, would show
_CHECKS = (np.arange(24) + 0.618) / 24  # times to compare besides the samples, which may be few
_NARROW = 32  # a start must be free of waves from this many along the strip


def problem_for(system: System) -> "Problem | None":
    """None if something in the system's formulas or structure does not suit the method."""
    for own in system.populations.values():
        if own.birth_date is not None or own.structure is Structure.STAGES:
            return None
    if system.run.tolerance < _TIGHTEST:
        return None
    values = Values(system)
    if (equations := equations_for(values.outline)) is None:
        return None
    problem = Problem(system, values, equations)
    return problem if problem.smooth else None


@lru_cache(maxsize=8)
def _output_times(samples: bytes, duration: float) -> tuple[Array, Indices]:
    times = np.append(np.frombuffer(samples), duration * _CHECKS)
    return times, times.argsort()


class Problem:
    """`times` are the samples and then some checks. A run leaves its notes in `events`."""

    def __init__(self, system: System, values: Values, equations: Equations) -> None:
        self.system, self.equations = system, equations
        populations, filled = system.populations.values(), values.filled
        formulas = [smooth_formula(filled(own.expr)) for own in equations.functions]
        self._starts = [
            (own.initial, own.age if own.aged else None, own.max_age, system.length)
            for own in populations
        ]
        self._aged, self._details, self._spreads, self.smooth = equations.aged, [], False, True
        if system.length:
            self._details = [starts.detail(*own) for own in self._starts if "x" in own[0].names]
            self._spreads = bool(self._details) or equations.varies_along_strip
        if self._spreads:
            formulas += [smooth_formula(own.diffusion) for own in populations]
            self._aged = self._aged | {i for i, e in enumerate(populations) if e.diffusion.names}
            steady = all(e.diffusion.names <= ({e.age} if e.aged else set()) for e in populations)
            # All resolutions would spread a narrow cluster out, and so agree.
            self.smooth = steady and self.missed_along_strip(_NARROW) < system.run.tolerance / 4
        self.smooth &= all(formulas)
        self._formulas = np.frombuffer(b"".join(formulas), np.int64)
        self.events = np.zeros((len(values.events), names.EVENT_WIDTH))
        if values.events:
            self.events[:, 0] = [event.time for event in system.interventions]
            self.events[:, 1] = values.events
        samples = np.asarray(system.sample_times, float).tobytes()
        self.times, self._order = _output_times(samples, system.run.duration)
        self._survey = np.zeros((len(populations) + 1, names.SURVEY_WIDTH))
        self.watch = equations.program.watch(values)

    def lasting(self, run: RunSettings) -> "Problem":
        """On the very same nodes, for another duration and samples. Its rates must be constant."""
        other = copy(self)
        other.system = replace(self.system, run=run)
        other.times, other._order = _output_times(other.system.sample_times.tobytes(), run.duration)
        return other

    def missed_along_strip(self, positions: int) -> float:
        """The largest wave in a starting population that they miss, beside its mean."""
        return max([own[positions] for own in self._details], default=0.0)

    @property
    def roughness(self) -> float:
        """About the share of the tables in their highest terms, at the last resolution run."""
        return float(self._survey[-1, names.ROUGHNESS])

    def run(
        self,
        nodes: int,
        positions: int,
        tolerance: float,
        traced: bool,
        nanoseconds: float,
        pace: float = math.inf,
        roughest: float = math.inf,
    ) -> tuple[int, Array, Array]:
        """The status, the columns at `times`, and the points of each step.

        `tolerance` is for one step. Unless `traced` there are only the watched columns. It gives up
        as soon as its count of steps suggests that it will take longer than `nanoseconds`, or
        passes the `pace`: the steps times the nodes, over some tens of generations. It does not
        start unless the roughness is below `roughest`.
        """
        spare, space = self._workspace(nodes, positions)
        limits = (
            nanoseconds / space.nanoseconds_per_step,
            pace / (nodes if self._aged else 1),
            roughest,
        )
        found = self._integrate(space, tolerance, traced, limits)
        spare.append(space)
        return found

    @contextmanager
    def prepared(self, nodes: int) -> Iterator[Workspace | None]:
        """With its tables and its starting state, on one position. None if that fails."""
        spare, space = self._workspace(nodes, 1)
        yield (
            space
            if self._integrate(space, 1.0, False, (0.0, 0.0, math.inf))[0] == names.SOLVED
            else None
        )
        spare.append(space)

    def _workspace(self, nodes: int, positions: int) -> tuple[list[Workspace], Workspace]:
        counts = tuple([nodes if leader in self._aged else 1 for leader in self.equations.leaders])
        key = (self.equations, counts, positions if self._spreads else 1)
        spare = spare_workspaces(*key)
        try:
            return spare, spare.pop()
        except IndexError:
            return spare, Workspace(*key)

    def _integrate(
        self, space: Workspace, tolerance: float, traced: bool, limits: tuple[float, float, float]
    ) -> tuple[int, Array, Array]:
        run, positions = self.system.run, space.positions
        first = np.frombuffer(b"".join([starts.start(*own, positions) for own in self._starts]))
        rows = np.zeros((len(self.times), len(self.equations.program.columns)))
        status, points = integrate(
            *(space.runs, space.compartments, space.functions, self._formulas, first),
            *(self._survey, self.events, self.times, self._order, rows),
            *(float(run.duration), min(1e-3 * run.tolerance, 1e-6), tolerance),
            *limits,
            traced,
        )
        return status, rows, points.reshape(-1, 1 + len(self.watch.names))
