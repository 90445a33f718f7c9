"""Running one grid after another, and keeping those that can be extrapolated together."""

from agepred.arrays import Array
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.grid_run import GridRun
from agepred.solvers.cohort.grid_sequence import GridSequence
from agepred.solvers.cohort.messages import failed_check, fault_of
from agepred.solvers.cohort.previews import Previews
from agepred.solvers.cohort.rows import Rows
from agepred.solvers.cohort.work_limits import TooLarge, WorkLimit
from agepred.solvers.kernel import layout

# Ages that prove too few are widened by these factors: boldly while that costs only a coarse grid.
_FIRST_WIDENING, _LATER_WIDENING = 2.0, 1.3


class GridRuns:
    """Consecutive grids that got about equally far: their samples and rows, and the last runs."""

    def __init__(
        self, sequence: GridSequence, limit: WorkLimit, previews: Previews, surfaces: bool
    ) -> None:
        self.sequence, self._limit, self._previews = sequence, limit, previews
        self._shown_ages: dict[str, float] | None = {} if surfaces else None
        self.samples: dict[int, Array] = {}
        self.rows: dict[int, Rows] = {}
        self.last: list[GridRun] = []

    def start_again(self, sequence: GridSequence) -> None:
        self.sequence, self.samples, self.last = sequence, {}, []

    def add(self, refinement: int) -> GridRun:
        """Raises TooLarge rather than pass a limit."""
        plan = self.sequence.plan
        for key, ages in plan.densities.items():
            plan.widen(key, ages.start_on(refinement))
        self._previews.start_grid(len(self.samples))
        while (
            run := self._run(Grid(plan, self.sequence, refinement))
        ).status == layout.AGE_GRID_FULL:
            for key, record in zip(run.grid.cells, run.stepper.compartments, strict=False):
                if record["may_grow"] and record["live"] == record["cells"]:
                    oldest = max(run.grid.age_edges(key, 0)[-1], plan.span(key))
                    plan.widen(key, (_LATER_WIDENING if self.samples else _FIRST_WIDENING) * oldest)
        self._keep(run)
        return run

    def _run(self, grid: Grid) -> GridRun:
        if grid.too_large:
            raise TooLarge
        run, before = GridRun(grid, self._shown_ages), self.last[-1] if self.last else None
        for _ in run:
            done = min(run.stepper.step / grid.final_step, 1.0)
            self._limit.check(run, done, before)
            self._previews.during(run, done, before)
        if run.status == layout.FAULT and (not run.started or failed_check(run).in_event):
            raise fault_of(run)
        return run

    def _keep(self, run: GridRun) -> None:
        finished = run.status == layout.FINISHED
        older = self.last[-1] if self.last else run
        if older.status != layout.FINISHED and (finished or older.time < 0.8 * run.time):
            self.samples, self.last = {}, []
        samples = run.samples()
        # A coarse grid that stopped sooner must not cut short what the finer ones reached.
        self.samples = {
            n: own for n, own in self.samples.items() if len(own) >= 0.99 * len(samples)
        }
        self.samples[run.grid.refinement], self.rows[run.grid.refinement] = samples, run.rows()
        self.last = [*self.last[-2:], run]
        if self._shown_ages is not None and finished and len(self.samples) == 1:
            for key in run.grid.plan.densities:  # with room for the error of this first grid
                self._shown_ages[key] = 1.1 * run.stepper.snapshots[key].shown_age()
