"""Choosing the Galerkin method's ages, and tabulating the rates and the first numbers at them."""

import math
from typing import Any

from agepred.solvers.cohort.kernel import galerkin_layout as names
from agepred.solvers.cohort.kernel import layout
from agepred.solvers.cohort.kernel.cohorts import Record
from agepred.solvers.cohort.kernel.machine import execute
from agepred.solvers.cohort.kernel.pointers import Pointer, copy, floats, integers
from agepred.solvers.jit import routine

_ROW = 8 * layout.INSTRUCTION_WIDTH
_SURVEY_RATIO = 2 ** (-1 / 6)
# A bell passes if points are less than about twice its standard deviation apart.
_LARGEST_JUMP, _LARGEST_ANGLE = 0.9, 2.5
# A peak like 1 / (a - c)^2 leaves smaller jumps. Only a pole at the maximum age is let through.
_FAT_TAILS = 1.5
# Nodes thin out beyond this many times the typical age at which rates change. On the reference
# studies anything from half to twice as much does nearly as well.
_STRETCH = 15.0


@routine
def variable(run: Record, second: int) -> Pointer:
    return floats(run.variables + 8 * run.variable_room * second)


@routine
def evaluate(run: Record, formula: int, count: int) -> int:
    """At the first `count` values of the variables. Returns the address of the result."""
    rows, leaves = integers(formula)[0], integers(formula)[1]
    address = integers(run.scratch_addresses)
    for row in range(rows):
        address[row] = run.scratch + 8 * count * row
    for row in range(leaves):
        leaf = formula + _ROW * (row + 1)
        if integers(leaf)[layout.OP] == names.NUMBER:
            for i in range(count):
                floats(address[row])[i] = floats(leaf)[names.VALUE]
        else:
            second = integers(leaf)[layout.OP] == names.SECOND_VARIABLE
            copy(address[row], run.variables + 8 * run.variable_room * second, count)
    integers(run.scratch_size)[0] = count
    execute(formula + _ROW, leaves, rows, run.scratch_addresses, run.scratch_size)
    return int(address[rows - 1])


@routine
def _range_and_jump(values: Pointer, width: int, count: int, inner: float) -> tuple[float, float]:
    """The jump is the largest between neighbours, in rows of that width and across them.

    Those that do not lead to the last point count `inner` times.
    """
    low, high, jump, total = values[0], values[0], 0.0, 0.0
    for start in range(0, count, width):
        for i in range(start, start + width):
            low, high, total = min(low, values[i]), max(high, values[i]), total + values[i]
            along = abs(values[i] - values[i - (i > start)])
            across = abs(values[i] - values[i - width * (start > 0)])
            jump = max(jump, along * (inner if i < start + width - 1 else 1.0))
            jump = max(jump, across * (inner if start + width < count else 1.0))
    return high - low if abs(total) < math.inf else 0.0, jump


@routine
def _resolved(run: Record, formula: int, width: int, count: int) -> bool:
    """Whether the points just evaluated follow every part of the formula.

    Each part is judged by its own range. A peak that falls between the points leaves a lone spike,
    however low, or else no range at all, so it cannot hide beside larger terms.
    """
    address = integers(run.scratch_addresses)
    for row in range(integers(formula)[1], integers(formula)[0]):
        word = integers(formula + _ROW * (row + 1))
        divides = word[layout.OP] == layout.DIVIDE or word[layout.OP] == layout.POWER
        inner = _FAT_TAILS if divides else 1.0
        extent, jump = _range_and_jump(floats(address[row]), width, count, inner)
        if not jump < _LARGEST_JUMP * extent:
            return False
        waves = word[layout.OP] == layout.SIN or word[layout.OP] == layout.COS
        angles = floats(address[word[layout.A]])
        if waves and _range_and_jump(angles, width, count, 1.0)[1] > _LARGEST_ANGLE:
            return False
    return True


@routine
def longest_step(run: Record, functions: Any, duration: float) -> float:
    """In which the stages miss nothing that time brings; 0 if that would take too many."""
    gaps = 16
    for function in functions:
        while function.kind == names.OF_TIME:
            for i in range(gaps + 1):
                variable(run, 0)[i] = duration * i / gaps
            evaluate(run, function.formula, gaps + 1)
            if _resolved(run, function.formula, gaps + 1, gaps + 1):
                break
            gaps *= 2
            if gaps > names.MOST_SURVEY_TIMES:
                return 0.0
    return 4 * duration / gaps  # no two stages are much more than a quarter of a step apart


