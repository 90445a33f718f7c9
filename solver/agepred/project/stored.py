"""Keeping the results of long work in the project, and knowing when they are out of date.

A new field of a result needs only a default. To rename, reshape or remove one, append a function
to `MIGRATIONS` in the result's top class. It takes the JSON of one version and returns that of the
next, so a result's version is one more than the number of its migrations::

    @dataclass(frozen=True)
    class Sweep:
        MIGRATIONS: ClassVar[Migrations] = (_axes_by_name,)
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

from agepred.errors import InputError
from agepred.project.plain import to_plain
from agepred.project.schema import BASELINE, Project, SavedAnalysis
from agepred.project.stored_json import decode, encode

Migrations: TypeAlias = tuple[Callable[[dict[str, Any]], dict[str, Any]], ...]
Outcome = TypeVar("Outcome")

_BASIS = "depends_on"
_VERSION = "version"  # absent in AgePred 1.0, which wrote version 1
# Format 1's digest lists these in this order, and must never change.
_LISTED = ("model", "parameters", "inputs", "events", "run")
# No number depends on these. Any other key of the project, present or future, is in the digest.
_IGNORED = (
    *("title", "notes", "question", "time_unit", "prey_name", "predator_name", "sliders", "labels"),
    *("start_year", "counts", "age_counts", "scenarios", "analyses"),
)
_DATA_KEYS = ("values", "matrix", "by_age", "by_stage")  # beside these, `source` is a credit


@dataclass(frozen=True)
class Stored(Generic[Outcome]):
    outcome: Outcome
    stale: bool


def fingerprint(
    project: Project,
    scenarios: Iterable[str] = (BASELINE,),
    *,
    counts: bool = False,
    forecast: bool = False,
) -> str:
    """A digest of what those scenarios' numbers depend on: not titles, notes or slider ranges.

    It is "" if one of them no longer exists. An analysis of `counts` runs for as long as they do,
    so it depends on them in place of the run's settings. A `forecast` from them depends on the
    extinction threshold too.
    """
    parts: list[Any] = [project.start_year, project.counts] if counts else []
    if counts and project.age_counts:
        parts.append(project.age_counts)
    for name in scenarios:
        if name not in project.scenario_names:
            return ""
        flat = project.for_scenario(name)
        events = [replace(event, name="") for event in flat.events]
        parts.append([flat.model, flat.parameters, flat.inputs, events, counts or flat.run])
        if forecast and flat.run.extinction_threshold:
            parts.append(flat.run.extinction_threshold)
        stated = to_plain(replace(flat, counts=(), age_counts=(), analyses=(), inputs={}))
        if rest := {key: item for key, item in stated.items() if key not in _LISTED + _IGNORED}:
            parts.append(rest)
    text = json.dumps(_essence(to_plain(parts)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _essence(plain: Any) -> Any:
    """Without credits or labels, and with 2 the same as 2.0, as it is once saved and opened."""
    if isinstance(plain, dict):
        words = ("label", "unit", "source") if plain.keys() & _DATA_KEYS else ("label", "unit")
        kept = (key for key, item in plain.items() if not (key in words and isinstance(item, str)))
        return {key: _essence(plain[key]) for key in kept}
    if isinstance(plain, list):
        return [_essence(item) for item in plain]
    return float(plain) if isinstance(plain, int) else plain


def _fingerprint_of(project: Project, kind: str, scenarios: list[str], counts: bool) -> str:
    """Whatever uses the counts, other than to fit them, goes on from the last."""
    return fingerprint(project, scenarios, counts=counts, forecast=counts and kind != "fit")


def record(
    project: Project,
    kind: str,
    outcome: Any,
    scenarios: Iterable[str] = (BASELINE,),
    *,
    counts: bool = False,
) -> SavedAnalysis:
    """`project` is the one that the outcome was computed from. An outcome holds its settings."""
    names = list(scenarios)
    return SavedAnalysis(
        kind,
        _fingerprint_of(project, kind, names, counts),
        {_BASIS: {"scenarios": names, "counts": counts}, _VERSION: len(_migrations(outcome)) + 1},
        json.dumps(encode(outcome), separators=(",", ":")),
    )


def store(project: Project, saved: SavedAnalysis) -> Project:
    """The project with this in place of any earlier analysis of its kind."""
    return replace(project, analyses=(*discard(project, saved.kind).analyses, saved))


def discard(project: Project, kind: str) -> Project:
    return replace(project, analyses=tuple(old for old in project.analyses if old.kind != kind))


def find(project: Project, kind: str) -> SavedAnalysis | None:
    return next((saved for saved in project.analyses if saved.kind == kind), None)


def is_stale(project: Project, saved: SavedAnalysis) -> bool:
    basis = saved.settings.get(_BASIS)
    if not isinstance(basis, dict) or not isinstance(basis.get("scenarios"), list):
        return True
    now = _fingerprint_of(project, saved.kind, basis["scenarios"], bool(basis.get("counts")))
    return not now or now != saved.fingerprint


def fetch(project: Project, kind: str, form: type[Outcome]) -> Stored[Outcome] | None:
    """None if there is none. Raises InputError if it is damaged, or from a newer AgePred."""
    if (saved := find(project, kind)) is None:
        return None
    version, migrations = saved.settings.get(_VERSION, 1), _migrations(form)
    if isinstance(version, int) and version > len(migrations) + 1:
        cause = f"the saved {kind} was made by a newer AgePred"
        raise InputError(cause, "Install that, or run it again.", "analyses", project.file)
    try:
        plain = json.loads(saved.outcome)
        for migrate in migrations[range(1, len(migrations) + 2).index(version) :]:
            plain = migrate(plain)
        outcome = decode(form, plain)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        cause = f"the saved {kind} cannot be read"
        raise InputError(cause, "Run it again.", "analyses", project.file) from None
    return Stored(outcome, is_stale(project, saved))


def _migrations(result: Any) -> Migrations:
    return getattr(result, "MIGRATIONS", ())
