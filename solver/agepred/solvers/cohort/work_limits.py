"""Giving up on grids that would cost too much, as early as that can be foreseen."""

from agepred import limits
from agepred.errors import InputError
from agepred.solvers.cohort.grid_run import GridRun
from agepred.solvers.cohort.plan import Plan
from agepred.solvers.kernel import layout

# A run whose corrector fails gets more than this share of the limit only while it gets further.
_FAILING_SHARE = 0.01
# The pace of a first grid says little about the rest until it has used this share.
_TRIAL_SHARE = 0.02


class TooLarge(Exception):
    """The next grid would pass a limit."""


class WorkLimit:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._allowance = limits.GRID_WORK * plan.system.effort

    def _axes(self, run: GridRun) -> int:
        """The work on a grid goes as its refinement to this power."""
        return 1 + bool(self._plan.densities) + (run.grid.positions > 1)

    def check(self, run: GridRun, done: float, before: GridRun | None) -> None:
        """`run` has done that share of the duration, and `before` was on the grid before."""
        expected = float(run.work)
        if before and before.status == layout.FINISHED:
            finer = run.grid.refinement / before.grid.refinement
            # Overheads make the work grow a little more slowly than the cells.
            expected = max(expected, 0.8 * before.work * finer ** self._axes(run))
        elif run.work > _TRIAL_SHARE * self._allowance and not run.refined_locally:
            if before and run.time < 1.2 * before.time:
                done = min(run.time / before.time, 1.0)  # it may well stop there again
            expected /= max(done, 1e-9)
            if not before:  # one grid alone is no answer
                expected *= 2 ** self._axes(run)
        if expected > self._allowance:
            raise TooLarge

    def allows_one_more_at_most(self, run: GridRun) -> bool:
        return bool(run.work * 4 ** self._axes(run) > 2 * self._allowance)

    def spent_on_failures(self, run: GridRun) -> bool:
        return run.work > _FAILING_SHARE * self._allowance

    def refusal(self) -> InputError:
        duration = self._plan.system.run.duration
        if max(self._plan.spans.values(), default=0.0) > 1000 * duration:
            cause = f"a run of {duration:g} is too short beside the animals' ages for one grid"
            return InputError(cause, "Lengthen the run, or set a maximum age.", "run.duration")
        return InputError(
            f"a run of {duration:g} is too long for rates this fast and ages this many: it would "
            "pass the limits on the size of the grid",
            "Shorten the run, or check the largest rates and their units.",
            "run.duration",
        )
