"""The records and codes that Python and the Galerkin method's compiled loop share.

Two of them extend the cohort scheme's, so that its routines for events and strips serve here too.
"""

import numpy as np

from agepred.solvers.kernel import layout

# How a run ended. TOO_COARSE is known before the first step, and more nodes may mend it.
SOLVED, TOO_COARSE, UNSUITABLE = range(3)

# A formula is rows as wide as an instruction: its counts of rows and of leaves, the leaves, and the
# instructions. Each row after the first has a register, and the last holds the result.
NUMBER, FIRST_VARIABLE, SECOND_VARIABLE = -1, -2, -3
VALUE = 1  # where a NUMBER's row holds it

# What a formula is a function of. A kernel has two ages; fixed deaths and diffusion have one.
CONSTANT, OF_TIME, OF_PLACE, KERNEL, OF_AGE, FIXED_DEATHS = range(6)

# The columns of the survey's row for a compartment, and of its last row. The horizon is the time
# over which a pace is measured. The roughness is of the tables at the last resolution.
CUT, STRETCH, REACH, POWER = range(4)
LONGEST_STEP, HORIZON, ROUGHNESS, HAS_POLE = range(4)
SURVEY_WIDTH = 4
# Nodes are those of Gauss's rule for the weight (1 - s)^power, with each power up to this.
HIGHEST_POWER = 5
SURVEY_AGES, MOST_SURVEY_TIMES = 128, 4096

# An event is a row: its time, its action, and the action's notes.
EVENT_WIDTH = 2 + layout.NOTES_PER_ACTION

STAGES = 16  # of the Runge-Kutta method, with those that only interpolation needs
END_STAGE = 12  # at the end of the step, so that it opens the next
POINTS_PER_STEP = 8  # which determine its interpolating polynomial


def _extended(base: np.dtype, integers: str, floats: str) -> np.dtype:
    added = [(name, np.int64) for name in integers.split()]
    # The base comes last, or numba would take the record for an experimental subtype, and warn.
    return np.dtype([*added, *((name, np.float64) for name in floats.split()), *base.descr])


# `first` and `second` are the compartments of its ages. `values` is where they are kept.
FUNCTION = _extended(np.dtype([]), "kind first second values formula", "")

NODES = _extended(
    layout.COMPARTMENT,
    # For each power, rows by node: the `live` nodes from 0 to 1, their barycentric weights, the
    # basis at age 0, and the basis' slope at each node. `newborn` is the third row in use.
    "bases newborn "
    # Tables by node. `ageing` is [from, to], and includes the fixed deaths.
    "ages ageing diffusion "
    # Where it starts in the state; and the ages and [position, age] numbers that it starts with.
    "offset start_count start_ages start_numbers "
    # A bit for births above 0, and one for births clipped at 0, as an instruction's BRANCHES.
    "branches",
    "max_age",
)

RUN = _extended(
    layout.MARCH,
    # The state is all compartments, then the tallies. `stages` holds the state at the start of the
    # step and then each stage's slope.
    "state state_size stages stage_weights spare tableau laplacian "
    # For formulas: two variables, their registers' values and addresses, and a table of sizes.
    "variables variable_room scratch scratch_addresses scratch_size "
    # The first `timed` functions are of time. The code from `observe` gives the watched columns,
    # and from `describe` the others. Only a `traced` run takes those, or any tallies.
    "timed watched_count describe traced",
    "length",
)
