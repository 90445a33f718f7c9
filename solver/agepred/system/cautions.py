"""What is valid in a study, but probably not what was meant, or slow to solve."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from agepred.formulas.expression import Expr, walk
from agepred.formulas.operations import COMPARISONS
from agepred.project.events import Event
from agepred.project.inputs import Curve
from agepred.project.schema import Project
from agepred.system.equations import System, ages_in
from agepred.system.periods import event_key, occurrences

_AT_BIRTH = (".fertility", ".mothers", ".young.", ".initial")


def cautions(project: Project, system: System) -> Iterator[str]:
    duration = project.run.duration
    for place, event in enumerate(project.events, 1):
        if not occurrences(event, duration):
            yield f"{event_key(place, event)} never happens: {_why_never(project, event)}"
        elif (year := project.start_year or 0) > duration and year <= (
            event.until or 0
        ) < year + duration:
            yield (
                f"{event_key(place, event)} goes on to the end of the run, since 'until' counts "
                f"from start_year. If the year was meant, write until_year = {event.until:g}."
            )
    for key in project.series:
        table = project.inputs[f"series.{key}"]
        if isinstance(table, Curve) and table.points[0] > project.run.duration:
            yield (
                f"series.{key} keeps its first value throughout: its points start at "
                f"{table.points[0]:g}, after the run ends. They count from the start of the run."
            )
    for key, expr in system.inputs.items():
        if not (tests := _doubtful_tests(expr)):
            continue
        diagonal = any(_jumps_along_a_diagonal(test, system) for test in tests)
        if diagonal and not key.endswith("response"):
            yield (
                f"{system.model.place(key)} jumps where one age passes a function of the other, "
                "which is slow to solve accurately. Write a smooth edge in its place: for "
                "a < 2*y+1, write 1/(1+exp((a-2*y-1)/0.25)), where 0.25 is the edge's width."
            )
        if exact := _only_at_exact_ages(key, tests, system):
            yield f"{system.model.place(key)}: {exact}"
        if misread := next(filter(None, map(_misread_season, tests)), ""):
            yield f"{system.model.place(key)}: {misread}"
    for key, population in system.populations.items():
        season = system.inputs.get(f"populations.{key}.breeding_season")
        if (
            season
            and population.birth_date is not None
            and any(e.op == "mod" for e in walk(season))
        ):
            yield (
                f"populations.{key}.breeding_season: all births come on the birth date, so only "
                "the season's value on that day counts. Remove the season or the birth date."
            )
    dates = [event.date for event in project.events]
    dates += [entry.birth_date for entry in project.populations.values()]
    if (project.start_year or 0) % 1 and any(isinstance(date, str) for date in dates):
        yield (
            f"start_year is {project.start_year:g}, but dates take time 0 to be 1 January. "
            "Give a whole year."
        )


@lru_cache(maxsize=1024)
def _doubtful_tests(expr: Expr) -> tuple[Expr, ...]:
    """The comparisons that may call for a caution, depending on whose ages they are in."""
    tests = (node for node in walk(expr) if node.op in COMPARISONS)
    return tuple(t for t in tests if t.op == "==" or len(ages_in(t)) > 1 or _misread_season(t))


def _why_never(project: Project, event: Event) -> str:
    duration, first_year = project.run.duration, project.start_year
    if event.start <= duration:
        return f"its date makes it first due at time {event.start:.6g}, after its 'until'."
    text = f"it is due at time {event.start:.6g}, and the run ends at time {duration:g}."
    if first_year and first_year <= event.time <= first_year + 10 * duration:
        return (
            f"{text} Time counts from start_year = {first_year:g}: if the year {event.time:g} was "
            f"meant, write time = {event.time - first_year:g}, or year = {event.time:g}."
        )
    if first_year is None and 1800 <= event.time <= 2200 and duration < 1000:
        return f"{text} If that is a calendar year, set start_year and write year = {event.time:g}."
    return f"{text} Bring it forward, or lengthen the run."


def _misread_season(node: Expr) -> str:
    """For mod(t - start, year) < length, where the start or the length looks like months."""
    if node.op != "<" or node.args[0].op != "mod":
        return ""
    (shifted, year), length = node.args[0].args, node.args[1]
    if shifted.names != {"t"} or year.op != "number" or length.op != "number":
        return ""
    start = shifted.args[1].value if shifted.op == "-" and shifted.args[1].op == "number" else 0.0
    if length.value > year.value or (length.value == year.value and start):
        meaning = "lasts all year"
    elif start > year.value > 0:
        meaning = f"starts {start % year.value:g} into the year"
    else:
        return ""
    return (
        f"a season with start {start:g} and length {length.value:g}, in a year of length "
        f"{year.value:g}, {meaning}. Both are in time units, not months: where the year is 1, "
        "June has start 0.414 and length 0.082."
    )


def _jumps_along_a_diagonal(node: Expr, system: System) -> bool:
    """Between cohorts of exact ages that costs nothing."""
    owners = [system.owners[age] for age in ages_in(node)]
    return node.op in ("<", "<=") and len(owners) > 1 and any(own.aged for own in owners)


def _only_at_exact_ages(key: str, tests: Iterable[Expr], system: System) -> str:
    """Age runs on continuously, so `==` on it holds for no animals, or for no time."""
    for node in tests:
        owners = [system.owners[age] for age in ages_in(node)] if node.op == "==" else []
        sides = [side for side in node.args if ages_in(side)]
        if not owners or not all(map(_is_linear, sides)) or any(own.stages for own in owners):
            continue
        if len(owners) > 1 and len({own.birth_date for own in owners}) == 1 and not owners[0].aged:
            continue  # cohorts with one birth date do have equal ages
        if len(owners) > 1:
            return (
                "it holds only where two ages are exactly equal, which is true of no animals, so "
                "that part does nothing. Give it a width, as in matched_ages(a, y, 1, 1, 0.5)."
            )
        on_birth_date = any(word in key for word in _AT_BIRTH) or key.startswith("measures.")
        if owners[0].aged or not on_birth_date:
            return (
                "'==' holds only at one exact age, which animals pass in an instant, so that part "
                "does nothing. For the two-year-olds write 2 <= a < 3."
            )
    return ""


def _is_linear(side: Expr) -> bool:
    """Unlike a comparison or a stepped table, which may well equal a number for a whole year."""
    return all(node.op in ("name", "number", "+", "-", "*", "/") for node in walk(side))
