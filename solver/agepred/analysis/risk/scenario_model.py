"""One scenario's equations for any replicate, with variables for what is drawn each year.

While a system is compiled, each such variable is a level curve in time, a placeholder. So starting
numbers and checks see an ordinary year, and one compilation serves every sequence of years.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property, partial

import numpy as np

from agepred.analysis.places import find_place, list_places
from agepred.analysis.risk.draws import Draws
from agepred.analysis.risk.matrices import drawn_matrices, matrix_variable
from agepred.analysis.risk.series import SeriesFuture
from agepred.analysis.variables import with_values
from agepred.arrays import Array
from agepred.errors import InputError, suggest
from agepred.formulas.expression import ONE, Expr, apply, curve, name, number, rebuild, walk
from agepred.formulas.expression import substitute as substituted
from agepred.formulas.piecewise import Piecewise, interpolate
from agepred.project.declaring import model_of
from agepred.project.schema import Project
from agepred.solvers.stochastic.conditions import Conditions
from agepred.solvers.stochastic.stacking import rewritten
from agepred.system.compiling import compile_system
from agepred.system.equations import System

_INPUT = "inputs."
_FIXED_ROLES = ("initial", "extent", "response", "measure", "series")
_Change = Callable[[Expr], Expr]


def yearly_choices(project: Project) -> dict[str, str]:
    """The label of everything that good and bad years can multiply, by its name."""
    model = model_of(project)
    rates = {
        (_INPUT + entry.key if entry.key in project.parameters else entry.key): entry.label
        for entry in model.inputs
        if entry.role not in _FIXED_ROLES
        and not (
            project.is_community and (entry.key not in project.inputs or ".young." in entry.key)
        )
    }
    parameters = {key: getattr(project.labels.get(key), "label", "") for key in project.parameters}
    series = {key: project.species_label(key) for key in project.series}
    return rates | {key: label or key for key, label in parameters.items()} | series


def yearly_key(project: Project, given: str) -> str:
    """What `compile_system` knows it by."""
    if given in project.parameters or given in project.series:
        return given
    place = find_place(project, given.removeprefix(_INPUT))
    if place and place.key in model_of(project).by_key and place.role not in _FIXED_ROLES:
        return _INPUT + place.key
    if place:
        remedy = "Make it an uncertain value, or vary a whole rate or a parameter in one."
        raise InputError(f"{given} cannot vary from year to year", remedy, "years")
    remedy = suggest(given, yearly_choices(project))
    raise InputError(f"there is no parameter or rate {given!r}", remedy, "years")


def is_survival(key: str) -> bool:
    """Its good and bad years multiply the death rate, which keeps it below 1."""
    return key.startswith(_INPUT) and key.endswith(".survival")


def factor_variable(place: int) -> str:
    return f"factor:{place}"


def _shift_variable(series: str) -> str:
    return f"shift:{series}"


@dataclass(frozen=True)
class ScenarioModel:
    """One scenario. A value v drawn for the baseline is `offset + factor × v` here."""

    project: Project
    conversions: dict[str, tuple[float, float]]  # offset and factor, by variable
    yearly: tuple[str, ...] = ()  # the key of each of the settings' good and bad years
    futures: dict[str, SeriesFuture] = field(default_factory=dict)
    baseline: Project | None = None  # given if observed matrices are to be drawn
    today: float | None = None  # events up to then are history, but for `own_events` on that day
    own_events: tuple[str, ...] = ()  # their keys

    def __getstate__(self) -> dict[str, object]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def system(self, values: Mapping[str, float]) -> System:
        """The yearly variables stay free. Raises InputError if what was drawn is impossible."""
        return self._compiled(values) if values else self._usual

    @cached_property
    def _usual(self) -> System:
        return self._compiled({})

    def _compiled(self, values: Mapping[str, float]) -> System:
        own = {k: self.conversions[k][0] + self.conversions[k][1] * v for k, v in values.items()}
        project = with_values(self.project, own)
        variation = _Variation(self.yearly, self.futures, self._shares)
        system = compile_system(project, varying=variation.changes)
        if self.baseline:
            shared = {k: vary for k, vary in variation.changes.items() if not k.startswith(_INPUT)}
            system = drawn_matrices(system, project, self.baseline, shared)
        if variation.changes:
            system = rewritten(system, variation.freed)
        if self.today is None:
            return system
        events = tuple(
            event
            for event in system.interventions
            if event.time > self.today + (-1e-9 if event.key.startswith(self.own_events) else 1e-9)
        )
        return replace(system, interventions=events)

    @cached_property
    def _shares(self) -> tuple[str, ...]:
        """The inputs that good and bad years might take above 1."""
        if not (self.project.is_community and (self.yearly or self.futures)):
            return ()
        return tuple(
            share.key
            for share in list_places(self.project)
            if share.highest == 1 and share.role != "matrix" and share.key in self.project.inputs
        )

    def conditions(self, draws: Draws, rows: Sequence[int]) -> Conditions:
        settings, yearly = draws.settings, dict[str, Array]()
        for place, (entry, key) in enumerate(zip(settings.years, self.yearly, strict=True)):
            yearly[factor_variable(place)] = draws.factors(rows, entry, is_survival(key))
        for key, future in self.futures.items():
            if future.kind == "past":
                yearly[_shift_variable(key)] = future.shifts(draws.uniform(rows, "past years"))
        for key, population in self.project.populations.items() if self.baseline else ():
            if count := len(population.observed):
                yearly[matrix_variable(key)] = np.floor(count * draws.uniform(rows, "matrices"))
        missed = model_of(self.project).species if settings.take_error else ()
        return Conditions(
            keys=draws.keys(rows) if settings.whole_animals else None,
            year_length=settings.year_length,
            yearly=yearly,
            shocks=draws.shocks(rows),
            count_factors=draws.errors(rows, "count", settings.count_error)
            if settings.count_error
            else None,
            count_lag=settings.count_lag,
            take_factors={k: draws.errors(rows, f"take {k}", settings.take_error) for k in missed},
        )


class _Variation:
    """`changes` put in the placeholders, and `freed` turns them into their variables."""

    def __init__(
        self, yearly: Sequence[str], futures: Mapping[str, SeriesFuture], shares: Sequence[str]
    ) -> None:
        self._variables: dict[Piecewise, str] = {}
        steps: dict[str, list[_Change]] = {}
        for key, future in futures.items():
            shift = self._placeholder(_shift_variable(key), 0.0)
            steps[key] = [partial(_continued, future, shift)]
        for place, key in enumerate(yearly):
            factor = self._placeholder(factor_variable(place), 1.0)
            steps.setdefault(key, []).append(partial(_varied, is_survival(key), factor))
        for key in shares:
            steps.setdefault(_INPUT + key, []).append(self._capped)
        self.changes = {key: partial(_in_turn, changes) for key, changes in steps.items()}
        self.freed = cache(self._freed)

    def _placeholder(self, variable: str, ordinary: float) -> Expr:
        # Equal curves are one object, so each has its knot elsewhere.
        level = interpolate([-len(self._variables)], [ordinary], "step")
        self._variables[level] = variable
        return curve(level, name("t"))

    def _capped(self, share: Expr) -> Expr:
        varies = any(node.op == "curve" and node.value in self._variables for node in walk(share))
        return apply("min", share, ONE) if varies and share.op != "^" else share

    def _freed(self, expr: Expr) -> Expr:
        if expr.op == "curve" and (variable := self._variables.get(expr.value)):
            return name(variable)
        return rebuild(expr, self.freed) if expr.args and "t" in expr.names else expr


def _in_turn(changes: Sequence[_Change], expr: Expr) -> Expr:
    for change in changes:
        expr = change(expr)
    return expr


def _varied(survival: bool, factor: Expr, expr: Expr) -> Expr:
    return apply("^", apply("min", expr, ONE), factor) if survival else expr * factor


def _continued(future: SeriesFuture, shift: Expr, series: Expr) -> Expr:
    if future.kind == "past":
        return substituted(series, {"t": name("t") + shift})
    return apply("where", apply("<", name("t"), number(future.start)), series, number(future.mean))
