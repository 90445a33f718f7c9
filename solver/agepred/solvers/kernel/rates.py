"""Taking the rates at one grid line, and closing a step with them."""

from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.cohorts import (
    Record,
    cells_that_matter,
    half_step,
    keep_arrivals,
    padded,
)
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.pointers import copy, floats, integers
from agepred.solvers.kernel.predictor import corrector_residual, predict, update_predictor

# A corrector that has not converged by then is faster on a finer grid.
_MOST_ITERATIONS = 40
# A rate that jumps with the state can leave a step with no exact solution.
_ITERATIONS_AT_A_JUMP = 12
_STEP_OVERHEAD = 400  # in the units of `work`: one operation on one cell


@routine
def choose_tables(run: Record, line: int, side: int) -> None:
    """Point the registers at the tables for that side of that grid line."""
    if run.ages_held:
        line, side = run.step + (run.side == layout.BEFORE), run.side
    for index in range(run.table_set_count):
        own = integers(run.table_sets + 8 * layout.TABLE_SET_WIDTH * index)
        place = (line - own[layout.FIRST_LINE]) % own[layout.LINES]
        offset = place * own[layout.LINE_STRIDE] + own[layout.SIDE_OFFSETS + side]
        own[layout.TABLES_NOW] = own[layout.TABLES_START] + offset
    address, sets, tables = integers(run.addresses), integers(run.table_sets), integers(run.tables)
    for i in range(0, 3 * run.table_count, 3):
        now = sets[layout.TABLE_SET_WIDTH * tables[i + 1] + layout.TABLES_NOW]
        address[tables[i]] = now + tables[i + 2]


@routine
def set_sizes(run: Record, compartments: Any) -> None:
    sizes, pairs = integers(run.sizes), integers(run.pairs)
    for own in compartments:
        sizes[own.size] = padded(own)
    for i in range(0, 3 * run.pair_count, 3):
        sizes[pairs[i]] = sizes[pairs[i + 1]] * sizes[pairs[i + 2]]


@routine
def choose_position(run: Record, compartments: Any, position: int) -> None:
    copy(run.place_slots, run.places + 8 * position * run.place_count, run.place_count)
    for own in compartments:
        integers(run.addresses)[own.state] = own.numbers + 8 * position * own.capacity


@routine
def add_along_strip(run: Record, sums: int, registers: int, count: int, position: int) -> None:
    address = integers(run.addresses)
    for i in range(count):
        so_far = floats(sums)[i] if position else 0.0
        floats(sums)[i] = so_far + run.width * floats(address[integers(registers)[i]])[0]


@routine
def _converge(run: Record, compartments: Any, position: int, closing: bool) -> int:
    """Returns the number of evaluations, or 0 if the corrector failed."""
    run.fault = 0
    if closing:
        predict(run, position)
        copy(run.guess, run.unknowns, run.unknown_count)
        run.fault = execute(run.code, run.predict, run.evaluate, run.addresses, run.sizes)
    for iterations in range(1, _MOST_ITERATIONS + 1):
        if closing:
            for own in compartments:
                half_step(run, own, position, closing)
        earlier_fault = run.fault
        run.fault = execute(run.code, run.evaluate, run.tally, run.addresses, run.sizes)
        gap = corrector_residual(run)
        if not closing or (gap <= run.accuracy and iterations >= run.fewest_iterations):
            return iterations
        if run.jumps and iterations >= _ITERATIONS_AT_A_JUMP and gap < 0.05:
            return iterations
        if iterations == _MOST_ITERATIONS and gap < 1e-10:
            return iterations  # rounding, where terms cancel
        if gap != gap:
            run.fault = earlier_fault
            return 0
    run.fault = 0
    return 0


@routine
def take_rates(run: Record, compartments: Any, closing: bool) -> int:
    """The rates that close a step, with the numbers that agree with them; or those that open one.

    Returns FINISHED unless the run must stop.
    """
    set_sizes(run, compartments)
    for own in compartments:
        own.keep = 1
    for position in range(run.positions):
        choose_position(run, compartments, position)
        iterations = _converge(run, compartments, position, closing)
        if run.fault:
            return layout.FAULT
        if not iterations:
            return layout.CORRECTOR_FAILED
        if closing or run.fresh:
            update_predictor(run, position)
        execute(run.code, run.tally, run.observe, run.addresses, run.sizes)
        add_along_strip(run, run.rates, run.flows, run.flow_count, position)
        add_along_strip(run, run.latest, run.observed, run.observed_count, position)
        work = 0
        for own in compartments:
            keep_arrivals(run, own, position)
            if not closing:
                half_step(run, own, position, closing)
            elif own.aged:
                keep = cells_that_matter(run, own, position)
                compartments[own.leader].keep = max(compartments[own.leader].keep, keep)
            work += _STEP_OVERHEAD + own.live * run.cell_work
        for pair in range(run.pair_count):
            work += integers(run.sizes)[integers(run.pairs)[3 * pair]] * run.pair_work
        run.work += (iterations + 1) * work
    for i in range(run.populations):
        if not abs(floats(run.latest)[i]) <= run.ceiling:
            return layout.RUNAWAY
    return layout.FINISHED
