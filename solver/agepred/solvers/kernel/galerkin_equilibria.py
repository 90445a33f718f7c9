"""Equilibria of the Galerkin method's equations by Newton's method, and the Jacobian there."""

import math
from typing import Any

import numpy as np

from agepred.arrays import Array
from agepred.solvers.jit import kernel, routine
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.galerkin import take_slope
from agepred.solvers.kernel.pointers import floats

_NUDGE = 1e-7  # of a total, for a finite difference
_ROUGHLY, _SETTLED = 0.1, 1e-6  # the size of a last step, beside the total
_MOST_STEPS = 16


@routine
def _total(own: Record) -> float:
    total = 0.0
    for i in range(own.live):
        total += floats(own.numbers)[i]
    return total


@routine
def _slopes(run: Record, compartments: Any, chosen: Any, out: Array, column: int) -> None:
    """At the nodes of the chosen compartments."""
    take_slope(run, compartments, 0)
    row = 0
    for index in range(len(compartments)):
        own = compartments[index]
        for i in range(own.live * chosen[index]):
            out[row, column] = floats(run.stages + 8 * run.state_size + own.offset)[i]
            row += 1


@routine
def _linearise(run: Record, compartments: Any, chosen: Any, matrix: Array) -> None:
    """The Jacobian among the chosen compartments, with their slopes in the last column."""
    last, column = len(matrix), 0
    _slopes(run, compartments, chosen, matrix, last)
    for index in range(len(compartments)):
        own = compartments[index]
        numbers, nudge = floats(own.numbers), _NUDGE * _total(own)
        for i in range(own.live * chosen[index]):
            before = numbers[i]
            numbers[i] += nudge
            _slopes(run, compartments, chosen, matrix, column)
            numbers[i] = before
            for row in range(last - len(compartments)):
                matrix[row, column] = (matrix[row, column] - matrix[row, last]) / nudge
            column += 1


@routine
def _eliminate(matrix: Array) -> None:
    """Gauss and Jordan's method leaves the solution in the last column. LAPACK is out of reach."""
    size = len(matrix)
    for k in range(size):
        pivot = k
        for row in range(k, size):
            pivot = row if abs(matrix[row, k]) > abs(matrix[pivot, k]) else pivot
        scale = 1 / matrix[pivot, k]
        for j in range(k, size + 1):
            value = matrix[pivot, j] * scale
            matrix[pivot, j] = matrix[k, j]
            matrix[k, j] = value
        for row in range(size):
            factor = matrix[row, k] * (row != k)
            for j in range(k, size + 1):
                matrix[row, j] -= factor * matrix[k, j]


@routine
def _border(compartments: Any, chosen: Any, matrix: Array, held: bool) -> None:
    """Each compartment's growth rate is one more unknown. Either it is 0, or the total is held."""
    size, row = len(matrix) - len(compartments), 0
    for index in range(len(compartments)):
        own, extra = compartments[index], size + index
        for other in range(len(matrix)):
            matrix[other, extra] = matrix[extra, other] = 0.0
        matrix[extra, extra], matrix[extra, len(matrix)] = 1 - held * chosen[index], 0.0
        for i in range(own.live * chosen[index]):
            matrix[row, extra], matrix[extra, row] = floats(own.numbers)[i], held
            row += 1


@routine
def _newton(run: Record, compartments: Any, chosen: Any, matrix: Array) -> bool:
    """The totals are a far better guess than the ages, so they are held until those settle."""
    held = True
    for _ in range(_MOST_STEPS):
        _linearise(run, compartments, chosen, matrix)
        _border(compartments, chosen, matrix, held)
        _eliminate(matrix)
        row, largest = 0, 0.0
        for index in range(len(compartments)):
            own, moved = compartments[index], 0.0
            for i in range(own.live * chosen[index]):
                floats(own.numbers)[i] -= matrix[row, len(matrix)]
                moved, row = moved + abs(matrix[row, len(matrix)]), row + 1
            if not 0 < _total(own) < math.inf:
                return False
            largest = max(largest, moved / _total(own))
        if largest < _SETTLED and not held:
            return True
        held &= largest > _ROUGHLY
    return False


@kernel
def linearised(runs: Any, compartments: Any, totals: Array, chosen: Any, solve: bool) -> Array:
    """The Jacobian among the chosen compartments, once each has been scaled to its total. Spare
    rows, one for each compartment, and spare columns follow it.

    With `solve` they first move to their equilibrium, and `totals` with them. The Jacobian is NaN
    if there is none nearby, or a rate is out of its range.
    """
    run: Record = runs[0]
    size = len(compartments)
    for index in range(len(compartments)):
        own = compartments[index]
        factor, size = totals[index] / _total(own), size + own.live * chosen[index]
        for i in range(own.live):
            floats(own.numbers)[i] *= factor
    matrix = np.empty((size, size + 1))
    found = not solve or _newton(run, compartments, chosen, matrix)
    run.fault = 0
    _linearise(run, compartments, chosen, matrix)
    if run.fault or not found:
        matrix[0, 0] = math.nan
    for index in range(len(compartments)):
        totals[index] = _total(compartments[index])
    return matrix
