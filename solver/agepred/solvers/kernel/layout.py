"""The records and codes that Python and the compiled loops share.

Buffers are passed as addresses: plain pointers vectorise and compile faster than arrays. The
Python side owns every buffer and sizes it.
"""

import numpy as np

# Cell counts are rounded up to this, so that loops have no scalar remainder.
LANES = 8
# The most backward differences that the predictor keeps.
PREDICTOR_DEPTH = 9

SCALAR = 0  # the first entry in the table of sizes, which is 1
NO_REGISTER = -1

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, SCALE, ADD_SCALED, FILL, DOT, PROJECT, EXPAND, TILE, REPEAT,
    EXP, CHECK,
    # Element by element, without vectorising:
    POWER, LOG, SQRT, SIN, COS, TANH, EXPREL, BLEND,
    # Those from here on have branches, and note which they took:
    MINIMUM, MAXIMUM, LESS, LESS_EQUAL, EQUAL, MODULO, CURVE,
) = range(29)  # fmt: skip

# An instruction is a row of these. SIZE and ROWS index the table of sizes; so does C in PROJECT
# and EXPAND, where it is the length of a row. In a comparison, ROWS is 1 if the cells are
# neighbouring ranges of age, so that a threshold may cover part of one.
OP, OUT, A, B, C, SIZE, ROWS, BRANCHES = range(8)
INSTRUCTION_WIDTH = 8

# A rate or a weight may jump at a grid line, so a line has three sides.
BEFORE, EXACTLY, AFTER = range(3)

# A set of tables is a row of these, then its offset in bytes on each side of a line.
FIRST_LINE, LINES, LINE_STRIDE, SIDE_OFFSETS = range(4)
# Then the address of its first line's tables, and of those now in use.
TABLES_START, TABLES_NOW = 6, 7
TABLE_SET_WIDTH = 8

# What an action does to a compartment. Each is a row: kind, compartment, index, register.
(
    AGE_BY_A_YEAR, MAKE_ROOM, SUM_ALONG_STRIP, REMOVE_SHARE, RELEASE, SET_CLASS, ADD_TO_CLASS,
    EMPTY, TALLY, NOTE,
) = range(10)  # fmt: skip
OPERATION_WIDTH = 4
# An action is four bounds of its operations, then four of its instructions. See actions.py.
ACTION_WIDTH = 8
NOTES_PER_ACTION = 2

# What `march` is asked to do.
MARCH_ON, ACT, WRITE_ROW, PROPAGATE = range(4)
FINISHED, PAUSED, CORRECTOR_FAILED, RUNAWAY, FAULT, AGE_GRID_FULL = range(6)


def _record(integers: str, floats: str) -> np.dtype:
    return np.dtype(
        [(name, np.int64) for name in integers.split()]
        + [(name, np.float64) for name in floats.split()]
    )


COMPARTMENT = _record(
    # Buffers of [position, capacity], and `births` of [position].
    "numbers moved decay arrivals saved births "
    # Tables by cell; `spread` is [distance, capacity].
    "tail_weight spread spread_reach "
    # Each integral over its ages is a row: the register, and an ordinary animal's weight in it.
    "integrals integral_count "
    # `aged` is 1 for a density over age. `live` cells are in use, alike in all compartments that
    # have the same `leader`. Those past `most_kept` are pooled.
    "aged size leader capacity cells live keep most_kept released_cells may_grow "
    # Registers. The death rate is scale * hazard + shift.
    "state hazard scale shift source inflow survival upper_edges total "
    # Snapshots of [snapshot, position bin, age bin].
    "snapshots age_bins",
    "bin_width",
)

MARCH = _record(
    "task code addresses sizes pairs pair_count "
    # Where each part of the code starts.
    "predict evaluate tally observe end "
    "unknowns unknown_count groups group_count guess weights differences depth orders "
    "fewest_iterations jumps "
    "positions places place_slots place_count "
    # Each table is a row: register, set, offset. `varying` says that some jump at grid lines.
    "table_sets table_set_count tables table_count varying side "
    # The step sizes and stops are those of the first grid, which `refinement` divides.
    "refinement step_sizes cycle step last fresh fault "
    # Set only for part of a step: the ages stand still, with this table for survival.
    "partial ages_held "
    # A row is the observed values, then the tallies. The first tallies are those of flows.
    "observed observed_count populations latest flows flow_count rates tallies tally_count "
    "rows row_count "
    # Each stop is a row: its step, and where its actions start in the agenda. The loop
    # returns at `held_stop`, which it leaves to Python.
    "stops next_stop held_stop agenda actions operations notes "
    "switches switch_count switch_gaps switched saved_tallies "
    "snapshot_steps next_snapshot positions_per_bin position_bins "
    "states state_count statuses "
    "work work_limit cell_work pair_work",
    "h width accuracy negligible ceiling",
)
