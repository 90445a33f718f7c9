"""The ages that the Galerkin method must cover, and the longest step that it may take."""

import math
from typing import Any

from agepred.solvers.jit import routine
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel.cohorts import Record
from agepred.solvers.kernel.galerkin_formulas import evaluate, resolved, variable
from agepred.solvers.kernel.pointers import Pointer, floats

_SURVEY_RATIO = 2 ** (-1 / 6)
# Nodes thin out beyond this many times the typical age at which rates change. On the reference
# studies anything from half to twice as much does nearly as well.
_STRETCH = 15.0
_HORIZON = 5.0  # in stretches, which makes it some tens of generations


@routine
def _longest_step(run: Record, functions: Any, duration: float) -> float:
    """In which the stages miss nothing that time brings; 0 if that would take too many."""
    gaps = 16
    for function in functions:
        while function.kind == names.OF_TIME:
            for i in range(gaps + 1):
                variable(run, 0)[i] = duration * i / gaps
            evaluate(run, function.formula, gaps + 1)
            if resolved(run, function.formula, gaps + 1, gaps + 1):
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
def _survey_ages(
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
    if last < count - 1 or reach < max_age:
        return True
    # Under a death rate of c / (max_age - age), numbers fall to 0 with the power c. Nodes for the
    # power c - 1 are the least stiff, and for c below 1 convergence is too slow.
    pole = deaths[count - 1] * (max_age - ages[count - 1])
    found[names.POWER] = min(pole - 0.9, names.HIGHEST_POWER)
    return bool(found[names.POWER] >= 0)


@routine
def make_survey(
    run: Record, compartments: Any, functions: Any, survey: int, duration: float, negligible: float
) -> bool:
    """False if the method will not do. Ages that hold a `negligible` share are beyond the cut."""
    row = 8 * names.SURVEY_WIDTH
    whole = floats(survey + row * len(compartments))
    longest, horizon = _longest_step(run, functions, duration), duration
    for index in range(len(compartments)):
        own, found = compartments[index], floats(survey + row * index)
        found[names.CUT] = found[names.STRETCH] = found[names.REACH] = 1.0
        found[names.POWER] = names.HIGHEST_POWER
        if own.leader == index and own.live > 1:
            if not _survey_ages(run, compartments, functions, index, duration, negligible, found):
                return False
            horizon = min(horizon, _HORIZON * found[names.STRETCH])
            whole[names.HAS_POLE] += found[names.POWER] < names.HIGHEST_POWER
    whole[names.LONGEST_STEP], whole[names.HORIZON] = longest, horizon
    return longest > 0
