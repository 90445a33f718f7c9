"""Means of functions over many ranges, from their piecewise-polynomial antiderivatives."""

import math

from agepred.arrays import Array
from agepred.solvers.jit import kernel, routine
from agepred.solvers.kernel.pointers import Pointer, floats, integers

DEGREE = 12  # of an antiderivative
_ROW = DEGREE + 2
_ROUNDING = 1e-13  # an end this near a knot, relatively, lies on it


@routine
def _locate(knots: Array, edges: Pointer, count: int, pieces: Pointer, places: Pointer) -> None:
    """Each edge's piece, and its place in that from -1 to 1."""
    piece, last = 0, len(knots) - 1
    while last - piece > 1:  # by bisection, since the sets of a long run start far along
        middle = (piece + last) >> 1
        piece, last = (middle, last) if knots[middle] <= edges[0] else (piece, middle)
    for i in range(count):
        edge = min(edges[i], knots[-1])
        while piece + 2 < len(knots) and edge >= knots[piece + 1] * (1 - _ROUNDING):
            piece += 1
        start = knots[piece]
        within = edge - start > _ROUNDING * start
        pieces[i] = piece
        places[i] = 2 * (edge - start) / (knots[piece + 1] - start) - 1 if within else -1.0


@routine
def _integrals(
    powers: int, hazards: Array, pieces: Pointer, places: Pointer, count: int, out: Pointer
) -> None:
    """Of one function over each range, as if the weight were 1 where the range's piece starts."""
    before = 0.0
    for i in range(count):
        own, z, value = floats(powers + 8 * _ROW * pieces[i]), places[i], 0.0
        for power in range(DEGREE, -1, -1):
            value = value * z + own[power]
        value = value if z > -1 else 0.0
        if i:
            total, scale, first = -before, 1.0, pieces[i - 1]
            piece = first
            while piece < pieces[i]:
                total += scale * floats(powers + 8 * _ROW * piece)[DEGREE + 1]
                piece += 1
                if hazards[piece] != hazards[first]:
                    scale = math.exp(hazards[first] - hazards[piece])
            out[i - 1] = total + scale * value
        before = value


@kernel
def range_means(
    knots: Array,
    powers: Array,
    hazards: Array,
    floors: Array,
    edges: Array,
    out: Array,
    first_row: int,
    weights: Array,
) -> None:
    """Fill `out[set, first_row + function, range]`, for rising `edges[set, edge]`.

    `powers[1 + function, piece]` are an antiderivative's coefficients on -1 to 1, then its whole
    integral. `powers[0]` is the weight, which starts each piece at 1 and is then multiplied by the
    exponential of minus that piece's entry in `hazards`. Each range's weight is `weights[0]` times
    the exponential of `weights[1]`; they have room for every edge, and one more set to work in.
    No mean is below its function's entry in `floors`. An empty range, and any room to
    spare, repeats the mean before it.
    """
    count = edges.shape[1]
    pieces, places = integers(weights[0, -1].ctypes.data), floats(weights[1, -1].ctypes.data)
    for row in range(len(edges)):
        ends, weight = floats(edges[row].ctypes.data), floats(weights[0, row].ctypes.data)
        _locate(knots, ends, count, pieces, places)
        _integrals(powers.ctypes.data, hazards, pieces, places, count, weight)
        for i in range(count - 1):
            if not (weight[i] > 0 and ends[i + 1] - ends[i] > 10 * _ROUNDING * ends[i + 1]):
                weight[i] = 0.0
            weights[1, row, i] = -hazards[pieces[i]]
        for function in range(len(floors)):
            means, mean = floats(out[row, first_row + function].ctypes.data), 0.0
            _integrals(powers[1 + function].ctypes.data, hazards, pieces, places, count, means)
            for i in range(out.shape[2]):
                if i < count - 1 and weight[i] > 0:
                    mean = max(means[i] / weight[i], floors[function])
                means[i] = mean


@kernel
def edges_between_cohorts(births: Array, oldest: float, edges: Array) -> None:
    """`births` are the times of the lines; the last `len(edges)` are those to tabulate."""
    cells = edges.shape[1] - 1
    for line in range(len(edges)):
        for edge in range(cells + 1):
            edges[line, edge] = min(births[line + cells] - births[line + cells - edge], oldest)


@kernel
def describe_cohorts(edges: Array, weights: Array, out: Array) -> None:
    """Fill the first rows of `out[line]`: survival since the line before, upper edges and widths.

    `weights`, from `range_means`, are the numbers under a steady flow of births. The lines repeat,
    or else the first one's survival is not used.
    """
    for line in range(len(edges)):
        before = line - 1 if line else len(edges) - 1
        out[line, 0, 0] = weights[0, line, 0] / 2  # the weight of the births at each end of a step
        for cell in range(edges.shape[1] - 1):
            out[line, 1, cell] = edges[line, cell + 1]
            out[line, 2, cell] = edges[line, cell + 1] - edges[line, cell]
            if cell and weights[0, before, cell - 1] > 0:
                survival = weights[0, line, cell] / weights[0, before, cell - 1]
                exponent = weights[1, line, cell] - weights[1, before, cell - 1]
                out[line, 0, cell] = survival * math.exp(exponent) if exponent else survival
            elif cell:
                out[line, 0, cell] = 0.0
