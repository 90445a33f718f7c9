"""The Galerkin method's equations for the numbers at the nodes, integrated by DOP853."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agepred.arrays import Array, Indices
from agepred.solvers.jit import kernel, routine
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.acting import act
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.galerkin_formulas import evaluate, variable
from agepred.solvers.kernel.galerkin_layout import END_STAGE, POINTS_PER_STEP, STAGES
from agepred.solvers.kernel.galerkin_survey import make_survey
from agepred.solvers.kernel.galerkin_tables import locate, prepare
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.pointers import copy, floats, integers
from agepred.solvers.kernel.rates import add_along_strip, choose_position

# The tableau's rows: each stage's weights, the stages' times, two error estimates, interpolation.
_TIMES, _ERRORS, _INTERPOLATION = STAGES, STAGES + 1, STAGES + 3
# An error that only moves animals between nodes does far less harm than one in their total.
_WEIGHT_OF_NODES = 0.005
# Steps across a kink, or with a pole at the maximum age, err about this much more than others that
# have the same estimate.
_CAUTION = 30.0
# The interpolation's error is taken for this share of its highest coefficient. It made the least
# work on the reference studies and on random ones.
_HIGHEST_TERM = 2e-4
_SAFETY = 0.8  # the share of the step that the error estimate would just allow
_FIRST_STEPS = 20  # which any run may take to find its stride
_SAME_TIME = 1e-12  # as a share of the duration


@intrinsic
def _sum_lanes(context: Any, out: Any, rows: Any, stride: Any, weights: Any, count: Any) -> Any:
    """`_sum_rows` for one block of lanes. numba would keep the running sums in memory."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        out, rows, stride, weights, count = args
        lanes, fused = ir.VectorType(ir.DoubleType(), layout.LANES), ["contract"]
        first_lane = ir.VectorType(ir.IntType(32), layout.LANES)(None)
        total = cgutils.alloca_once_value(builder, lanes(None))
        with cgutils.for_range(builder, count) as loop:
            row = builder.add(rows, builder.mul(loop.index, stride))
            values = builder.load(builder.inttoptr(row, lanes.as_pointer()), align=8)
            weight = builder.load(builder.gep(weights, [loop.index]))
            spread = builder.insert_element(lanes(None), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(spread, spread, first_lane)
            term = builder.fmul(values, spread, flags=fused)
            builder.store(builder.fadd(builder.load(total), term, flags=fused), total)
        builder.store(builder.load(total), builder.inttoptr(out, lanes.as_pointer()), align=8)
        return context.get_dummy_value()

    whole = types.int64
    return types.void(whole, whole, whole, types.CPointer(types.float64), whole), generate


@routine
def _sum_rows(out: int, rows: int, width: int, weights: int, count: int) -> None:
    """The weighted sum of `count` rows, whose width is 1 or a multiple of the lanes."""
    if width == 1:
        total = 0.0
        for row in range(count):
            total += floats(weights)[row] * floats(rows)[row]
        floats(out)[0] = total
    else:
        for at in range(0, 8 * width, 8 * layout.LANES):
            _sum_lanes(out + at, rows + at, 8 * width, floats(weights), count)


@routine
def _set_time(run: Record, functions: Any, time: float) -> None:
    """The functions of time come first."""
    for index in range(run.timed):
        variable(run, 0)[0] = time
        floats(functions[index].values)[0] = floats(evaluate(run, functions[index].formula, 1))[0]


@routine
def take_slope(run: Record, compartments: Any, stage: int) -> None:
    """Of the state, as that stage's. A value out of its range is noted in `fault`."""
    slope, address = run.stages + 8 * run.state_size * (stage + 1), integers(run.addresses)
    flows, last = slope + run.tallies - run.state, run.observe if run.traced else run.tally
    for position in range(run.positions):
        choose_position(run, compartments, position)
        run.fault |= execute(run.code, run.evaluate, last, run.addresses, run.sizes)
        add_along_strip(run, flows, run.flows, run.flow_count * run.traced, position)
        for own in compartments:
            at, width = 8 * position * own.capacity, own.capacity
            _sum_rows(slope + own.offset + at, own.ageing, width, own.numbers + at, own.live)
            out, numbers = floats(slope + own.offset + at), floats(own.numbers + at)
            source = floats(address[own.source])[0]
            born, own.branches = max(source, 0.0), own.branches | 1 << (source < 0)
            shift, scale = floats(address[own.shift])[0], floats(address[own.scale])[0]
            hazard, newborn = floats(address[own.hazard]), floats(own.newborn)
            inflow = floats(address[own.inflow])
            for i in range(width):
                out[i] += born * newborn[i] + inflow[i] - (scale * hazard[i] + shift) * numbers[i]
            if own.diffusion:
                weights = run.laplacian + 8 * position * run.positions
                _sum_rows(run.spare, own.numbers, width, weights, run.positions)
                for i in range(width):
                    out[i] += floats(own.diffusion)[i] * floats(run.spare)[i]


@routine
def _advance(run: Record, weights: int, h: float, stages: int) -> None:
    """Set the state to that at the start of the step, plus a sum of the first stages' slopes."""
    scaled = floats(run.stage_weights)
    scaled[0] = 1.0
    for stage in range(stages):
        scaled[stage + 1] = h * floats(weights)[stage]
    _sum_rows(run.state, run.stages, run.state_size, run.stage_weights, stages + 1)


@routine
def _take_stages(
    run: Record, compartments: Any, functions: Any, time: float, h: float, first: int, last: int
) -> None:
    for stage in range(first, last):
        _advance(run, run.tableau + 8 * STAGES * stage, h, stage)
        _set_time(run, functions, time + h * floats(run.tableau)[STAGES * _TIMES + stage])
        take_slope(run, compartments, stage)


@routine
def _relative_size(run: Record, compartments: Any, change: int) -> float:
    """The largest in any compartment, beside its total at either end of the step.

    So a population is followed as closely through a crash as at its peak.
    """
    largest = 0.0
    for own in compartments:
        before = after = net = gross = 0.0
        for i in range(run.positions * own.capacity):
            before += floats(run.stages + own.offset)[i]
            after += floats(own.numbers)[i]
            net += floats(change + own.offset)[i]
            gross += abs(floats(change + own.offset)[i])
        if not abs(after) * run.width < run.ceiling:
            return math.inf
        size = max(abs(before), abs(after), 1e-290)
        largest = max(largest, (abs(net) + _WEIGHT_OF_NODES * gross) / size)
    return largest


@routine
def _passed_kink(run: Record, compartments: Any, forget: bool) -> bool:
    """Whether a `max`, a `min` or the clipping of births has taken both of its branches."""
    passed = False
    for line in range(run.evaluate, run.tally):
        word = integers(run.code + 8 * layout.INSTRUCTION_WIDTH * line)
        passed |= word[layout.BRANCHES] == 3
        word[layout.BRANCHES] *= not forget
    for own in compartments:
        passed |= own.branches == 3
        own.branches *= not forget
    return passed


@routine
def _step_error(run: Record, compartments: Any, h: float, kinked: bool) -> float:
    """From the estimates of orders 5 and 3, combined as Hairer and Wanner do.

    Across a kink the step is no better than they are.
    """
    slopes, weights = run.stages + 8 * run.state_size, run.tableau + 8 * STAGES * _ERRORS
    _sum_rows(run.spare, slopes, run.state_size, weights, END_STAGE + 1)
    fifth = _relative_size(run, compartments, run.spare)
    _sum_rows(run.spare, slopes, run.state_size, weights + 8 * STAGES, END_STAGE + 1)
    third = _relative_size(run, compartments, run.spare)
    if kinked:
        return _CAUTION * h * max(fifth, third)
    return h * fifth * fifth / math.sqrt(fifth * fifth + 0.01 * third * third + 1e-300)


@routine
def _interpolation_error(run: Record, compartments: Any, h: float) -> float:
    """From its highest term. Near the limit of stability it can be far above the step's error."""
    slopes, last = run.stages + 8 * run.state_size, _INTERPOLATION + POINTS_PER_STEP - 2
    _sum_rows(run.spare, slopes, run.state_size, run.tableau + 8 * STAGES * last, STAGES)
    return _HIGHEST_TERM * h * _relative_size(run, compartments, run.spare)


@routine
def _observe(
    run: Record, compartments: Any, functions: Any, time: float, h: float, share: float, whole: bool
) -> None:
    """Put the state at that share of the step in place, and its columns in `latest`.

    Those that are not watched are left out unless `whole`.
    """
    last, count = (run.end, run.observed_count) if whole else (run.describe, run.watched_count)
    terms, weights = floats(run.spare), run.spare + 8 * POINTS_PER_STEP
    terms[0] = share
    for power in range(1, POINTS_PER_STEP - 1):
        terms[power] = terms[power - 1] * (1 - share if power % 2 else share)
    polynomials = run.tableau + 8 * STAGES * _INTERPOLATION
    _sum_rows(weights, polynomials, STAGES, run.spare, POINTS_PER_STEP - 1)
    _advance(run, weights, h, STAGES if h else 0)
    _set_time(run, functions, time + share * h)
    for position in range(run.positions):
        choose_position(run, compartments, position)
        execute(run.code, run.observe, last, run.addresses, run.sizes)
        add_along_strip(run, run.latest, run.observed, count, position)


@kernel
def integrate(
    runs: Any,
    compartments: Any,
    functions: Any,
    formulas: Indices,
    starts: Array,
    survey: Array,
    events: Array,
    times: Array,
    order: Indices,
    rows: Array,
    duration: float,
    negligible: float,
    tolerance: float,
    most_steps: float,
    pace: float,
    roughest: float,
    traced: bool,
) -> tuple[int, Array]:
    """One resolution. Fills `rows` at `times`, which `order` sorts.

    Returns the status, and if `traced` the time and the watched columns at each step's points.
    It gives up after `most_steps`, or once it runs at more than `pace` steps to the horizon. With
    `most_steps` 0 it only tabulates.
    """
    run: Record = runs[0]
    room = locate(run, compartments, functions, formulas.ctypes.data, starts.ctypes.data)
    memory = np.empty(2 * run.variable_room + len(formulas) + room)
    run.variables, run.traced = memory.ctypes.data, traced
    run.scratch_size = run.variables + 16 * run.variable_room
    run.scratch_addresses, run.scratch = run.scratch_size + 8, run.scratch_size + 8 * len(formulas)
    found, status = survey.ctypes.data, names.UNSUITABLE
    # The survey is made for the first resolution, and serves for the others.
    if survey[-1, names.LONGEST_STEP] or make_survey(
        run, compartments, functions, found, duration, negligible
    ):
        status = prepare(run, compartments, functions, found, roughest)
    trace, kept = np.empty(64 * POINTS_PER_STEP * (1 + run.watched_count)), 0
    longest, slack = survey[-1, names.LONGEST_STEP], _SAME_TIME * duration
    if not traced:  # finer resolutions will follow, and more of them if the tables are rough
        pace /= 2 + min(200 * survey[-1, names.ROUGHNESS], 20)
    if survey[-1, names.HAS_POLE]:
        tolerance /= _CAUTION
    time = h = 0.0
    event = output = steps = 0
    fresh, most_growth = True, 6.0
    while status == names.SOLVED and most_steps:
        while event < len(events) and events[event, 0] <= time + slack:
            _set_time(run, functions, events[event, 0])
            integers(run.agenda)[0] = int(events[event, 1])
            run.notes = events.ctypes.data + 8 * (names.EVENT_WIDTH * event + 2)
            if act(run, compartments):
                return names.UNSUITABLE, trace
            event, fresh = event + 1, True
        stop = min(events[event, 0], duration) if event < len(events) else duration
        run.fault = 0
        if fresh:
            copy(run.stages, run.state, run.state_size)
            _passed_kink(run, compartments, True)
            _take_stages(run, compartments, functions, time, 0.0, 0, 1)
            if run.fault:
                return names.UNSUITABLE, trace
            speed = _relative_size(run, compartments, run.stages + 8 * run.state_size)
            fresh, h = False, h or max(1 / (speed / tolerance**0.125 + 8 / longest), 1e-4 * longest)
        steps += 1
        allowed = min(
            pace * (0.05 + time / survey[-1, names.HORIZON]),
            most_steps * (0.1 + 0.9 * time / duration),
        )
        wanted = min(h, longest)
        if steps > _FIRST_STEPS + event + allowed or not wanted > slack:
            return names.UNSUITABLE, trace
        h = stop - time if time + 1.01 * wanted >= stop else wanted
        if h > 0:
            _take_stages(run, compartments, functions, time, h, 1, END_STAGE + 1)
            fresh = _passed_kink(run, compartments, False)  # the next try must note its own start
            error = _step_error(run, compartments, h, fresh) / tolerance
            if error <= 1:
                _take_stages(run, compartments, functions, time, h, END_STAGE + 1, STAGES)
                error = max(_interpolation_error(run, compartments, h) / tolerance, error)
            if run.fault or not error <= 1:
                h *= max(0.2, _SAFETY * error**-0.125) if error > 1 else 0.2
                most_growth = 1.0
                copy(run.state, run.stages, run.state_size)
                continue
            wanted = max(
                h * min(most_growth, _SAFETY * error**-0.125), wanted if h < wanted else 0.0
            )
            most_growth = 6.0
        end = stop if h == stop - time else time + h
        while output < len(order) and (times[order[output]] < end - slack or not h):
            share = (times[order[output]] - time) / h if h else 0.0
            _observe(run, compartments, functions, time, h, max(share, 0.0), traced)
            row = rows.ctypes.data + 8 * rows.shape[1] * order[output]
            copy(row, run.latest, run.observed_count)
            copy(row + 8 * run.observed_count, run.tallies, run.tally_count)
            output += 1
        if traced:
            if kept == len(trace):
                longer = np.empty(2 * kept)
                copy(longer.ctypes.data, trace.ctypes.data, kept)
                trace = longer
            for point in range(POINTS_PER_STEP):
                share = point / (POINTS_PER_STEP - 1)
                _observe(run, compartments, functions, time, h, share, False)
                trace[kept] = time + share * h if share < 1 else end
                copy(trace.ctypes.data + 8 * kept + 8, run.latest, run.watched_count)
                kept += 1 + run.watched_count
        if not h:
            break
        _advance(run, run.tableau + 8 * STAGES * END_STAGE, h, END_STAGE)
        copy(run.stages, run.state, run.state_size)
        slopes = run.stages + 8 * run.state_size
        copy(slopes, slopes + 8 * run.state_size * END_STAGE, run.state_size)
        time, h = end, wanted
    memory[0] = 0.0  # numba frees an array after its last use
    return status, trace[:kept]
