"""Checks on a community's structure: its names, and that what is joined fits together."""

from collections import Counter
from collections.abc import Collection, Sequence

from agepred import limits
from agepred.errors import InputError, suggest
from agepred.formulas.parser import KEYWORDS, NAME
from agepred.memo import memoised
from agepred.model.community import COMMUNITY
from agepred.project.community import Feeding, Measure, Move, Population, Series, birth_dates, keyed
from agepred.project.dates import Date, share_of_year
from agepred.project.inputs import StageMatrix
from agepred.project.schema import Project, RunSettings

RESERVED_IN_COMMUNITY = KEYWORDS | {"a", "y", "t", "x", "S"}
# "time" heads a column beside the totals, and "density" marks an integral in an expression.
_NO_TOTAL = {"time", "density"}
_NOT_YEARS = {"second", "minute", "hour", "day", "week", "month", "decade", "h", "d"}


def check_community(project: Project) -> None:
    _check_outline(
        tuple(project.populations.items()),
        project.feeding,
        project.moves,
        tuple(project.measures.items()),
        tuple(project.series.items()),
        tuple(project.inputs),
        tuple(project.parameters),
        project.time_unit,
    )
    if project.run.method == "fixed-point":
        cause = "the fixed-point method is for the papers' models, not for a community"
        raise InputError(cause, "Remove this key.", "run.method")


@memoised
def _check_outline(
    populations: tuple[tuple[str, Population], ...],
    feeding: tuple[Feeding, ...],
    moves: tuple[Move, ...],
    measures: tuple[tuple[str, Measure], ...],
    series: tuple[tuple[str, Series], ...],
    inputs: tuple[str, ...],
    parameters: tuple[str, ...],
    time_unit: str,
) -> None:
    """Inputs and parameters count by their names alone, so a slider repeats none of this."""
    project = Project(
        model=COMMUNITY,
        populations=dict(populations),
        feeding=feeding,
        moves=moves,
        measures=dict(measures),
        series=dict(series),
        inputs=dict.fromkeys(inputs, 0.0),
        parameters=dict.fromkeys(parameters, 0.0),
        time_unit=time_unit,
        run=RunSettings(1.0),
    )
    for section, limit in limits.COMMUNITY_PARTS.items():
        limits.at_most(len(getattr(project, section)), limit, section)
    if not project.populations:
        remedy = "Add one, such as [populations.deer], with its rates below it."
        raise InputError("a community needs a population", remedy, "populations")
    _check_names(project)
    for name, entry in project.populations.items():
        _check_population(entry, project, f"populations.{name}")
    _check_link_names("feeding", project.feeding)
    _check_link_names("moves", project.moves)
    for key, link in keyed("feeding", project.feeding):
        check_populations(link.eaters, project.populations, f"{key}.predator")
        check_populations(link.eaten, project.populations, f"{key}.prey")
    pairs = sum(len(link.eaters) * len(link.eaten) for link in project.feeding)
    if pairs > (limit := limits.COMMUNITY_PARTS["feeding"]):
        cause = f"there are {pairs} pairs of predator and prey, and the limit is {limit}"
        raise InputError(cause, "Use fewer.", "feeding")
    for key, move in keyed("moves", project.moves):
        _check_move(move, project, key)
    for name, measure in project.measures.items():
        key = f"measures.{name}"
        if measure.of:
            check_populations(measure.populations, project.populations, f"{key}.of")
        if bool(measure.of) == (f"{key}.formula" in project.inputs):
            remedy = 'Give { of = "cows", weight = "a >= 2" }, or a formula such as "cows + bulls".'
            raise InputError("a measure is either a sum of populations or a formula", remedy, key)
    birth_dates(project.populations, project.moves)


def check_populations(names: Sequence[str], known: Collection[str], key: str) -> None:
    if not names:
        raise InputError("the list is empty", "Name at least one population.", key)
    for name, count in Counter(names).items():
        if name not in known:
            raise InputError(f"there is no population {name!r:.60}", suggest(name, known), key)
        if count > 1:
            raise InputError(f"'{name}' is listed twice", "List it once.", key)


def check_date(date: Date | None, project: Project, key: str) -> None:
    try:
        if date is not None:
            share_of_year(date)
    except InputError as error:
        raise error.locate(key) from None
    if isinstance(date, str) and project.time_unit.lower().removesuffix("s") in _NOT_YEARS:
        cause = f"a day of the year needs time in years, and the time unit is '{project.time_unit}'"
        raise InputError(cause, "Give a share of the time unit, from 0 up to 1.", key)


