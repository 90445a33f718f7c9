"""Small populations: the optional extinction threshold, and the warning given without one.

Sexes and patches that young or moves join are counted together, since each restocks the others.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.expression import ONE
from agepred.project.wording import joined
from agepred.solvers.result import Outcome, Result, Trace, amended
from agepred.system.equations import Intervention, System

_WATCHES = 2001  # for a method that leaves no trace of its own
_MOST_EXTINCTIONS = 100
_KEY = "run.extinction_threshold"

_Species = tuple[str, ...]


def solve_with_threshold(
    system: System, threshold: float, solve: Callable[[System], Result]
) -> Result:
    """Find the first fall below the threshold, make it a removal of all, and solve again.

    As an event at a known time, an extinction costs the solver none of its accuracy.
    """
    if system.model.signed:
        cause = "this model's numbers pass through 0, so nothing dies out"
        raise InputError(cause, "Remove the threshold.", _KEY)
    extinct: dict[_Species, float] = {}
    for _ in range(_MOST_EXTINCTIONS):
        result = solve(system)
        trace = result.trace if result.tracer else _watched(system, solve)
        falls = [
            (time, species)
            for species in system.joined
            if (time := _first_fall(trace, species, threshold, extinct.get(species))) is not None
        ]
        if not falls:
            return _with_extinctions(system, result, extinct)
        time, species = min(falls)
        extinct[species] = time
        removal = Intervention(time, "share", species, (ONE,) * len(species), key=_KEY)
        ordered = sorted((*system.interventions, removal), key=lambda event: event.time)
        system = replace(system, interventions=tuple(ordered))
    cause = f"a population dies out more than {_MOST_EXTINCTIONS} times"
    raise InputError(cause, "Lower the threshold, or release more animals at a time.", _KEY)


def _watched(system: System, solve: Callable[[System], Result]) -> Trace:
    events = np.array([event.time for event in system.interventions])
    times = np.linspace(0, system.run.duration, _WATCHES)
    return solve(replace(system, times=np.unique(np.r_[times, events, events * (1 - 1e-9)]))).trace


def _total(trace: Trace, species: _Species) -> Array:
    return np.asarray(sum(trace.values[key] for key in species))


def _first_fall(
    trace: Trace, species: _Species, threshold: float, last: float | None
) -> float | None:
    time, total = trace.time, _total(trace, species)
    below = (total < threshold) & (total > 1e-9 * threshold)
    below[1:] |= (total[1:] < threshold) & (total[1:] > 0) & (total[:-1] >= threshold)
    if last is not None:
        below &= time > last * (1 + 1e-11)
    if not below.any():
        return None
    i = int(below.argmax())
    if i == 0 or time[i] - time[i - 1] <= 2e-9 * time[i] or total[i - 1] < threshold:
        return float(time[i])
    near = np.arange(max(i - 2, 0), min(i + 2, len(time)))
    if np.diff(time[near]).min() <= 1e-3 * np.diff(time[near]).max():
        near = np.array([i - 1, i])
    curve = np.polynomial.Polynomial.fit(time[near], total[near], len(near) - 1)
    fine = np.linspace(time[i], time[i - 1], 257)
    return float(np.interp(threshold, np.maximum.accumulate(curve(fine)), fine))


def _with_extinctions(system: System, result: Result, extinct: dict[_Species, float]) -> Result:
    times = {key: time for species, time in extinct.items() for key in species}
    species = {key: replace(own, extinct_at=times.get(key)) for key, own in result.species.items()}
    notes = tuple(
        f"The {_named(keys)} fall below the extinction threshold of "
        f"{system.run.extinction_threshold:g} at {system.moment(time)} and die out."
        for keys, time in extinct.items()
    )
    return replace(result, species=species, warnings=notes + result.warnings)


def _named(species: _Species) -> str:
    return joined(species) + (" together" if len(species) > 1 else "")


def warn_of_recoveries(system: System, result: Result) -> Result:
    """The equations let a fraction of an animal refound a population; nature does not."""
    if result.outcome is Outcome.PARTIAL or not len(result.time):
        return result
    notes = []
    for species in system.joined:
        if result.tracer and not result.tracer.may_dip_below(species, 1.0):
            continue
        time, total = result.trace.time, _total(result.trace, species)
        if not len(whole := np.flatnonzero(total >= 1)):
            continue
        low = whole[0] + int(total[whole[0] : whole[-1] + 1].argmin())
        restocked = any(
            event.kind == "release" and time[low] <= event.time <= time[whole[-1]]
            for event in system.interventions
            if set(species) & set(event.species)
        )
        if 0 < total[low] < 1 and not restocked:
            notes.append(
                f"The {_named(species)} recover from less than one animal: there are "
                f"{total[low]:.2g} at {system.moment(time[low])}, when a real population would be "
                "gone. Consider an extinction threshold."
            )
    return amended(result, warnings=(*notes, *result.warnings)) if notes else result
