"""Questions about a run's series that NumPy would take longer to ask than the run itself."""

import math

from agepred.arrays import Array
from agepred.solvers.jit import kernel


@kernel
def differences(
    fine: Array, coarse: Array, samples: int, totals: int, watched: int
) -> tuple[float, float]:
    """The largest in a watched column beside its peak, and in a total beside its own value.

    The peak is that of the first rows, which are the samples. A measure may be undefined.
    """
    of_peak = of_value = 0.0
    for column in range(watched):
        peak, largest = 1e-300, 0.0
        for row in range(len(fine)):
            value, other = fine[row, column], coarse[row, column]
            gap = abs(value - other)
            if gap < math.inf:
                peak, largest = max(peak, abs(value) * (row < samples)), max(largest, gap)
                if column < totals:
                    of_value = max(of_value, gap / max(value, 1e-280))
            elif column < totals or abs(value) < math.inf or abs(other) < math.inf:
                largest = math.inf
        of_peak = max(of_peak, largest / peak)
    return of_peak, of_value


@kernel
def dips(total: Array, low: float, high: float) -> bool:
    """Whether it falls from above `low` to a trough below `high`, and rises above `low` again."""
    peak, trough = 0.0, math.inf
    for value in total:
        if value > max(low, trough * (1 + 1e-12)):
            return True
        if peak > low and value < min(peak * (1 - 1e-12), high):
            trough = min(trough, value)
        peak = max(peak, value)
    return False
