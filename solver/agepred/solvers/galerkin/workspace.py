"""The compiled loop's memory for one resolution of some equations. It holds no system's values."""

import math
from functools import cache, lru_cache

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.solvers.galerkin.dop853 import TABLEAU
from agepred.solvers.galerkin.equations import RATES, Equations
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout
from agepred.solvers.program.assembler import Holds
from agepred.solvers.program.memory import Memory, filled


def _padded(count: int) -> int:
    return -(-count // layout.LANES) * layout.LANES


def _capacity(nodes: int) -> int:
    return nodes if nodes == 1 else _padded(nodes)


@cache
def _lagrange_basis(count: int, power: int) -> Array:
    """The rows that galerkin_layout describes. The nodes are by Golub and Welsch's method."""
    k = np.arange(1.0, count)
    sums = 2 * k + power
    middle = np.append(-power / (power + 2), -power * power / (sums * (sums + 2)))
    beside = 2 * k * (k + power) / sums / np.sqrt(sums**2 - 1)
    nodes = (np.linalg.eigvalsh(np.diag(middle) + np.diag(beside, -1)) + 1) / 2
    gaps = nodes[:, None] - nodes + np.eye(count)
    weights = 1 / (4 * gaps).prod(axis=1)
    slopes = weights / weights[:, None] / gaps
    slopes -= np.diag(slopes.sum(axis=1))
    rows = np.vstack([nodes, weights, weights / nodes / (weights / nodes).sum(), slopes])
    return np.pad(rows, ((0, 0), (0, _capacity(count) - count)))


@lru_cache(maxsize=48)
def spare_workspaces(
    equations: Equations, nodes: tuple[int, ...], positions: int
) -> "list[Workspace]":
    """A run takes one out and then puts it back, so that threads never share one."""
    return []


class Workspace:
    """`nodes` is by compartment. On several positions, the last functions are the diffusions."""

    def __init__(self, equations: Equations, nodes: tuple[int, ...], positions: int) -> None:
        self._equations, self._nodes, self.positions = equations, nodes, positions
        self._memory = Memory()
        self._capacities = list(map(_capacity, nodes))
        self._sizes = sizes = equations.program.room(self._capacities)
        registers = equations.program.registers
        # One more register holds zeros, for a rate that a compartment lacks.
        self._addresses = [self._memory.reserve(sizes[own.size]) for own in registers]
        self._addresses.append(self._memory.reserve(max(self._capacities)))
        for register, (_, kind) in equations.program.holding(Holds.GEOMETRY):
            if kind == "widths":  # of a population without ages, for a release
                self._addresses[register] = self._holding(np.ones(1))
        self.runs = np.zeros(1, names.RUN)
        self.compartments = self._compartment_records()
        self.functions = self._function_records()
        filled(self.runs, self._code_fields() | self._strip_fields())
        cells = sum(own * (own + positions) for own in self._capacities)
        cells += sum(
            sizes[line.size] * sizes[line.rows] for part in equations.parts[:2] for line in part
        )
        # Roughly, as measured.
        self.nanoseconds_per_step = (
            names.STAGES
            * positions
            * (4 * sum(map(len, equations.parts[:2])) + 20 * len(nodes) + cells / 12)
        )

    def _holding(self, values: Array) -> int:
        buffer = self._memory.floats(values.size)
        buffer.values[:] = values.ravel()
        return buffer.address

    def _compartment_records(self) -> Array:
        memory, program = self._memory, self._equations.program
        cells, tallies = self.positions * sum(self._capacities), len(program.columns.tallies)
        size = _padded(cells + tallies)
        state, records = memory.reserve(size), np.zeros(len(self._nodes), names.NODES)
        fields = {
            "state": state,
            "state_size": size,
            "tallies": state + 8 * cells,
            "tally_count": tallies,
            "stages": memory.reserve(size * (names.STAGES + 1)),
            "stage_weights": memory.reserve(names.STAGES + 1),
            "spare": memory.reserve(size + names.STAGES + names.POINTS_PER_STEP),
            "tableau": self._holding(TABLEAU),
        }
        filled(self.runs, fields)
        offset = 0
        # The widest come first, and so stay aligned.
        for index in sorted(range(len(records)), key=lambda index: -self._capacities[index]):
            filled(records, self._compartment_fields(index), index)
            filled(records, {"offset": offset, "numbers": state + offset}, index)
            offset += 8 * self.positions * self._capacities[index]
        return records

    def _compartment_fields(self, index: int) -> dict[str, float]:
        memory, program = self._memory, self._equations.program
        own, outputs = program.compartments.all[index], program.outputs[index]
        count, capacity = self._nodes[index], self._capacities[index]
        bases = [_lagrange_basis(count, power) for power in range(names.HIGHEST_POWER + 1)]
        return {key: outputs[key] % len(self._addresses) for key in ("state", *RATES)} | {
            "size": program.size_of[index] if count > 1 else layout.SCALAR,
            "leader": own.leader,
            "live": count,
            "capacity": capacity,
            "max_age": own.population.max_age,
            "bases": self._holding(np.array(bases)),
            "ages": memory.reserve(capacity),
            "ageing": memory.reserve(count * capacity),
            "diffusion": memory.reserve(capacity) if self.positions > 1 else 0,
        }

    def _function_records(self) -> Array:
        memory, addresses, functions = self._memory, self._addresses, self._equations.functions
        placed = [own.register for own in functions if own.kind == names.OF_PLACE]
        slots, places = memory.reserve(len(placed)), memory.reserve(len(placed) * self.positions)
        filled(self.runs, {"place_slots": slots, "places": places, "place_count": len(placed)})
        rows = []
        for kind, _, register, first, second in functions:
            if kind == names.KERNEL:
                addresses[register] = memory.reserve(
                    self._capacities[first] * self._capacities[second]
                )
            values = addresses[register]
            if kind == names.OF_PLACE:
                addresses[register] = slots + 8 * placed.index(register)
                values = places + 8 * placed.index(register)
            rows.append((kind, first, second, values, 0))
        for index, own in enumerate(self.compartments if self.positions > 1 else ()):
            rows.append((names.OF_AGE, index, index, own["diffusion"], 0))
        return np.array(rows, names.FUNCTION)

    def _code_fields(self) -> dict[str, float]:
        memory, equations, program = self._memory, self._equations, self._equations.program
        # The actions stay at their places, and the other parts follow them.
        added = [word for part in equations.parts for line in part for word in line]
        starts = np.cumsum([len(program.code), *map(len, equations.parts)]).tolist()
        return dict(
            zip(("evaluate", "tally", "observe", "describe", "end"), starts, strict=True)
        ) | {
            "code": memory.integers([*program.code.ravel(), *added]).address,
            "addresses": memory.integers(self._addresses).address,
            "sizes": memory.integers(self._sizes).address,
            "timed": sum(own.kind == names.OF_TIME for own in equations.functions),
            "observed": memory.integers(program.observed).address,
            "observed_count": len(program.observed),
            "watched_count": len(program.columns.observed_names),
            "latest": memory.reserve(len(program.observed)),
            "flows": memory.integers(program.flows).address,
            "flow_count": len(program.flows),
            "stops": memory.integers([0, 0, 0, 1]).address,  # one action at a time
            "agenda": memory.reserve(1),
            "actions": memory.integers(program.action_bounds).address,
            "operations": memory.integers(program.actions.words).address,
            "ceiling": limits.LARGEST_POPULATION,
        }

    def _strip_fields(self) -> dict[str, float]:
        """Positions are the middles of equal stretches, and cosines interpolate between them."""
        count, length = self.positions, self._equations.length or 1.0
        waves = np.arange(count) * math.pi / length
        modes = np.cos(np.outer((np.arange(count) + 0.5) * length / count, waves))
        laplacian = self._holding(modes * -(waves**2) @ modes.T * (2 / count))
        return {
            "positions": count,
            "length": length,
            "width": length / count,
            "laplacian": laplacian,
        }
