"""Looking for the best of the many local optima that cycles give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from agepred.analysis.fitting.levenberg_marquardt import descend
from agepred.analysis.fitting.problem import Problem, Trial
from agepred.arrays import Array
from agepred.errors import RunError
from agepred.parallel.interface import Failed
from agepred.parallel.phases import ProgressPhases

_MOST_ROUNDS = 4
_SAME = 1.0  # optima closer than this in deviance count as one


@dataclass(frozen=True)
class Search:
    problem: Problem  # at the tolerance that the counts deserve
    optima: list[Trial]  # the best first
    starts: int
    agreeing: int


def search(
    problem: Problem,
    starts: int | None,
    seed: int,
    phases: ProgressPhases,
    improved: Callable[[Array], None] = lambda _: None,
    share: float = 1.0,
) -> Search | None:
    """None if the model could be run nowhere. `share` scales its part of the progress bar."""
    count, points = starts or problem.ROUND * _MOST_ROUNDS, problem.first_starts()
    ends: dict[int, Trial] = {}
    lowest, size, fault = np.inf, starts or problem.ROUND, ""
    for first in range(0, count, size):
        if first <= 2 < first + size:
            points += _promising(problem, count, seed, phases)
        if not (batch := list(enumerate(points))[first : first + size]):
            break
        made = first + len(batch)
        part = share * (0.55 if starts else 0.3 if first == 0 else 0.12)
        # Only earlier rounds give a rival, so that the order in which starts end changes nothing.
        work = partial(_from_start, problem, lowest)
        for place, end in phases.stream("Searching", part, work, batch):
            if isinstance(end, Failed):
                fault = end.reason
            elif end.deviance < np.inf:
                ends[first + place] = end
                if end.deviance < lowest:
                    lowest = end.deviance
                    improved(end.point)
        ranked = sorted((ends[place] for place in sorted(ends)), key=lambda end: end.deviance)
        if _agreeing(ranked) >= problem.AGREEING and (first or _convincing(problem, ranked[0])):
            break
    if not ends:
        if fault:  # a point that cannot be run is no failure, so the model is not to blame
            raise RunError(f"The search failed: {fault}")
        return None
    fine = phases.here("Refining", partial(problem.refined, ranked[0]))
    polished = phases.map("Refining", 0.15 * share, partial(_roughly, fine), _distinct(ranked))
    optima = [end for end in polished if not isinstance(end, Failed) and end.deviance < np.inf]
    if not optima:
        return None
    optima.sort(key=lambda end: end.deviance)
    optima[0] = phases.here("Refining", partial(polish, fine, optima[0].point))
    return Search(fine, optima, made, _agreeing(ranked))


def _roughly(problem: Problem, point: Array) -> Trial:
    """Well enough to rank the optima."""
    return descend(problem, problem.trial(point), 20, 0.05)


def polish(problem: Problem, point: Array) -> Trial:
    """Fisher's scoring of variances converges only linearly, so it must go on for longer."""
    return descend(problem, problem.trial(point), 60, 1e-4 if problem.PROCESS_NOISE else 1e-3)


def _promising(problem: Problem, count: int, seed: int, phases: ProgressPhases) -> list[Array]:
    """The best of a scatter, to follow the two starts from the project's own values."""
    tried = max(4 * count, problem.SCATTERED * len(problem.space.axes))
    points = problem.space.scatter(tried, np.random.default_rng(seed))
    trials = phases.map("Choosing starts", 0.05, problem.roughly().trial, list(points))
    usable = [one for one in trials if not isinstance(one, Failed) and one.deviance < np.inf]
    usable.sort(key=lambda trial: trial.deviance)
    return [trial.point for trial in usable[: count - 2]]


def _from_start(problem: Problem, rival: float, start: tuple[int, Array]) -> Trial:
    """Odd starts fit ever longer stretches of the counts, so as not to slip by a whole cycle.

    The way down is found on one grid. If that proves too coarse there, it goes on accurately.
    """
    (number, point), rough = start, problem.roughly()
    shares = () if number % 2 == 0 else (1 / 4, 1 / 2) if number % 4 == 1 else (1 / 8, 1 / 4, 1 / 2)
    times = np.unique(np.concatenate([series.complete for series in problem.series]))
    for share in () if problem.PROCESS_NOISE else shares:
        end = times[int(share * len(times))]
        early = rough.until(end)
        if end > 0 and early.spare >= 2:
            point = descend(early, early.trial(point), 5, 0.5).point
    found = descend(rough, rough.trial(point), 20, 0.1, rival=rival)
    if rough is problem:
        return found
    checked = problem.trial(found.point)
    if abs(checked.deviance - found.deviance) < _SAME:
        return checked
    if checked.deviance == np.inf:
        return descend(problem, problem.trial(point), 20, 0.1, rival=rival)
    return descend(problem.with_room(found.point), checked, 20, 0.1, rival=rival)


def _agreeing(ranked: list[Trial]) -> int:
    return sum(end.deviance < ranked[0].deviance + _SAME for end in ranked)


def _convincing(problem: Problem, best: Trial) -> bool:
    """Many starts can agree on a level line through a cycle, so an early stop needs better."""
    if problem.PROCESS_NOISE:
        return True
    level = [
        series.residuals(np.full_like(series.values, np.median(series.values) or series.size))
        for series in problem.series
    ]
    return all(
        part @ part < 0.4 * (flat @ flat)
        for part, flat in zip(problem.split(best.terms), level, strict=True)
    )


def _distinct(ranked: list[Trial]) -> list[Array]:
    """Up to three different optima that might yet prove the best."""
    kept: list[Array] = []
    for end in ranked:
        apart = all(np.abs(end.point - other).max() > 0.1 for other in kept)
        if apart and end.deviance < ranked[0].deviance + 10:
            kept.append(end.point)
    return kept[:3]