@routine
def _share_older(run: Record, own: Record, ages: Pointer, older: Pointer, least: float) -> float:
    """Raise `older` to the share that start beyond the age before each of `ages`.

    Returns the age that only the share `least` start beyond.
    """
    numbers, total = floats(own.start_numbers), 1e-300
    for i in range(run.positions * own.start_count):
        total += numbers[i]
    share, oldest, k = 0.0, 0.0, names.SURVEY_AGES - 1
    for point in range(own.start_count - 1, -1, -1):
        age = floats(own.start_ages)[point]
        if share <= least:
            oldest = age
        for position in range(run.positions):
            share += numbers[position * own.start_count + point] / total
        while k > 0 and ages[k - 1] > age:
            k -= 1
        older[k] = max(older[k], share)
    return oldest


@routine
def survey_ages(
    run: Record,
    compartments: Any,
    functions: Any,
    leader: int,
    duration: float,
    negligible: float,
    found: Pointer,
) -> bool:
    """The ages that matter in compartments that share their nodes, and where their rates change.

    False if animals reach a maximum age, since their dying there is a jump.
    """
    count, max_age = names.SURVEY_AGES, compartments[leader].max_age
    ages, survival = variable(run, 0), floats(run.variables + 8 * count)
    deaths = floats(run.variables + 16 * count)
    reach = 0.0
    for _ in range(2):  # the first pass finds the reach
        age = reach * (1 - 1e-9)
        for k in range(count - 1, -1, -1):
            ages[k], variable(run, 1)[k], survival[k], deaths[k] = age, age, 0.0, math.inf
            age *= _SURVEY_RATIO
        for own in compartments:
            if own.leader == leader:
                oldest = _share_older(run, own, ages, survival, negligible)
                reach = min(max(reach, oldest + duration), max_age)
    for function in functions:
        if function.kind == names.FIXED_DEATHS and compartments[function.first].leader == leader:
            rates = floats(evaluate(run, function.formula, count))
            for k in range(count):
                deaths[k] = min(deaths[k], rates[k])
    survival[0] = 1.0
    for k in range(1, count):
        hazard = max(min(deaths[k - 1], deaths[k]), 0.0) * (ages[k] - ages[k - 1])
        survival[k] = max(survival[k], survival[k - 1] * math.exp(-hazard))
    last, logarithms, varying = 0, 0.0, 0
    for function in functions:
        first, second = compartments[function.first], compartments[function.second]
        if function.kind < names.KERNEL or (first.leader != leader and second.leader != leader):
            continue
        rates = floats(evaluate(run, function.formula, count))
        size = 1e-300
        for k in range(count):
            size = max(size, survival[k] * abs(rates[k]) if k < count - 1 else 0.0)
        change = moment = 0.0
        for k in range(1, count):
            if survival[k] * max(1.0, abs(rates[k]) / size) > negligible:
                last = max(last, k)
            part = survival[k] * abs(rates[k] - rates[k - 1]) / (size + abs(rates[k]))
            if part > 0:
                change, moment = change + part, moment + part * k
        if change > 0:
            logarithms, varying = logarithms + moment / change, varying + 1
    found[names.REACH] = reach
    found[names.CUT] = reach if last >= count - 2 else ages[last + 1]
    found[names.STRETCH] = _STRETCH * ages[int(logarithms / varying) if varying else last]
    found[names.POWER] = names.HIGHEST_POWER
    if last < count - 1 or reach < max_age:
        return True
    # Under a death rate of c / (max_age - age), numbers fall to 0 with the power c. Nodes for the
    # power c - 1 are the least stiff, and for c below 1 convergence is too slow.
    pole = deaths[count - 1] * (max_age - ages[count - 1])
    found[names.POWER] = min(pole - 0.9, names.HIGHEST_POWER)
    return bool(found[names.POWER] >= 0)


