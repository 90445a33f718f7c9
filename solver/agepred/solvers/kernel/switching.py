"""Rules that switch with the numbers of animals, such as a harvest above a threshold.

A switch's register holds the share of the step during which it is on. That keeps the step second
order as the numbers cross the threshold, and lets a rule hold them at it (Filippov's sliding).
"""

from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.pointers import copy, floats, integers

# What is kept of each switch: its gap at the step's start, and at the end if it stays as it was.
_AT_START, _UNSWITCHED = range(2)


@routine
def _side(gap: float) -> float:
    return gap if gap != gap else 1.0 if gap > 0 else 0.0


@routine
def set_switches(run: Record, attempt: int) -> bool:
    """Returns whether any changed.

    Attempt 0 follows the opening rates, 1 a step with no switch thrown, and 2 a step with those
    that crossed thrown throughout.
    """
    address, switches, changed = integers(run.addresses), integers(run.switches), False
    for i in range(run.switch_count):
        share, gap = floats(address[switches[2 * i]]), floats(address[switches[2 * i + 1]])[0]
        kept, wanted = floats(run.switch_gaps + 16 * i), share[0]
        if attempt < 2:
            kept[_UNSWITCHED if attempt else _AT_START], wanted = gap, _side(gap)
        elif _side(kept[_UNSWITCHED]) != _side(kept[_AT_START]):
            overshoot = kept[_UNSWITCHED]
            thrown = overshoot / (overshoot - kept[_AT_START])
            if _side(gap) != _side(overshoot):
                thrown = min(thrown, overshoot / (overshoot - gap))
            wanted = thrown if overshoot > 0 else 1 - thrown
        changed |= wanted != share[0]
        share[0] = wanted
    return changed


@routine
def save_step(run: Record, compartments: Any) -> None:
    copy(run.saved_tallies, run.tallies, run.flow_count)
    for own in compartments:
        copy(own.saved, own.numbers, own.capacity)
        integers(own.saved)[own.capacity] = own.live


@routine
def restore_step(run: Record, compartments: Any) -> None:
    copy(run.tallies, run.saved_tallies, run.flow_count)
    for own in compartments:
        copy(own.numbers, own.saved, own.capacity)
        own.live = integers(own.saved)[own.capacity]
