"""Running a study on until it shows where it ends up.

Only the size of the swings matters here, not their timing, so single passes of the solver are
compared with each other instead of being extrapolated to a tolerance.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from agepred import limits
from agepred.analysis.equilibria.stability import Stability
from agepred.analysis.sweeps.endings import Ending, Pass, Regime, ending_of, swelling_of
from agepred.errors import InputError, RunError
from agepred.parallel.interface import checkpoint
from agepred.solving import solve_system
from agepred.system.equations import System

if TYPE_CHECKING:
    from agepred.analysis.sweeps.smooth_runs import SmoothRuns

_FEWEST_CYCLES, _MOST_CYCLES = 10, 640
_SAMPLES_A_CYCLE, _STEPS_A_CYCLE = 40, 100
# Per radian: five times the damping that so many steps add in selective-young-and-old.
_PLAIN_DAMPING = 4e-3
_FEWEST_CENSUSES, _MOST_CENSUSES = 24, 4000
_STILL_GROWING = 0.01  # of the swing, in one cycle
_MODERATE_SWING = 3.5  # in logs: beyond it, the growth of a swing no longer foretells its limit
_DEEP_SWING = 28.0  # in logs: a trough that is 1e-12 of the peak
_STRETCHES = (1, 4, 16, 64)


@dataclass(frozen=True)
class Runner:
    system_lasting: Callable[[float], System]  # the study, run for that long
    calendar: float | None  # its period; a run is then looked at once in each
    smooth: "SmoothRuns | None" = None  # gives the first passes, far more quickly

    def passes(self, duration: float, cycle: float, finer: float = 1.0) -> Iterator[Pass]:
        """Ever finer, for motion that takes about `cycle`. `finer` divides the first step."""
        from agepred.solvers.cohort.solver import single_grid_runs

        duration = min(duration, limits.LONGEST_SPAN)
        intervals = int(np.clip(duration / cycle * _SAMPLES_A_CYCLE, 400, 40_000))
        if self.calendar:
            intervals = int(np.clip(duration / self.calendar, _FEWEST_CENSUSES, _MOST_CENSUSES))
            duration = intervals * self.calendar
        system = self.system_lasting(duration)
        run = replace(system.run, samples=intervals + 1, tolerance=1e-2, method="stepping")
        system = replace(system, run=run, effort=0.05)
        if run.extinction_threshold:
            yield from [Pass.of(solve_system(system, checkpoint, surfaces=False))] * 2
            return
        if self.smooth:
            yield from self.smooth.passes(run)
        step = cycle / _STEPS_A_CYCLE / finer
        yield from map(Pass.of, single_grid_runs(system, step, checkpoint))


def run_on(
    runner: Runner,
    duration: float,
    attractors: Sequence[Stability] | None,
    *,
    signed: bool = False,
    extend: bool = True,
) -> Ending:
    """From a run of that length, or of up to 64 times as long if it takes that to tell."""
    judge = partial(ending_of, attractors=attractors, signed=signed)
    rates = [own.leading.value for own in attractors or () if 0 < abs(own.leading.value) < math.inf]
    periods = [2 * math.pi / rate.imag for rate in rates if rate.imag]
    cycle = min([duration / 2, *periods])
    duration = max([duration, *(min(4 / abs(rate), 64 * duration) for rate in rates)])
    # Setting a run up costs more than stepping it, so the first is long enough to see cycles fade.
    fading = [1 / max(abs(rate.real), 1e-300) for rate in rates if rate.imag]
    for period, time in zip(periods, fading, strict=True):
        duration = max(duration, float(np.clip(time / period, _FEWEST_CYCLES, 60)) * period)
    # A grid damps swings by itself, which must not pass for the slow fading of an equilibrium's.
    weakest = min([1.0, *(abs(rate.real / rate.imag) for rate in rates if rate.imag)])
    finer = math.sqrt(_PLAIN_DAMPING / np.clip(weakest, _PLAIN_DAMPING / 16, _PLAIN_DAMPING))
    ending = Ending(Regime.NOT_SETTLED, settled=False)
    for stretch in _STRETCHES if extend else (1,):
        try:
            pace = cycle if periods else max(cycle, duration * stretch / 8)
            endings = map(judge, runner.passes(duration * stretch, pace, finer))
            first = next(endings, None)
            # The equilibria bear this out, so a second pass would add little.
            if isinstance(first, Ending) and attractors and _at_rest_as_known(first, attractors):
                return first
            # With enough nodes, the run was most likely too short, as a finer pass would confirm.
            unsettled = isinstance(first, Ending) and first.regime is Regime.NOT_SETTLED
            if unsettled and runner.smooth and stretch < _STRETCHES[-1]:
                continue
            ending = _agreed(chain(filter(None, [first]), endings), 0.05)[-1]
        except (InputError, RunError):
            if stretch == 1:
                raise
            break  # past the limits on work or on events
        if ending.regime is not Regime.NOT_SETTLED:
            break
    return ending


def _at_rest_as_known(ending: Ending, attractors: Sequence[Stability]) -> bool:
    (only, *others), count = attractors, len(ending.ranges)
    expected = Regime.STEADY if len(only.present) == count else Regime(bool(only.present))
    return not others and only.verdict == "stable" and ending.regime is expected


def run_around(
    runner: Runner, focus: Stability, most_cycles: int, accuracy: float, *, signed: bool = False
) -> Ending:
    """`focus` is the unstable or neutral equilibrium that a cycle would go round. `accuracy` is
    that of the ranges, relative to the highest number.
    """
    rate = focus.leading.value
    period, growth = 2 * math.pi / abs(rate), max(rate.real, 0.0)
    cycles = min(max(most_cycles / 2 / max(growth * period, 1e-9), _FEWEST_CYCLES), most_cycles)
    while True:
        passes = runner.passes(round(cycles) * period, period)
        endings = (swelling_of(result, focus, signed=signed) for result in passes)
        first = next(endings, None)
        if (
            isinstance(first, Ending)
            and accuracy >= 0.1
            and _plainly_growing(first, growth, period)
        ):
            return replace(first, regime=Regime.GROWING_CYCLES, settled=False)
        coarse, fine = _agreed(chain(filter(None, [first]), endings), accuracy)
        # A wide cycle can take far longer than the small ones at the equilibrium.
        if fine.regime is not Regime.NOT_SETTLED or (cycles := 4 * cycles) > _MOST_CYCLES:
            break
    if fine.regime is not Regime.CYCLING:
        return fine
    if fine.swing > max(_DEEP_SWING, 1.03 * coarse.swing):  # only the grid sets it a limit
        return replace(fine, regime=Regime.GROWING_CYCLES, settled=False)
    pace = fine.pace + (fine.pace - coarse.pace) / 3  # the error of a pass goes as its step squared
    growing = growth > 1e-7 / period and pace > min(0.25 * growth, _STILL_GROWING / period)
    # While a swing is moderate, its pace falls off with its square, which foretells the limit.
    if growing and pace < growth * (1 - max((fine.swing / _MODERATE_SWING) ** 2, 0.1)):
        return replace(fine, settled=False)
    return replace(fine, regime=Regime.GROWING_CYCLES, settled=False) if growing else fine


def still_moderate(ending: Ending) -> bool:
    return bool(ending.ranges) and 0 < ending.swing < _MODERATE_SWING


def _plainly_growing(ending: Ending, growth: float, period: float) -> bool:
    """By far more than the error of a single pass."""
    undamped = ending.swing > _MODERATE_SWING or ending.pace > 0.75 * growth
    return ending.pace * period > _STILL_GROWING and undamped


def _agreed(endings: Iterator[Ending | RunError], accuracy: float) -> tuple[Ending, Ending]:
    """The first two in a row that tell the same story."""
    seen: list[Ending | RunError] = []
    for fine in endings:
        coarse = seen[-1] if seen else None
        seen.append(fine)
        if isinstance(coarse, Ending) and isinstance(fine, Ending) and coarse.regime is fine.regime:
            if fine.regime is not Regime.CYCLING or _close(coarse, fine, accuracy):
                return coarse, fine
            if len(seen) > (2 if fine.pace > 0 else 3 if accuracy > 0.01 else 6):
                return coarse, fine
        elif (len(seen) > 3 and isinstance(coarse, RunError) and isinstance(fine, RunError)) or (
            len(seen) > 4 and isinstance(fine, Ending)
        ):
            break
    if seen and isinstance(seen[-1], RunError):
        raise seen[-1]
    match seen[-2:]:
        case [Ending() as coarse, Ending() as fine] if coarse.regime is fine.regime:
            return coarse, fine
    return (unsettled := Ending(Regime.NOT_SETTLED, settled=False)), unsettled


def _close(coarse: Ending, fine: Ending, accuracy: float) -> bool:
    before, now = (np.array(list(own.ranges.values())) for own in (coarse, fine))
    gaps = np.abs(now - before).max(axis=1) / 3
    return bool((gaps <= accuracy * np.abs(now).max(axis=1)).all())
