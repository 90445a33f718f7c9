"""Checks on a project's observed counts."""

import math
from collections.abc import Sequence

from agepred.errors import InputError, suggest
from agepred.memo import memoised
from agepred.model.declaration import SPECIES, Model
from agepred.project.schema import AgeCounts, Counts, Project


def check_counts(project: Project, model: Model) -> None:
    # A study keeps its counts of predators while it tries a preset without any.
    known = (*(model.species if project.is_community else SPECIES), *model.measures)
    for place, counts in enumerate(project.counts, 1):
        _check_series(counts, known, f"counts[{place}]")
    for place, table in enumerate(project.age_counts, 1):
        _check_table(table, known, f"age_counts[{place}]")


@memoised
def _check_series(counts: Counts, known: Sequence[str], key: str) -> None:
    _check_name(counts.species, known, f"{key}.species")
    if counts.per:
        _check_name(counts.per, known, f"{key}.per")
    _check_values(counts.time, len(counts.time), f"{key}.time")
    _check_values(counts.values, len(counts.time), f"{key}.values")
    for name in ("standard_errors", "lower", "upper", "sample_sizes"):
        if values := getattr(counts, name):
            _check_values(values, len(counts.time), f"{key}.{name}", lowest=0)
    if bool(counts.lower) != bool(counts.upper) or (counts.lower and counts.standard_errors):
        remedy = "Give both 'lower' and 'upper', or else 'standard_errors'."
        raise InputError("the errors are incomplete or given twice", remedy, key)
    if any(low > high for low, high in zip(counts.lower, counts.upper, strict=True)):
        raise InputError("a lower limit is above its upper limit", "Swap them.", f"{key}.lower")
    for name, span in (("ages", counts.ages), ("per_ages", counts.per_ages)):
        if span is not None and not 0 <= span[0] < span[1]:
            remedy = "Give [from, up to], rising from 0 or more, such as [3, 4]."
            raise InputError("the range is empty or negative", remedy, f"{key}.{name}")
    if counts.per_ages and not counts.per:
        raise InputError("only a ratio has these", "Add 'per'.", f"{key}.per_ages")


@memoised
def _check_table(table: AgeCounts, known: Sequence[str], key: str) -> None:
    _check_name(table.species, known, f"{key}.species")
    _check_values(table.time, len(table.time), f"{key}.time")
    _check_values(table.ages, len(table.ages), f"{key}.ages", lowest=0)
    if not table.ages or list(table.ages) != sorted(set(table.ages)):
        remedy = "List the first age of each class, in rising order."
        raise InputError("the ages are missing or out of order", remedy, f"{key}.ages")
    if len(table.values) != len(table.time):
        remedy = f"Give {len(table.time)}, one for each time."
        raise InputError(f"there are {len(table.values)} rows", remedy, f"{key}.values")
    for place, row in enumerate(table.values, 1):
        _check_values(row, len(table.ages), f"{key}.values[{place}]", lowest=0)


def _check_name(name: str, known: Sequence[str], key: str) -> None:
    if name not in known:
        raise InputError(
            f"there is no population or measure {name!r:.60}", suggest(name, known), key
        )


def _check_values(values: Sequence[float], count: int, key: str, lowest: float = -math.inf) -> None:
    if len(values) != count:
        raise InputError(f"there are {len(values)} values", f"Give {count}.", key)
    if not all(map(math.isfinite, values)):
        raise InputError("a value is not finite", "Give finite numbers.", key)
    if min(values, default=lowest) < lowest:
        raise InputError(f"{min(values):g} is negative", "Give 0 or more.", key)
