"""An ensemble from its design to its replicates: starting states, thresholds, steps and blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from agepred.analysis.risk.forecast import Start, check_starts, starting_states
from agepred.analysis.risk.preparing import (
    TOLERANCE,
    Design,
    Preparation,
    beyond_the_solver,
    why_not_whole,
)
from agepred.analysis.risk.replicates import (
    Block,
    Replicates,
    all_failed,
    compiled,
    has_takes,
    removes_otherwise,
    run_block,
)
from agepred.analysis.risk.timing import Steps, choose_steps
from agepred.errors import InputError, RunError
from agepred.parallel.interface import Failed
from agepred.parallel.phases import ProgressPhases
from agepred.project.declaring import model_of
from agepred.project.wording import figure
from agepred.solvers.stochastic.simulation import Simulation
from agepred.solvers.stochastic.stacking import batches
from agepred.solvers.stochastic.state import Snapshot
from agepred.solvers.stochastic.step_choice import Effort, Trial
from agepred.system.equations import System
from agepred.system.validation import starting_distribution

Starts = Sequence[Start] | None

_WHOLE_GOAL = 0.01  # whole animals scatter by far more than this
_TRIALS = 4  # replicates on which the step is chosen
# What costs as much as one run of the ordinary solver, about 10 ms: steps × classes of a replicate,
# or steps of a whole batch, counting those spent on choosing the step.
_WORK_PER_SOLVE, _STEPS_PER_SOLVE = 4e5, 10
_BLOCK_CLASSES = 60_000  # replicates × classes that still fit a processor's cache
_LARGEST_BLOCK, _COMPILED_BLOCK = 1000, 250


def starts_of(preparation: Preparation, stages: ProgressPhases) -> Starts:
    if preparation.history is None:
        return None
    starts = starting_states(preparation.history, preparation.draws, stages)
    check_starts(preparation.history, starts)
    return starts


def with_thresholds(preparation: Preparation, design: Design, starts: Starts) -> Design:
    project, thresholds, numbers = preparation.project, {}, dict[str, float]()
    for name in design.reported:
        usual = None if name in project.measures else project.run.extinction_threshold
        if (threshold := design.settings.below.get(name, usual)) is None:
            numbers = numbers or _starting_numbers(design, starts)
            threshold = float(f"{numbers[name] / 10:.3g}")
            if design.settings.whole_animals:
                threshold = max(float(round(threshold)), 1.0)
            reason = f"about a tenth of the {'number today' if starts else 'starting number'}"
            if not numbers[name]:
                threshold, reason = 1.0, "as there are none at the start"
            preparation.notes.append(
                f"No threshold was given for {project.listed([name])}, so it is "
                f"{figure(threshold)}, {reason}."
            )
        thresholds[name] = float(threshold)
    return replace(design, thresholds=thresholds)


def _starting_numbers(design: Design, starts: Starts) -> dict[str, float]:
    """The median today, or else the largest in any scenario."""
    sound = [start for start in starts or () if isinstance(start, Snapshot)]
    sound = sound[:: len(sound) // 100 + 1]
    numbers = dict.fromkeys(design.reported, 0.0)
    for model in design.scenarios.values():
        system = replace(model.system({}), interventions=())
        measures = [key for key in design.reported if key in system.measures]
        found = {k: starting_distribution(system, p).total for k, p in system.populations.items()}
        if sound or (measures and not system.length):
            rows = range(len(sound) or 1)
            conditions = model.conditions(design.draws, rows)
            conditions = replace(conditions, keys=None, shocks=(), start=sound or None)
            grid, first = design.timing.coarsest([system]), design.timing.times[:1]
            paths = Simulation([system] * len(rows), grid, first, conditions, measures).run()
            found = {key: float(np.median(own)) for key, own in paths.values.items()}
        numbers = {key: max(number, found.get(key, 0.0)) for key, number in numbers.items()}
    return numbers


def steps_for(design: Design, starts: Starts) -> Steps | None:
    """None where the ordinary solver is needed, or is the faster way to the same accuracy."""
    if why_not_whole(model_of(next(iter(design.scenarios.values())).project)):
        return None
    trials = _trials(design, starts)
    taking = any(has_takes(versions[0]) for versions, _ in trials)
    if beyond_the_solver(design) or (taking and removes_otherwise(design)):
        goal = _WHOLE_GOAL if design.settings.whole_animals else TOLERANCE
        return choose_steps(trials, design.timing, goal, Effort())
    most_steps = min(_STEPS_PER_SOLVE * design.settings.replicates, Effort().steps)
    try:
        steps = choose_steps(trials, design.timing, TOLERANCE, Effort(most_steps, _WORK_PER_SOLVE))
    except InputError:
        return None
    return steps if steps.choice.error <= TOLERANCE else None


def _trials(design: Design, starts: Starts) -> list[Trial]:
    """A few replicates of each scenario, spread over the ensemble."""
    count, trials = design.settings.replicates, list[Trial]()
    rows = [row for row in range(count) if not starts or isinstance(starts[row], Snapshot)]
    for model in design.scenarios.values():
        sound: dict[int, System] = {}
        for tried in (rows[:: len(rows) // _TRIALS + 1], rows[:100]):
            versions = compiled(design, model, tried)
            if sound := {row: v for row, v in versions.items() if not isinstance(v, Failed)}:
                break
        if not sound:
            raise too_many_failures(
                [v.reason for v in versions.values() if isinstance(v, Failed)], 0
            )
        own, systems = next(batches(dict(list(sound.items())[:_TRIALS])))
        start = [one for row in own if starts and isinstance(one := starts[row], Snapshot)]
        conditions = replace(model.conditions(design.draws, own), start=start or None)
        trials.append(
            (systems if design.draws.usual or conditions.differ else systems[:1], conditions)
        )
    return trials


def run_blocks(
    design: Design, steps: Steps | None, starts: Starts, stages: ProgressPhases
) -> Iterator[tuple[int, Replicates]]:
    """Each block's place and replicates. The blocks do not depend on the number of workers."""
    count, size = design.settings.replicates, 1
    if steps:
        most = _COMPILED_BLOCK if design.draws.usual else _LARGEST_BLOCK
        size = min(max(_BLOCK_CLASSES // sum(steps.choice.classes), 10), most)
    rows = [range(first, min(first + size, count)) for first in range(0, count, size)]
    blocks = [Block(own, starts[own.start : own.stop] if starts else None) for own in rows]
    for place, done in stages.stream("Simulating", 1.0, partial(run_block, design, steps), blocks):
        if isinstance(done, Failed):
            done = all_failed(design, [done.reason] * len(rows[place]))
        yield place, done


def too_many_failures(reasons: Sequence[str], sound: int) -> RunError:
    return RunError(
        f"{len(reasons)} of {len(reasons) + sound} replicates could not be run. The first: "
        f"{reasons[0]} Narrow what is left to chance, or shorten the run."
    )


def check_enough(replicates: Replicates) -> None:
    if replicates.count < max(len(replicates.failures), 2):
        raise too_many_failures(replicates.failures, replicates.count)
