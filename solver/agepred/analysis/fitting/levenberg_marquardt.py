"""Going downhill from one point, by Levenberg and Marquardt's method.

SciPy's would not do: the weights change as the scatters are re-estimated, some points cannot be
run at all, and the time to stop is when the likelihood no longer rises by anything that matters.
"""

import numpy as np

from agepred.analysis.fitting.problem import Problem, Trial
from agepred.arrays import Array

_LONGEST_STEP = 1.0  # a factor of e
_MOST_STEPS_BEHIND = 60  # at its present pace: three times as many as a start is allowed


def descend(
    problem: Problem,
    start: Trial,
    steps: int,
    enough: float,
    held: int | None = None,
    first_slopes: Array | None = None,
    rival: float = np.inf,
) -> Trial:
    """Stop once a step would lower the deviance by less than `enough`. Axis `held` stays put.

    `first_slopes` are those at the start, along every axis, if they are known already. It gives
    up sooner while it is far behind the deviance of a `rival`.
    """
    axes = [axis for axis in range(len(start.point)) if axis != held]
    if not axes or start.deviance == np.inf:
        return start
    best, damping, least = start, 1e-3, enough
    for _ in range(steps):
        slopes = problem.slopes(best, axes) if first_slopes is None else first_slopes[:, axes]
        before, first_slopes = best, None
        model = GaussNewtonModel(problem, best, axes, slopes)
        hoped = model.gain(model.step(1e-10))
        if not hoped > enough / 10:
            break
        for _ in range(7):
            step = model.step(damping)
            if (trial := model.try_step(step)).deviance < best.deviance:
                break
            damping = max(damping, 1e-7) * 8
        else:
            break
        # Fresh slopes cost a solve for each axis, so Broyden's update serves while it does well.
        for _ in range(len(axes)):
            gain, moved = best.deviance - trial.deviance, (trial.point - best.point)[axes]
            surprise = trial.terms - best.terms - slopes @ moved
            best = trial
            if gain < model.gain(step) / 2:
                break
            damping = max(damping / 10, 1e-10)
            if gain < enough:
                break
            slopes = slopes + np.outer(surprise, moved / (moved @ moved))
            model = GaussNewtonModel(problem, best, axes, slopes)
            if model.gain(step := model.step(damping)) < enough:
                break
            if (trial := model.try_step(step)).deviance >= best.deviance:
                break
        else:
            best = trial
        gain = before.deviance - best.deviance
        enough = max(least, (best.deviance - rival) / _MOST_STEPS_BEHIND)
        if gain < enough and (hoped < 10 * enough or gain < enough / 10):
            break
    return best


class GaussNewtonModel:
    """Gauss and Newton's quadratic model of the deviance about one trial."""

    def __init__(self, problem: Problem, at: Trial, axes: list[int], slopes: Array) -> None:
        self._problem, self._at, self._axes = problem, at, axes
        space, slopes = problem.space, slopes / at.scatter[:, None]
        gradient = slopes.T @ at.scores
        low, high = (at.point <= space.low)[axes], (at.point >= space.high)[axes]
        free = ~np.where(gradient > 0, low, high)
        self._gradient, self._curvature = gradient * free, (slopes * free).T @ (slopes * free)

    def step(self, damping: float) -> Array:
        """Damped alike along every axis, so that what the counts say nothing about stays put."""
        sizes, directions = np.linalg.eigh(self._curvature)
        damping *= sizes.mean() + 1e-9
        while True:
            step = -directions @ (self._gradient @ directions / (np.abs(sizes) + damping))
            if not np.abs(step).max() > _LONGEST_STEP:
                return step
            damping *= 2

    def gain(self, step: Array) -> float:
        return float(-2 * self._gradient @ step - step @ self._curvature @ step)

    def try_step(self, step: Array) -> Trial:
        point = self._at.point.copy()
        point[self._axes] += step
        return self._problem.trial(self._problem.space.clip(point))
