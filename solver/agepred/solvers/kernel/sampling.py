"""Values between steps, from polynomials that never reach across an event and shun kinks."""

from agepred.arrays import Array
from agepred.solvers.jit import kernel

_PREFER_CENTRED = 2.0


@kernel
def sample_rows(
    keys: Array,
    rows: Array,
    places: Array,
    out: Array,
    work: Array,
    highest_degree: int,
) -> None:
    """Essentially non-oscillatory interpolation of each column of `rows`.

    Rows are neighbours where their keys differ by 1. Each of `places` is a fractional key to
    sample, rising, with the lowest and highest keys that it may use. `work` is 16 spare values,
    enough for degree 7.
    """
    below, count = 0, len(keys)
    for sample in range(len(places)):
        place, lowest, highest = places[sample, 0], places[sample, 1], places[sample, 2]
        while below + 1 < count and keys[below + 1] - place < max(1e-7, place - keys[below] - 4):
            below += 1
        start = below
        if keys[start] < lowest and start + 1 < count and keys[start + 1] - keys[start] == 1:
            start += 1
        z = place - keys[start]
        for column in range(rows.shape[1]):
            value = rows[start, column]
            if abs(z) > 1e-7:
                # work[k] and work[8 + k] hold the kth differences at the stencil's two ends.
                left = right = start
                work[0] = work[8] = value
                basis, newest = 1.0, 0
                for degree in range(1, highest_degree + 1):
                    can_left = left > 0 and keys[left] - keys[left - 1] == 1
                    can_left = can_left and keys[left - 1] >= lowest
                    can_right = right + 1 < count and keys[right + 1] - keys[right] == 1
                    can_right = can_right and keys[right + 1] <= highest
                    if not (can_left or can_right):
                        break
                    by_left = rows[left - can_left, column]
                    by_right = rows[right + can_right, column]
                    for k in range(degree):
                        by_left, by_right = work[k] - by_left, by_right - work[8 + k]
                    bias = _PREFER_CENTRED if start - left < right - start else 1 / _PREFER_CENTRED
                    smoother_left = degree > 1 and abs(by_left) < bias * abs(by_right)
                    go_left = can_left and (smoother_left or not can_right)
                    left -= go_left
                    right += not go_left
                    end = 0 if go_left else 8
                    change = rows[left if go_left else right, column]
                    for k in range(degree):
                        before, work[end + k] = work[end + k], change
                        change = before - change if go_left else change - before
                    work[degree] = work[8 + degree] = change
                    basis *= (z - newest) / degree
                    value += change * basis
                    newest = (left if go_left else right) - start
            out[sample, column] = value
