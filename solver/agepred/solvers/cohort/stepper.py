"""The compiled loop, set up for one grid."""

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ZERO
from agepred.solvers.cohort.diffusion import Diffusion
from agepred.solvers.cohort.grid import Grid
from agepred.solvers.cohort.memory_map import Dimensions, memory_map
from agepred.solvers.cohort.registers import Registers
from agepred.solvers.cohort.shared_buffers import NEVER
from agepred.solvers.cohort.snapshots import Snapshots, choose_resolution
from agepred.solvers.cohort.state import State
from agepred.solvers.cohort.tables import table_sets
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.march import march
from agepred.solvers.program.memory import Memory, filled
from agepred.system.equations import Structure

_STEPS_PER_CHUNK = 4096
_WORK_PER_CHUNK = 200_000_000  # some tens of milliseconds


class Stepper:
    def __init__(self, grid: Grid, shown_ages: dict[str, float] | None) -> None:
        """Without `shown_ages` no snapshots are taken."""
        self.grid, plan, program = grid, grid.plan, grid.plan.program
        self._shared, self._chunk = grid.sequence.buffers, min(_STEPS_PER_CHUNK, grid.steps)
        ranks = {
            size.first: plan.crosses[size.first].rank(grid.negligible)
            for size in program.sizes
            if size.kind == "rank"
        }
        sets = table_sets(grid, ranks)
        dimensions = Dimensions(
            *(grid.refinement, self._chunk, grid.positions, tuple(grid.cells.values())),
            *(tuple(ranks.values()), tuple([tables.shape for tables in sets])),
        )
        places = memory_map(self._shared, dimensions)
        block = places.blueprint.build()
        self.registers = Registers(grid, sets, places, block)
        self._runs = np.frombuffer(block[places.record], layout.MARCH)
        self.record = record = self._runs[0]
        record["width"], record["accuracy"] = grid.width, grid.negligible
        record["negligible"] = 0.0 if plan.lifetime else grid.negligible
        self._rows: Array = block[places.rows].reshape(-1, len(program.columns))
        self.tallies: Array = block[places.tallies]
        self.notes: Array = block[places.notes].reshape(-1, layout.NOTES_PER_ACTION)
        self.compartments = np.frombuffer(block[places.compartments], layout.COMPARTMENT)
        pictured = shown_ages is not None or plan.system.ages_kept
        self.states = [
            State(own, grid, self.compartments[index], block[places.numbers[index]], pictured)
            for index, own in enumerate(plan.compartments.all)
        ]
        self.snapshots: dict[str, Snapshots] = {}
        if shown_ages is not None:
            self._prepare_snapshots(shown_ages)
        self._diffusion = [
            Diffusion(grid, state)
            for state in self.states
            if grid.positions > 1 and state.population.diffusion != ZERO
        ]

    def _prepare_snapshots(self, shown_ages: dict[str, float]) -> None:
        grid, record, resolution = self.grid, self.record, choose_resolution(self.grid)
        self._memory = memory = Memory()
        for key, state in zip(grid.cells, self.states, strict=False):
            if state.population.structure is not Structure.NONE or grid.plan.system.length:
                shown = shown_ages.get(key, np.inf)
                self.snapshots[key] = Snapshots(state, grid, resolution, shown, memory)
        record["snapshot_steps"] = memory.integers(np.append(resolution.steps, -1)).address
        record["positions_per_bin"] = resolution.positions_per_bin
        record["position_bins"] = grid.positions // resolution.positions_per_bin

    @property
    def step(self) -> int:
        return int(self.record["step"])

    @property
    def next_stop(self) -> int:
        return int(self.record["next_stop"])

    def reach(self, step: int, target: int) -> int:
        """Get ready to step from there. Returns how far towards the target that allows."""
        last = min(target, self.registers.tabulate_from(step))
        lines = self.grid.lines
        for diffusion in self._diffusion:
            diffusion.prepare(step, float(lines.step_sizes[step % lines.cycle]))
            if diffusion.varies:
                last = min(last, step + 1)
            elif not lines.even:
                marks, within = lines.marked_lines, step % lines.cycle
                last = min(last, step - within + int(marks[marks.searchsorted(within, "right")]))
        return last

    def perform(self, task: int) -> int:
        self.record["task"] = task
        return march(self._runs, self.compartments)

    def march(self, target: int) -> tuple[int, Array]:
        """Go one chunk towards that step. Returns the status and the rows written."""
        record, step = self.record, self.step
        record["last"] = self.reach(step, min(target, step + self._chunk))
        record["work_limit"] = record["work"] + _WORK_PER_CHUNK
        status = self.perform(layout.MARCH_ON)
        for snapshots in self.snapshots.values():
            snapshots.taken = int(record["next_snapshot"])
        return status, self._rows[: record["row_count"]]

    def row(self, side: int) -> Array:
        """As things stand, on that side of the present line."""
        self.registers.tabulate_from(self.step)
        self.record["side"] = side
        self.perform(layout.WRITE_ROW)
        return self._rows[:1]

    def act(self, step: int, stop: int) -> int:
        self.registers.tabulate_from(step)
        self.record["step"], self.record["next_stop"] = step, stop
        return self.perform(layout.ACT)

    def linger(self, step: int, half: int, span: float) -> int:
        """Deaths and movement alone, for a span within that half of that step."""
        everyone = np.ones(max(state.capacity for state in self.states))
        everyone[0] = 0  # the weight of the births
        side = layout.BEFORE if half else layout.AFTER
        return self._part_step(step, span, {"ages_held": everyone.ctypes.data, "side": side})

    def age(self, step: int) -> int:
        """The rest of that step: ageing, births and the fixed death rate."""
        return self._part_step(step, 0.0, {})

    def _part_step(self, step: int, span: float, changes: dict[str, float]) -> int:
        """On a copy of the record, which leaves the clock alone."""
        self.registers.tabulate_from(step)
        changes |= {"task": layout.MARCH_ON, "partial": 1, "step": step, "last": step + 1}
        runs = filled(self._runs.copy(), changes | {"fresh": 1, "work_limit": NEVER, "h": span})
        for diffusion in self._diffusion:
            diffusion.prepare(step, span)
        status = march(runs, self.compartments)
        self.record["work"], self.record["fault"] = runs[0]["work"], runs[0]["fault"]
        return status

    def take_over(self, other: "Stepper") -> None:
        """Continue from the state of a stepper whose stretches nest with these."""
        for state, source in zip(self.states, other.states, strict=True):
            count, numbers = self.grid.positions, source.numbers
            if count < len(numbers):
                state.numbers[:] = numbers.reshape(count, -1, state.cells).mean(axis=1)
            else:
                state.numbers[:] = numbers.repeat(count // len(numbers), axis=0)
        self.compartments["live"] = other.compartments["live"]
        self.tallies[:], self.notes[:] = other.tallies, other.notes
        self.record["work"] = other.record["work"]
