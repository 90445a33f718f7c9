"""What the compiled loop reads that is the same on every grid of a run."""

from functools import lru_cache

import numpy as np

from agepred import limits
from agepred.solvers.cohort.stops import Stops
from agepred.solvers.cohort.time_grid import TimeGrid
from agepred.solvers.kernel import layout
from agepred.solvers.program.assembler import Holds
from agepred.solvers.program.memory import Memory, filled
from agepred.solvers.program.program import Program

NEVER = 1 << 62


@lru_cache(maxsize=16)
def shared_buffers(program: Program, first: TimeGrid, stops: Stops) -> "SharedBuffers":
    return SharedBuffers(program, first, stops)


class SharedBuffers:
    """`record` is a layout.MARCH with those fields filled in, for each grid to copy."""

    def __init__(self, program: Program, first: TimeGrid, stops: Stops) -> None:
        self.program, self.stops = program, stops
        self._memory = memory = Memory()
        lines, starts = [*stops.lines.tolist(), -1], stops.starts.tolist()
        pairs = [
            (i, size.first, size.second)
            for i, size in enumerate(program.sizes)
            if size.kind == "pair"
        ]
        lists: dict[str, list[int]] = {
            "stops": [word for pair in zip(lines, starts, strict=True) for word in pair],
            "agenda": stops.actions,
            "actions": program.action_bounds.tolist(),
            "operations": program.actions.words,
            "switches": [word for pair in program.switches for word in pair],
            "observed": program.observed,
            "flows": program.flows,
            "pairs": [word for pair in pairs for word in pair],
            "snapshot_steps": [-1],
        }
        address = memory.integers([word for words in lists.values() for word in words]).address
        fields: dict[str, float] = {}
        for field, words in lists.items():
            fields[field], address = address, address + 8 * len(words)
        fields |= zip(
            ("predict", "evaluate", "tally", "observe", "end"), program.starts, strict=True
        )
        fields |= {
            "fewest_iterations": program.fewest_iterations,
            "jumps": program.jumps,
            "step_sizes": memory.table(first.step_sizes, first.cycle).address,
            "cycle": first.cycle,
            "fresh": 1,
            "held_stop": NEVER,
            "switch_count": len(program.switches),
            "pair_count": len(pairs),
            "pair_work": 4 * len(program.pair_buffers) // max(len(pairs), 1),
            "observed_count": len(program.observed),
            "flow_count": len(program.flows),
            "tally_count": len(program.columns.tallies),
            "group_count": len(program.places.unknowns),
            "ceiling": limits.LARGEST_POPULATION,
        }
        self.record = filled(np.zeros(1, layout.MARCH), fields)
        self.curves: dict[int, int] = {}  # each one's address, by register
        for register, piecewise in program.holding(Holds.CURVE):
            pieces = np.zeros((len(piecewise.knots), 5))
            pieces[:, 0] = piecewise.knots
            pieces[:, 1 : 1 + piecewise.coefficients.shape[1]] = piecewise.coefficients
            self.curves[register] = memory.table(
                np.append(len(pieces), pieces), 1 + pieces.size
            ).address
