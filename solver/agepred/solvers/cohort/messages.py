"""What to tell the user when a run stops."""

from agepred import limits
from agepred.errors import InputError
from agepred.solvers.cohort.grid_run import GridRun
from agepred.solvers.kernel import layout
from agepred.solvers.program.checks import Check
from agepred.system.equations import Structure


def exploding(runs: list[GridRun]) -> bool:
    """Whether finer grids stall at about the same time, with ever more animals."""
    older, newest = runs[0], runs[-1]
    grew = newest.latest.max() > 1.3 * older.latest.max()
    return newest.status == layout.RUNAWAY or (grew and newest.time < 1.5 * older.time)


def failed_check(run: GridRun) -> Check:
    program = run.grid.plan.program
    line = int(run.working.record["fault"]) >> 32
    return program.checks.by_register[int(program.code[line - 1, layout.OUT])]


def fault_of(run: GridRun) -> InputError:
    """Which input left its range, and where."""
    plan, check = run.grid.plan, failed_check(run)
    place = plan.system.moment(run.time)
    if check.in_event:
        return InputError(f"at {place} {check.cause}", check.remedy, check.key)
    line, cell = divmod(int(run.working.record["fault"]), 1 << 32)
    instruction = plan.program.code[line - 1]
    value = run.working.registers.value(instruction[layout.OUT])
    what = f"negative ({value:.3g})" if value < 0 else "infinite" if value > 0 else "undefined"
    if len(ages := plan.program.registers[instruction[layout.A]].ages) == 1:
        place += _which_animals(run, ages[0], cell)
    if run.started:
        numbers = [
            f"{total:.4g} {key}" for total, key in zip(run.latest, run.grid.cells, strict=True)
        ]
        place += ", with " + " and ".join(numbers) if len(numbers) <= 4 else ""
    return InputError(
        f"{check.cause or f'the value is {what}'} at {place}", check.remedy, check.key
    )


def _which_animals(run: GridRun, age: str, cell: int) -> str:
    population = run.grid.plan.compartments.owner(age).population
    if population.aged:
        edges = run.grid.lines.age_edges(run.stepper.step, 1, cell + 1)[0]
        return f", about age {edges[-2:].mean():.3g}"
    if population.structure is Structure.STAGES:
        return f", in the stage {population.stages[min(cell, population.classes - 1)]!r}"
    return f", for animals aged {cell}" if population.structure is Structure.COHORTS else ""


def why_stopped(runs: list[GridRun]) -> str:
    run = runs[-1]
    when, kept = run.grid.plan.system.moment(run.time), "The result so far is kept."
    if run.status == layout.FAULT:
        return f"{fault_of(run)} {kept}"
    remedy = "Add crowding, lower the births or shorten the run."
    if run.status == layout.RUNAWAY:
        return (
            f"Runaway growth: a population passed {limits.LARGEST_POPULATION:g} at {when}. "
            f"{kept} {remedy}"
        )
    if exploding(runs):
        return f"Runaway growth: near {when} a population grows too fast to follow. {kept} {remedy}"
    return (
        f"The run stopped at {when}, where the rates become too fast to follow. "
        f"{kept} Check the largest rates and their units, or shorten the run."
    )
