"""The order of a program's registers in memory, which is the same on every grid."""

from typing import NamedTuple

import numpy as np

from agepred.arrays import Indices
from agepred.solvers.kernel.layout import SCALAR
from agepred.solvers.program.assembler import Holds, Register


class Places(NamedTuple):
    """Vectors come first, and so stay aligned. The unknowns, then the functions of position, are
    each one block.
    """

    position: Indices  # of each register in that order
    sizes: Indices  # in that order, as entries in the table of sizes
    unknowns: Indices
    groups: list[int]  # for each unknown: room for its offset, then its size
    unknown_bounds: tuple[int, int]  # in that order
    constants: Indices


def place_registers(registers: list[Register]) -> Places:
    blocks: tuple[list[int], ...] = ([], [], [], [])
    vectors, unknowns, placed, others = blocks
    for index, (holds, size, _, _) in enumerate(registers):
        if holds is Holds.UNKNOWN:
            unknowns.append(index)
        elif holds is Holds.PLACE:
            placed.append(index)
        else:
            (vectors if holds is Holds.RESULT and size != SCALAR else others).append(index)
    sizes = [registers[index].size for index in (*vectors, *unknowns)]
    constants = [index for index in others if registers[index].holds is Holds.CONSTANT]
    return Places(
        position=np.argsort([index for block in blocks for index in block]),
        sizes=np.array(sizes + [SCALAR] * (len(placed) + len(others))),
        unknowns=np.array(unknowns, dtype=np.int64),
        groups=[word for size in sizes[len(vectors) :] for word in (0, size)],
        unknown_bounds=(len(vectors), len(sizes)),
        constants=np.array(constants, dtype=np.int64),
    )
