"""The stepping loop."""

from typing import Any

from agepred.solvers.jit import kernel, routine
from agepred.solvers.kernel import layout
from agepred.solvers.kernel.acting import act
from agepred.solvers.kernel.cohorts import Record, open_step, pool_oldest, take_snapshot
from agepred.solvers.kernel.machine import execute
from agepred.solvers.kernel.pointers import copy, floats, integers
from agepred.solvers.kernel.rates import (
    add_along_strip,
    choose_position,
    choose_tables,
    set_sizes,
    take_rates,
)
from agepred.solvers.kernel.switching import restore_step, save_step, set_switches


@routine
def _write_row(run: Record) -> None:
    row = run.rows + 8 * run.row_count * (run.observed_count + run.tally_count)
    copy(row, run.latest, run.observed_count)
    copy(row + 8 * run.observed_count, run.tallies, run.tally_count)
    run.row_count += 1


@routine
def _observe(run: Record, compartments: Any, side: int) -> None:
    """Write a row of the totals and measures, without taking any rates."""
    choose_tables(run, run.step, side)
    set_sizes(run, compartments)
    for position in range(run.positions):
        choose_position(run, compartments, position)
        execute(run.code, run.observe, run.end, run.addresses, run.sizes)
        add_along_strip(run, run.latest, run.observed, run.observed_count, position)
    _write_row(run)


@routine
def _open(run: Record, compartments: Any) -> int:
    choose_tables(run, run.step, layout.AFTER)
    return take_rates(run, compartments, False)


@routine
def _tally_half_step(run: Record) -> None:
    for i in range(run.flow_count):
        floats(run.tallies)[i] += 0.5 * run.h * floats(run.rates)[i]


@routine
def _step(run: Record, compartments: Any) -> int:
    """From the opening rates to the end of the step, once more for each try at its switches."""
    if run.switch_count:
        save_step(run, compartments)
    for attempt in range(1, 4):
        choose_tables(run, run.step + 1, layout.BEFORE)
        _tally_half_step(run)
        for own in compartments:
            open_step(run, own)
        run.depth += run.depth < layout.PREDICTOR_DEPTH
        status = take_rates(run, compartments, True)
        if status:
            return status
        _tally_half_step(run)
        if attempt == 3 or run.switch_count == 0 or not set_switches(run, attempt):
            break
        restore_step(run, compartments)
        run.switched, run.depth = 1, 0
        status = _open(run, compartments)
        if status:
            return status
    return layout.FINISHED


@routine
def _march(run: Record, compartments: Any) -> int:
    """Step until `last` or the work limit.

    Each step writes a row. A stop writes two more, exactly at its time and just after it. The
    rates that close a step also open the next, unless something has jumped.
    """
    rows = run.task == layout.MARCH_ON and not run.partial
    while True:
        stop = integers(run.stops)[2 * run.next_stop] * run.refinement
        stopped = run.step == stop and not run.partial
        if stopped:
            if run.next_stop >= run.held_stop:
                return layout.FINISHED
            status = act(run, compartments)
            if status:
                return status
            run.next_stop += 1
            run.fresh = 1
            if rows:
                _observe(run, compartments, layout.EXACTLY)
        going_on = run.step < run.last and run.work <= run.work_limit
        h = floats(run.step_sizes)[run.step // run.refinement % run.cycle] / run.refinement
        h = run.h if run.partial else h
        if (stopped and rows) or going_on:
            status = layout.FINISHED
            if run.fresh or run.varying or h != run.h:
                run.h, run.depth = h, 1 if run.fresh else run.depth
                status = _open(run, compartments)
            if run.switch_count > 0 and status != layout.RUNAWAY and set_switches(run, 0):
                status = _open(run, compartments)
            if status:
                return status
            if stopped and rows:
                _write_row(run)
            run.fresh = 0
        if rows and run.step == integers(run.snapshot_steps)[run.next_snapshot]:
            choose_tables(run, run.step, layout.AFTER)
            for own in compartments:
                if own.age_bins:
                    take_snapshot(run, own)
            run.next_snapshot += 1
        if not going_on:
            return layout.FINISHED if run.step == run.last else layout.PAUSED
        for own in compartments:
            if own.may_grow and own.live == own.cells:
                return layout.AGE_GRID_FULL
        status = _step(run, compartments)
        if status:
            return status
        run.step += 1
        if rows:
            _write_row(run)
        for own in compartments:
            if own.aged:
                keep = compartments[own.leader].keep if run.negligible else own.live
                pool_oldest(run.positions, own, min(keep, own.most_kept))


@routine
def _propagate(run: Record, compartments: Any) -> None:
    """Take each of `states` from `step` to `last` in place, and write one row for each."""
    step, next_stop, state = run.step, run.next_stop, run.states
    for index in range(run.state_count):
        start = state
        for own in compartments:
            for i in range(own.capacity):
                floats(own.numbers)[i] = floats(state)[i] if i < own.most_kept else 0.0
            own.live = own.most_kept
            state += 8 * own.most_kept
        for i in range(run.tally_count):
            floats(run.tallies)[i] = 0.0
        run.step, run.next_stop, run.fresh = step, next_stop, 1
        integers(run.statuses)[index] = _march(run, compartments)
        _observe(run, compartments, layout.EXACTLY)
        for own in compartments:
            copy(start, own.numbers, own.most_kept)
            start += 8 * own.most_kept


@kernel
def march(runs: Any, compartments: Any) -> int:
    """Every task has this one entry, since each entry would compile the routines again."""
    run: Record = runs[0]
    run.row_count = 0
    if run.task == layout.MARCH_ON:
        return _march(run, compartments)
    if run.task == layout.ACT:
        return act(run, compartments)
    if run.task == layout.WRITE_ROW:
        _observe(run, compartments, run.side)
    else:
        _propagate(run, compartments)
    return layout.FINISHED
