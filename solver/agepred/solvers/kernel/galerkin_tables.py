"""The Galerkin method's nodes, with the rates and the first numbers at them."""

import math
from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.galerkin_formulas import evaluate, resolved, variable
from agepred.solvers.kernel.pointers import Pointer, floats, integers


@routine
def locate(run: Record, compartments: Any, functions: Any, formulas: int, starts: int) -> int:
    """Find each function's formula and each compartment's start. Returns the scratch needed."""
    room, run.variable_room = 0, 3 * names.SURVEY_AGES
    for function in functions:
        function.formula, rows = formulas, integers(formulas)[0]
        formulas += 8 * layout.INSTRUCTION_WIDTH * (rows + 1)
        count = max(names.SURVEY_AGES, run.positions + 2, compartments[function.first].live + 1)
        if function.kind == names.OF_TIME:
            count = names.MOST_SURVEY_TIMES + 1
        elif function.kind == names.KERNEL:
            first, second = compartments[function.first], compartments[function.second]
            count = max(count, (first.live + 1) * (second.live + 1))
        room, run.variable_room = max(room, rows * count), max(run.variable_room, count)
    for own in compartments:
        own.start_count, own.start_ages = int(floats(starts)[0]), starts + 8
        own.start_numbers = own.start_ages + 8 * own.start_count
        starts = own.start_numbers + 8 * own.start_count * run.positions
        room = max(room, own.live * own.start_count)
        run.variable_room = max(run.variable_room, own.start_count)
    return room


@routine
def _place_nodes(run: Record, own: Record, found: Pointer) -> None:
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
def _tabulate(run: Record, compartments: Any, function: Record) -> float:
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
    if not resolved(run, function.formula, width, rows * width):
        return math.inf
    if kind < names.KERNEL or own.live == 1:
        return 0.0
    across = _highest_terms(other, values, width, 1, width) if kind == names.KERNEL else 0.0
    return max(across, _highest_terms(own, values, rows, width, 1))


@routine
def prepare(run: Record, compartments: Any, functions: Any, survey: int, roughest: float) -> int:
    """Tabulate, and set the state to the start. A pole is allowed to be rougher than `roughest`."""
    row = 8 * names.SURVEY_WIDTH
    for i in range(run.state_size):
        floats(run.state)[i] = 0.0
    for i in range(run.state_size * (names.STAGES + 1)):
        floats(run.stages)[i] = 0.0
    for own in compartments:
        _place_nodes(run, own, floats(survey + row * own.leader))
    roughness = 0.0
    for index in range(run.timed, len(functions)):
        roughness = max(roughness, _tabulate(run, compartments, functions[index]))
    whole = floats(survey + row * len(compartments))
    whole[names.ROUGHNESS] = roughness
    enough = roughness < (math.inf if whole[names.HAS_POLE] else roughest)
    return names.SOLVED if enough else names.TOO_COARSE