@routine
def place_nodes(run: Record, own: Record, found: Pointer) -> None:
    """At age = stretch * s / (pole - s), which is `cut` at s = 1. Then share out the animals."""
    # The cut moves out with each resolution, so that their differences show its error too.
    cut = min(found[names.CUT] * (1 + own.live / 200), found[names.REACH])
    stretch, row_bytes = found[names.STRETCH], 8 * own.capacity
    first_row = own.bases + row_bytes * (3 + own.live) * int(found[names.POWER])
    nodes, barycentric = floats(first_row), floats(first_row + row_bytes)
    own.newborn, slopes = first_row + 2 * row_bytes, floats(first_row + 3 * row_bytes)
    pole = 1 + stretch / cut
    for i in range(own.capacity):
        s = nodes[min(i, own.live - 1)]
        floats(own.ages)[i] = stretch * s / (pole - s)
    for i in range(own.live):
        speed = (pole - nodes[i]) ** 2 / (stretch * pole)
        for j in range(i * own.capacity, (i + 1) * own.capacity):
            floats(own.ageing)[j] = speed * slopes[j]
    # Each node takes the integral of the density times its Lagrange polynomial.
    count, places, sums = own.start_count, variable(run, 0), variable(run, 1)
    basis = floats(run.scratch)
    for k in range(count):
        age = min(floats(own.start_ages)[k], cut)
        places[k], sums[k] = pole * age / (age + stretch), 0.0
    for i in range(own.live):
        weight, node = barycentric[i], nodes[i]
        row = floats(run.scratch + 8 * i * count)
        for k in range(count):
            row[k] = weight / (places[k] - node)
            sums[k] += row[k]
    for position in range(run.positions):
        numbers = floats(own.start_numbers + 8 * position * count)
        for k in range(count):
            places[k] = numbers[k] / sums[k]
        for i in range(own.live):
            total = 0.0
            for k in range(count):
                total += basis[i * count + k] * places[k]
            floats(own.numbers)[position * own.capacity + i] = total


@routine
def _highest_terms(own: Record, values: Pointer, lines: int, across: int, along: int) -> float:
    """About the share of a table in the two highest terms of its polynomial. Skips age 0."""
    nodes, barycentric = (
        floats(own.newborn - 16 * own.capacity),
        floats(own.newborn - 8 * own.capacity),
    )
    highest, whole = 0.0, 1e-300
    for line in range(lines):
        top = next_down = 0.0
        for i in range(own.live):
            term = barycentric[i] * values[line * across + (i + 1) * along]
            top, next_down, whole = (
                top + term,
                next_down + term * (4 * nodes[i] - 2),
                whole + abs(term),
            )
        highest += abs(top) + abs(next_down)
    return highest / whole


@routine
def tabulate(run: Record, compartments: Any, function: Record) -> float:
    """Returns its roughness in age, which is infinite if the nodes are too far apart for it.

    Age 0 and a strip's ends are looked at too.
    """
    own, other, kind = compartments[function.first], compartments[function.second], function.kind
    first, second, out = variable(run, 0), variable(run, 1), floats(function.values)
    width = run.positions + 2 if kind == names.OF_PLACE else own.live + 1
    rows = other.live + 1 if kind == names.KERNEL else 1
    for row in range(rows):
        for i in range(width):
            if kind == names.OF_PLACE:
                first[i] = min(max(i - 0.5, 0.0) * run.width, run.length)
            else:
                first[row * width + i] = floats(own.ages)[i - 1] if i else 0.0
                second[row * width + i] = floats(other.ages)[row - 1] if row else 0.0
    values = floats(evaluate(run, function.formula, rows * width))
    if kind == names.CONSTANT:
        out[0] = values[0]
    elif kind == names.OF_PLACE:
        for position in range(run.positions):
            out[position * run.place_count] = values[position + 1]
    elif kind == names.FIXED_DEATHS:
        for i in range(own.live):
            floats(own.ageing)[i * own.capacity + i] -= values[i + 1]
    else:  # spare lanes repeat the last value, so that they compute nothing undefined
        for row in range(other.capacity if kind == names.KERNEL else 1):
            start = min(row + 1, rows - 1) * width
            for i in range(own.capacity):
                out[row * own.capacity + i] = values[start + min(i + 1, own.live)]
    if not _resolved(run, function.formula, width, rows * width):
        return math.inf
    if kind < names.KERNEL or own.live == 1:
        return 0.0
    across = _highest_terms(other, values, width, 1, width) if kind == names.KERNEL else 0.0
    return max(across, _highest_terms(own, values, rows, width, 1))