def check_stage_matrix(matrix: StageMatrix, stages: Sequence[str], key: str) -> None:
    size = len(stages)
    remedy = f"Give {size} rows of {size}: a column for each stage now, a row for each stage next."
    if len(matrix) != size:
        raise InputError(f"there are {len(matrix)} rows for {size} stages", remedy, key)
    for place, row in enumerate(matrix, 1):
        if len(row) != size:
            raise InputError(f"the row has {len(row)} entries", remedy, f"{key}[{place}]")


def _check_names(project: Project) -> None:
    taken: dict[str, str] = {}
    for section in ("populations", "measures", "series", "parameters"):
        for name in getattr(project, section):
            key = f"{section}.{name}"
            if not NAME.fullmatch(name):
                remedy = "Use letters, digits and _, starting with a letter."
                raise InputError("a formula could not use this name", remedy, key)
            is_total = section in ("populations", "measures")
            if name in RESERVED_IN_COMMUNITY or (is_total and name in _NO_TOTAL):
                raise InputError(f"'{name}' already has a meaning in formulas", "Rename it.", key)
            if name in taken:
                cause = f"the name '{name}' is already taken by {taken[name]}"
                raise InputError(cause, "Rename one of them.", key)
            taken[name] = key


def _check_link_names(section: str, links: Sequence[Feeding | Move]) -> None:
    for name, count in Counter(link.name for link in links if link.name).items():
        if count > 1 or not NAME.fullmatch(name):
            remedy = "Give each link its own name of letters, digits and _, starting with a letter."
            cause = "two links have this name" if count > 1 else "a key could not hold this name"
            raise InputError(cause, remedy, f"{section}.{name}")


def _check_population(entry: Population, project: Project, key: str) -> None:
    check_date(entry.birth_date, project, f"{key}.birth_date")
    limits.at_most(len(entry.stages), limits.STAGES, f"{key}.stages")
    for stage, count in Counter(entry.stages).items():
        if count > 1 or not stage.strip():
            cause = f"the name {stage!r:.40} is empty or repeated"
            raise InputError(cause, "Give each stage its own name.", f"{key}.stages")
    if entry.observed and not entry.stages:
        remedy = "Name its stages, or remove them."
        raise InputError("matrices need stages", remedy, f"{key}.observed")
    for place, year in enumerate(entry.observed, 1):
        check_stage_matrix(year.transitions, entry.stages, f"{key}.observed[{place}].transitions")
        if year.births:
            check_stage_matrix(year.births, entry.stages, f"{key}.observed[{place}].births")
    if entry.capacity_of:
        known = [*project.populations, *project.measures]
        check_populations([entry.capacity_of], known, f"{key}.capacity_of")
    if entry.young:
        check_populations(entry.young, project.populations, f"{key}.young")
    for other in entry.young:
        count = len(project.populations[other].stages)
        if f"{key}.births" in project.inputs and entry.stages and count != len(entry.stages):
            cause = f"its births go into {len(entry.stages)} stages, and {other} have {count}"
            remedy = "Give both as many stages, or use fertility, whose young enter the first."
            raise InputError(cause, remedy, f"{key}.young.{other}")


def _check_move(move: Move, project: Project, key: str) -> None:
    check_populations([move.source], project.populations, f"{key}.from")
    check_populations([move.target], project.populations, f"{key}.to")
    if move.source == move.target:
        raise InputError("animals would move to where they are", "Name two populations.", key)
    source, target = project.populations[move.source], project.populations[move.target]
    if (source.aged, len(source.stages)) != (target.aged, len(target.stages)):
        raise InputError(
            f"{move.source} have {_classes(source)} and {move.target} have {_classes(target)}",
            "Animals keep their age or stage when they move, so give both the same kind.",
            key,
        )
    if source.stages != target.stages and set(source.stages) == set(target.stages):
        cause = f"{move.source} and {move.target} list their stages in different orders"
        raise InputError(cause, "List them in the same order.", key)


def _classes(entry: Population) -> str:
    if entry.stages:
        return f"{len(entry.stages)} stages"
    return "ages" if entry.aged else "neither ages nor stages"
