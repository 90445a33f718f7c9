"""What happens to one compartment's cohorts in a step. docs/method.md derives the scheme."""

import math
from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel.layout import LANES
from agepred.solvers.kernel.pointers import Pointer, exponentials, floats, integers

Record = Any

_SCARCEST = 1e-12  # of the total; an integral that counts no animals must not forbid all pooling


@routine
def padded(own: Record) -> int:
    return int((own.live + LANES - 1) & -LANES if own.size else 1)


@routine
def _survival(run: Record, own: Record) -> Pointer:
    """The weight of the births, then each cell's survival of the fixed death rate."""
    return floats(run.ages_held if run.ages_held else integers(run.addresses)[own.survival])


@routine
def half_step(run: Record, own: Record, position: int, closing: bool) -> None:
    """Turn the present rates into half a step's survival; if `closing`, finish the step with it."""
    address = integers(run.addresses)
    offset = 8 * position * own.capacity
    numbers, moved = floats(own.numbers + offset), floats(own.moved + offset)
    decay = floats(own.decay + offset)
    count, half = padded(own), 0.5 * run.h
    shift = -half * floats(address[own.shift])[0]
    if own.hazard >= 0:
        scale = -half * floats(address[own.scale])[0]
        exponentials(decay, floats(address[own.hazard]), scale, shift, count)
        if closing:
            for i in range(count):
                numbers[i] = moved[i] * decay[i]
    else:
        shared = decay[0] = math.exp(shift)
        if closing:
            for i in range(count):
                numbers[i] = moved[i] * shared
    if not closing:
        return
    if own.inflow >= 0:
        inflow = floats(address[own.inflow])
        for i in range(count):
            numbers[i] += half * inflow[i]
    if own.aged:
        # Births are the source's positive part. Where it crosses 0 within the step, the area
        # under that part of its chord keeps the step's order.
        source, before = floats(address[own.source])[0], floats(own.births)[position]
        if source > 0 > before or before > 0 > source:
            source *= max(source, before) / abs(source - before)
        elif source < 0:
            source = 0.0
        born = numbers[0] + _survival(run, own)[0] * source * decay[0]
        numbers[0] = 0.0 if born < 0 else born


@routine
def keep_arrivals(run: Record, own: Record, position: int) -> None:
    """The next step opens with them, when the registers hold another position's."""
    address = integers(run.addresses)
    if own.aged:
        floats(own.births)[position] = floats(address[own.source])[0]
    if own.inflow >= 0:
        kept = floats(own.arrivals + 8 * position * own.capacity)
        inflow = floats(address[own.inflow])
        for i in range(padded(own)):
            kept[i] = inflow[i]


@routine
def open_step(run: Record, own: Record) -> None:
    """Half a step's deaths and arrivals, one cell of ageing, and any diffusion."""
    survival, half = _survival(run, own), 0.5 * run.h
    ageing = 1 if own.aged and not run.ages_held else 0
    if ageing and own.live < own.cells:
        own.live += 1
    count = padded(own)
    for position in range(run.positions):
        offset = 8 * position * own.capacity
        numbers, decay = floats(own.numbers + offset), floats(own.decay + offset)
        moved, older = floats(own.moved + offset), floats(own.moved + offset + 8 * ageing)
        if own.inflow >= 0:
            arrivals = floats(own.arrivals + offset)
            for i in range(count):
                numbers[i] += half * arrivals[i]
        if ageing:
            source = floats(own.births)[position]
            moved[0] = survival[0] * source if source > 0 else 0.0
        if own.hazard >= 0:
            for i in range(count):
                older[i] = numbers[i] * survival[i + 1] * decay[i]
        else:
            shared = decay[0]
            for i in range(count):
                older[i] = numbers[i] * survival[i + 1] * shared
    if own.spread_reach:
        _diffuse(run.positions, own, count)
        run.work += run.positions * own.spread_reach * (count + LANES)


@routine
def _diffuse(positions: int, own: Record, count: int) -> None:
    """Convolve with positive weights, mirrored at both ends, so nothing dips or ripples."""
    row = 8 * own.capacity
    for position in range(positions):
        out, here = floats(own.decay + position * row), floats(own.moved + position * row)
        weight = floats(own.spread)
        for i in range(count):
            out[i] = weight[i] * here[i]
        for distance in range(1, own.spread_reach + 1):
            left, right = position - distance, position + distance
            behind = floats(own.moved + row * (left if left >= 0 else -1 - left))
            ahead = floats(
                own.moved + row * (right if right < positions else 2 * positions - 1 - right)
            )
            weight = floats(own.spread + distance * row)
            for i in range(count):
                out[i] += weight[i] * (behind[i] + ahead[i])
    own.moved, own.decay = own.decay, own.moved  # the old survival factors are spent


@routine
def cells_that_matter(run: Record, own: Record, position: int) -> int:
    """Older ones are negligible beside the total, and beside the few that some integral counts."""
    address, integrals = integers(run.addresses), floats(own.integrals)
    fewest = total = floats(address[own.total])[0]
    for i in range(0, 2 * own.integral_count, 2):
        fewest = min(fewest, abs(floats(address[int(integrals[i])])[0]) / integrals[i + 1])
    allowance = run.negligible * max(fewest, _SCARCEST * total)
    numbers, weight = floats(own.numbers + 8 * position * own.capacity), floats(own.tail_weight)
    last = own.live - 1
    tail = numbers[last]
    while last > 0 and tail * weight[last] <= allowance:
        last -= 1
        tail += numbers[last]
    return int(last + 1)


@routine
def pool_oldest(positions: int, own: Record, keep: int) -> None:
    """Pool old cohorts in an open last class, so no animal is lost."""
    for position in range(positions):
        offset = 8 * position * own.capacity
        numbers, arrivals = floats(own.numbers + offset), floats(own.arrivals + offset)
        for i in range(keep, own.live):
            numbers[keep - 1] += numbers[i]
            numbers[i] = 0.0
            if own.inflow >= 0:
                arrivals[keep - 1] += arrivals[i]
                arrivals[i] = 0.0
    own.live = keep


@routine
def take_snapshot(run: Record, own: Record) -> None:
    """Share the cohorts among even bins of age; the last bin takes everyone older."""
    bins = own.age_bins
    edges = floats(integers(run.addresses)[own.upper_edges])
    for position in range(run.positions):
        numbers = floats(own.numbers + 8 * position * own.capacity)
        line = run.next_snapshot * run.position_bins + position // run.positions_per_bin
        out = floats(own.snapshots + 8 * line * bins)
        cell, used = 0, 0.0  # the share of that cell which younger bins have taken
        for age_bin in range(bins):
            end = (age_bin + 1) * own.bin_width if age_bin < bins - 1 else math.inf
            total = -used * numbers[cell]
            while cell < own.live and edges[cell] <= end * (1 + 1e-12):
                total += numbers[cell]
                cell += 1
            lower, used = edges[cell - 1] if cell else 0.0, 0.0
            if cell < own.live and lower < end * (1 - 1e-12):
                used = (end - lower) / (edges[cell] - lower)
                total += used * numbers[cell]
            out[age_bin] += max(total, 0.0) if own.size else total
