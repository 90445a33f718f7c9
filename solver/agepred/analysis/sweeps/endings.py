"""What one long run shows of where it ends up. Without evidence it is "not settled"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from agepred.analysis.equilibria.stability import Stability
from agepred.arrays import Array
from agepred.errors import RunError
from agepred.solvers.result import Outcome, Result

_TINY = 1e-300
_RUNAWAY = math.log(1e6)  # of peak over trough, which no real population would come back from
_LEVEL = 2e-3  # a range of the logs below this is no motion: about the error of one pass
_LEAST_DRIFT = 1e-4  # of a swing in a quarter of a run: more than sampling its peaks can explain
_NEAR = 0.05  # in the logs, to an equilibrium


class Regime(IntEnum):
    ALL_DIE = 0
    SOME_DIE = 1
    STEADY = 2
    CYCLING = 3
    GROWING_CYCLES = 4
    UNLIMITED = 5
    NOT_SETTLED = 6


_SHARED_NAMES = ("steady", "cycling", "growing cycles", "unlimited growth", "not settled")
PRESET_NAMES = ("both die", "prey alone", *_SHARED_NAMES)
COMMUNITY_NAMES = ("all die out", "some die out", *_SHARED_NAMES)


@dataclass(frozen=True)
class Pass:
    """The totals of one run, at one resolution."""

    time: Array
    totals: dict[str, Array]
    stopped: str = ""  # why it ended early

    @classmethod
    def of(cls, result: Result) -> "Pass":
        stopped = result.warnings[-1] if result.outcome is Outcome.STOPPED else ""
        return cls(result.time, {key: own.total for key, own in result.species.items()}, stopped)


@dataclass(frozen=True)
class Ending:
    regime: Regime
    # The lowest and highest of each total over the last quarter of the run.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    settled: bool = True  # False if the swings had yet to reach their limit
    pace: float = 0.0  # at which the swings still grow, relative, per unit time
    swing: float = 0.0  # the log of a peak over a trough, where that pace was measured


class _Course:
    """One population through the four quarters of a run, in logs."""

    def __init__(self, total: Array, signed: bool) -> None:
        self.total = total
        self.logs = total / np.abs(total).max() if signed else np.log(np.maximum(total, _TINY))
        starts = np.arange(4) * len(total) // 4
        self.low = np.minimum.reduceat(self.logs, starts)
        self.high = np.maximum.reduceat(self.logs, starts)
        self.widths = self.high - self.low
        self.range = float(total[starts[-1] :].min()), float(total[starts[-1] :].max())
        steps = np.diff(self.logs[starts[2] :])
        self.turns = np.count_nonzero(np.diff(steps[np.abs(steps) > 1e-9] > 0))

    def trend(self, sign: int) -> tuple[float, float]:
        """How far it has come that way, and the ratio of its last move to the one before. Both
        are 0 unless peaks and troughs keep going that way.
        """
        moves = sign * np.diff([self.low[1:], self.high[1:]])
        if not (moves > 0.01).all():
            return 0.0, 0.0
        way = self.high[3] - self.logs[0] if sign > 0 else self.high.max() - self.high[3]
        return float(way), float(moves[1, 1] / moves[1, 0])


def ending_of(
    result: Pass, attractors: Sequence[Stability] | None, *, signed: bool = False
) -> Ending | RunError:
    """`attractors` are the equilibria that a run can end at or around; None if they are unknown."""
    if result.stopped:
        return _stopped(result)
    courses = {key: _Course(total, signed) for key, total in result.totals.items()}
    ranges = {key: own.range for key, own in courses.items()}
    for state in attractors or ():
        if state.verdict == "stable" and _approaches(courses, state, float(result.time[-1])):
            return Ending(regime_at_rest(len(state.present), len(courses)), ranges)
    if any(own.range == (0, 0) for own in courses.values()) and len(courses) > 1:
        # Those equilibria that need a population which is gone for good tell nothing now.
        attractors = [own for own in attractors or () if all(ranges[k][1] for k in own.present)]
        attractors = attractors or None
    alive = {key: own for key, own in courses.items() if not _gone(key, own, attractors)}
    if any(_soaring(key, own, attractors) for key, own in alive.items()):
        return Ending(Regime.UNLIMITED, ranges)
    motion = _motion(list(alive.values()), attractors, float(result.time[-1]))
    if len(alive) < len(courses) and motion is not Regime.NOT_SETTLED:
        return Ending(regime_at_rest(len(alive), len(courses)), ranges)
    if motion is Regime.STEADY and attractors:
        # It lingers at no stable equilibrium that is known, so it may be passing a saddle.
        still = max(own.widths[3] for own in alive.values()) < 1e-7
        motion = motion if still else Regime.NOT_SETTLED
    return Ending(motion, ranges, motion is not Regime.GROWING_CYCLES)


def regime_at_rest(present: int, populations: int) -> Regime:
    if not present:
        return Regime.ALL_DIE
    return Regime.STEADY if present == populations else Regime.SOME_DIE


def _stopped(result: Pass) -> Ending | RunError:
    numbers = np.sum(list(result.totals.values()), axis=0)
    if not (len(numbers) and numbers.max() > 100 * numbers[0]):
        return RunError(result.stopped)
    first = next(iter(result.totals.values()))
    turns = np.count_nonzero(np.diff(np.diff(first) > 0))
    return Ending(Regime.GROWING_CYCLES if turns > 3 else Regime.UNLIMITED, settled=False)


def _approaches(courses: dict[str, _Course], state: Stability, duration: float) -> bool:
    """A run that closes in on a cycle around it also draws nearer, but ever more slowly."""
    for key in courses.keys() - set(state.present):
        own = courses[key]
        if own.range[1] > 0 and not (own.high[3] < own.high[2] < own.high.max() - 2):
            return False
    gaps = [
        np.abs(np.array([courses[key].low, courses[key].high]) - math.log(state.values[key]))
        for key in state.present
    ]
    if not gaps:
        return all(own.high[3] < own.high.max() - 5 or not own.range[1] for own in courses.values())
    away = np.max(gaps, axis=(0, 1))
    if away[3] < _NEAR and away[3] < away[2] + _LEVEL:
        return True
    before, last = -np.diff(np.log(away[1:]))
    expected = -state.leading.value.real * duration / 4
    narrow = away[3] < max(0.7, 0.6 * away[0]) and away[3] < 2
    return bool(narrow and last > 0.5 * expected and last > 0.85 * before)


def _gone(name: str, own: _Course, attractors: Sequence[Stability] | None) -> bool:
    if own.range == (0, 0):
        return True
    way, ratio = own.trend(-1)
    if attractors and all(name in state.present for state in attractors):
        return way > 100 and ratio > 0.9  # the equilibria expect it back from any trough
    return way > 20 or (way > 7 and ratio > 0.98)


def _soaring(name: str, own: _Course, attractors: Sequence[Stability] | None) -> bool:
    way, ratio = own.trend(1)
    if own.high.argmax() < 3 or not way:  # it may be on the way back from a crash
        return False
    if attractors is None:
        return way > 14 and ratio > 0.98
    if not attractors:
        return way > 2 and ratio > 0.6
    above = own.range[0] > 1e4 * max(state.values[name] for state in attractors)
    return above and way > 7 and ratio > 0.9


def _motion(alive: list[_Course], attractors: Sequence[Stability] | None, span: float) -> Regime:
    if not alive:
        return Regime.STEADY
    widths = np.max([own.widths for own in alive], axis=0)
    if widths[3] < _LEVEL and (widths[3] < widths[2] / 3 or widths[3] < 1e-7):
        return Regime.STEADY
    if min(own.turns for own in alive if own.widths[3] > widths[3] / 2) < 4:
        return Regime.NOT_SETTLED
    before, last = np.diff(np.log(np.maximum(widths[1:], _TINY)))
    # Swings that fade as slowly as a stable equilibrium would have them are no lasting cycle.
    fading = [-own.leading.value.real for own in attractors or () if own.verdict == "stable"]
    allowed = min([0.01, *(0.1 * rate * span / 4 for rate in fading)])
    # Beside a barely stable equilibrium, a run may be edging away from an unstable cycle.
    edging = before * last > 0 and abs(last) > max(0.8 * abs(before), _LEAST_DRIFT)
    if edging and widths[3] < _RUNAWAY and any(rate * span < 10 for rate in fading):
        return Regime.NOT_SETTLED
    irregular = before * last < 0 and max(abs(before), abs(last)) < 0.15 and allowed == 0.01
    if (abs(last) < allowed and abs(before) < 5 * allowed) or irregular:
        return Regime.CYCLING if allowed > 1e-3 else Regime.NOT_SETTLED
    deepening = last > 0.1 and before > 0.1 and widths[3] > _RUNAWAY
    return Regime.GROWING_CYCLES if deepening else Regime.NOT_SETTLED


def swelling_of(result: Pass, focus: Stability, *, signed: bool = False) -> Ending | RunError:
    """Of a run that cannot come to rest, since that equilibrium repels it. A cycle is given with
    the pace of its last swings, unless they are closing in on a limit.
    """
    ending = ending_of(result, [focus], signed=signed)
    if isinstance(ending, RunError) or not ending.ranges:
        return ending
    times, swings = _swings(result.time, _Course(result.totals[focus.present[-1]], signed))
    lost = any(not result.totals[key][-1] for key in focus.present)
    if lost and swings.max(initial=0.0) > 4 * _RUNAWAY:  # the next trough was too deep for a float
        return Ending(Regime.GROWING_CYCLES, settled=False)
    if ending.regime is Regime.UNLIMITED or any(not ending.ranges[k][1] for k in focus.present):
        return ending
    if len(swings) < 3:
        return Ending(Regime.NOT_SETTLED, ending.ranges, settled=False)
    third = len(swings) // 3
    first, middle, last = swings[[-1 - 2 * third, -1 - third, -1]]
    late, earlier = last - middle, middle - first
    closing = 0 < late < 0.7 * earlier and last + late**2 / (earlier - late) < 1.2 * last
    irregular = np.count_nonzero(np.diff(swings[-1 - 2 * third :]) < -0.05 * last) > 1
    if closing or irregular:
        return Ending(Regime.CYCLING, ending.ranges, swing=last)
    pace = math.log(last / middle) / (times[-1] - times[-1 - third])
    return Ending(Regime.CYCLING, ending.ranges, True, pace, math.sqrt(last * middle))


def _swings(time: Array, own: _Course) -> tuple[Array, Array]:
    """The time of each peak, and the log of its height over the trough before."""
    rising = np.diff(own.logs) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    before, here, after = own.logs[turns - 1], own.logs[turns], own.logs[turns + 1]
    heights = here - (before - after) ** 2 / (8 * (before - 2 * here + after))
    climbs = np.diff(heights)
    large = climbs > 0.2 * climbs[len(climbs) // 2 :].max(initial=0.0)
    return time[turns[1:][large]], climbs[large]
