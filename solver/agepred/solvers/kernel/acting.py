"""What happens in an instant: birth pulses, deaths at the maximum age, and events."""

from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.cohorts import Record, padded
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.pointers import floats, integers
from agepred.solvers.kernel.rates import choose_position, choose_tables, set_sizes

_ALL = 1 - 1e-12  # a share that only rounding keeps from 1


@routine
def _operate(run: Record, compartments: Any, row: int, position: int, entry: int) -> None:
    word = integers(run.operations + 8 * layout.OPERATION_WIDTH * row)
    kind, own, index = word[0], compartments[word[1]], word[2]
    address = integers(run.addresses)
    numbers, value = floats(own.numbers + 8 * position * own.capacity), floats(address[word[3]])
    if kind == layout.AGE_BY_A_YEAR:  # the last class is open
        oldest = numbers[own.live - 1]
        for i in range(own.live - 1, 0, -1):
            numbers[i] = numbers[i - 1]
        numbers[0] = 0.0
        numbers[own.live - 1] += oldest
    elif kind == layout.MAKE_ROOM:
        own.live = max(own.live, own.released_cells)
    elif kind == layout.SUM_ALONG_STRIP:
        total = floats(address[index])
        total[0] = (total[0] if position else 0.0) + run.width * value[0]
    elif kind == layout.REMOVE_SHARE:
        for i in range(padded(own)):
            if value[i] > 0:
                numbers[i] *= 0.0 if value[i] > _ALL else 1 - value[i]
    elif kind == layout.RELEASE:
        for i in range(own.live):
            numbers[i] += value[i]
    elif kind == layout.SET_CLASS:
        numbers[index] = value[0]
    elif kind == layout.ADD_TO_CLASS:
        numbers[index] += value[0]
    elif kind == layout.EMPTY:
        for i in range(own.live):
            numbers[i] = 0.0
    elif kind == layout.TALLY:
        floats(run.tallies)[index] += run.width * value[0]
    else:
        floats(run.notes)[layout.NOTES_PER_ACTION * entry + index] = value[0]


@routine
def act(run: Record, compartments: Any) -> int:
    """The next stop's actions, in order. Each prepares, sums along the strip, and then changes."""
    stop = integers(run.stops + 16 * run.next_stop)
    choose_tables(run, run.step, layout.EXACTLY)
    for entry in range(stop[1], stop[3]):
        bounds = integers(run.actions + 8 * layout.ACTION_WIDTH * integers(run.agenda)[entry])
        for part in range(3):
            if bounds[part] == bounds[part + 1] and part < 2:
                continue
            set_sizes(run, compartments)
            for position in range(run.positions):
                choose_position(run, compartments, position)
                first, last = bounds[4 + part], bounds[5 + part]
                run.fault = execute(run.code, first, last, run.addresses, run.sizes)
                if run.fault:
                    return layout.FAULT
                for row in range(bounds[part], bounds[part + 1]):
                    _operate(run, compartments, row, position, entry)
    return layout.FINISHED
