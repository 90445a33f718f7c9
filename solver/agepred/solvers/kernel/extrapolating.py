"""The sums behind extrapolation.py. A `stack` is [grid, time, column], the finest grid last."""

from agepred.arrays import Array
from agepred.solvers.jit import kernel, routine


@routine
def _larger(value: float, largest: float) -> float:
    """NaN, if either is."""
    return value if value > largest or value != value else largest


@routine
def _peak(values: Array, column: int) -> float:
    peak = 0.0
    for time in range(len(values)):
        peak = _larger(abs(values[time, column]), peak)
    return peak


@kernel
def largest_changes(stack: Array, totals: int, weights: Array, out: Array) -> None:
    """For each row of `weights`, the largest such sum over the grids, as a share of the peak."""
    for column in range(totals):
        peak = _larger(_peak(stack[-1], column), 1e-300)
        for row in range(len(weights)):
            for time in range(stack.shape[1]):
                change = 0.0
                for grid in range(len(stack)):
                    change += weights[row, grid] * stack[grid, time, column]
                out[row] = _larger(abs(change) / peak, out[row])


@kernel
def combine(stack: Array, weights: Array, last_two: float, error: float, out: Array) -> None:
    """`last_two` is the weight of the last change, when the two finest grids alone are used."""
    last = len(stack) - 1
    for column in range(stack.shape[2]):
        peak = _peak(stack[last], column)
        for time in range(stack.shape[1]):
            # As differences from the finest grid, so that a value on which all agree stays exact.
            finest, correction = stack[last, time, column], 0.0
            for grid in range(last):
                correction += weights[grid] * (stack[grid, time, column] - finest)
            # Where a value is tiny beside its peak, a coarse grid's error can swamp it and yet be
            # within the tolerance. The two finest grids alone do better there.
            plain = last_two * (finest - stack[last - 1, time, column])
            swamped = 0.01 * abs(finest) + 3 * abs(plain) < abs(correction - plain) < error * peak
            out[time, column] = finest + (plain if swamped else correction)


@kernel
def largest_bend(keys: Array, rows: Array, totals: int, walls: Array) -> float:
    """Of the rows between two neighbours, but for those whose keys are in the rising `walls`."""
    largest = 0.0
    for column in range(totals):
        turn, wall = 0.0, 0
        for row in range(1, len(keys) - 1):
            while wall < len(walls) and walls[wall] < keys[row]:
                wall += 1
            at_wall = wall < len(walls) and walls[wall] == keys[row]
            if keys[row + 1] - keys[row - 1] == 2 and not at_wall:
                around = rows[row + 1, column] + rows[row - 1, column]
                turn = _larger(abs(around - 2 * rows[row, column]), turn)
        largest = _larger(turn / _larger(_peak(rows, column), 1e-300), largest)
    return largest
