"""Predicting and testing the unknowns of a step: the integrals that its rates depend on."""

from agepred.solvers.jit import routine
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.layout import PREDICTOR_DEPTH
from agepred.solvers.kernel.pointers import floats, integers


@routine
def predict(run: Record, position: int) -> None:
    """Continue the unknowns' backward differences, to the order that did best last time."""
    count = run.unknown_count
    unknowns = floats(run.unknowns)
    differences = floats(run.differences + 8 * position * count * PREDICTOR_DEPTH)
    order = integers(run.orders)[position]
    for i in range(count):
        latest = differences[i * PREDICTOR_DEPTH]
        value, k = latest, 1
        while k < order:
            value += differences[i * PREDICTOR_DEPTH + k]
            k += 1
        unknowns[i] = value if value * latest > 0 else latest


@routine
def corrector_residual(run: Record) -> float:
    """The largest relative gap between the unknowns and their guess, which they then become."""
    groups, sizes = integers(run.groups), integers(run.sizes)
    unknowns, guess, weights = floats(run.unknowns), floats(run.guess), floats(run.weights)
    worst = 0.0
    for group in range(run.group_count):
        start = groups[2 * group]
        stop = start + sizes[groups[2 * group + 1]]
        size, gap, i = 1e-290, 0.0, start
        while i < stop:
            value = unknowns[i]
            size += abs(value)
            gap += abs(value - guess[i])
            guess[i] = value
            i += 1
        weights[group] = 1 / size
        if not gap * weights[group] <= worst and worst == worst:
            worst = gap * weights[group]
    return worst


@routine
def update_predictor(run: Record, position: int) -> None:
    """Add the accepted unknowns to their differences, and choose the next predictor's order.

    Difference k is what the predictor of order k has just missed by.
    """
    count, depth = run.unknown_count, run.depth
    unknowns, weights, groups = floats(run.unknowns), floats(run.weights), integers(run.groups)
    differences = floats(run.differences + 8 * position * count * PREDICTOR_DEPTH)
    misses = floats(run.weights + 8 * run.group_count)
    for k in range(PREDICTOR_DEPTH):
        misses[k] = 0.0
    group = 0
    for i in range(count):
        if group + 1 < run.group_count and i == groups[2 * group + 2]:
            group += 1
        value, weight = unknowns[i], weights[group]
        for k in range(PREDICTOR_DEPTH):
            before = differences[i * PREDICTOR_DEPTH + k]
            differences[i * PREDICTOR_DEPTH + k] = value
            misses[k] += abs(value) * weight
            value -= before
    best = 0
    for k in range(1, depth):
        if misses[k] < misses[best]:
            best = k
    integers(run.orders)[position] = best + 1 if best == depth - 1 or best == 0 else best
