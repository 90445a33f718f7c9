"""One scenario's inputs as expressions, with its parameters, series and measures filled in."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from agepred import limits
from agepred.errors import InputError
from agepred.formulas.expression import Expr, name, number
from agepred.model.declaration import Input
from agepred.project.declaring import model_of
from agepred.project.events import ChangeParameters
from agepred.project.inputs import Curve, Factor, Headcount, InputValue
from agepred.project.schema import Project
from agepred.system.inputs import (
    in_context,
    may_use_animals,
    own_variables,
    state_variables,
)
from agepred.system.periods import ParameterPeriods, Varying


@dataclass(slots=True)
class _Naming:
    """A class, since contextlib's generators are slow for something entered for every input."""

    place: Callable[[InputError, Input], InputError]
    entry: Input

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise self.place(error, self.entry) from None


class ScenarioInputs:
    """A community's expressions call age `a`, and a predator's `y`, until they are bound."""

    def __init__(self, project: Project, varying: Varying) -> None:
        self.project, self.model = project, model_of(project)
        self.periods = ParameterPeriods(project)
        self.parameters = {key: number(value) for key, value in project.parameters.items()}
        self._varying = varying
        self._varying_parameters = {k: v for k, v in varying.items() if k in self.parameters}
        self.series: dict[str, Expr] = {}
        # The totals, and each measure once it has been written out.
        self.animals = state_variables(self.model)
        for key in (*self.model.measures, *self.model.series):
            del self.animals[key]
        for key in self.model.series:
            expr = self.expression(self.model.input(f"series.{key}"))
            self.series[key] = varying[key](expr) if key in varying else expr

    def usual(self, *, mean_series: bool) -> "ScenarioInputs":
        """The same without changes of parameter and good or bad years, which a stable start, a
        capacity and stated kills do not go by. A table of many years may be replaced by its mean.
        """
        project = self.project
        events = tuple(e for e in project.events if not isinstance(e, ChangeParameters))
        means = {}
        for key in self.model.series if mean_series else ():
            table = project.inputs.get(f"series.{key}")
            if isinstance(table, Curve) and table.points[-1] - table.points[0] >= 1:
                means[f"series.{key}"] = _mean(table)
        if not (means or self._varying or len(events) < len(project.events)):
            return self
        return ScenarioInputs(replace(project, events=events).with_inputs(means), {})

    def given(self, entry: Input) -> InputValue | None:
        return self.project.inputs.get(entry.key, entry.default)

    def value(self, entry: Input) -> InputValue:
        value = self.given(entry)
        if value is None:
            example = self.model.starter.get(entry.key)
            remedy = f"Add it, for instance {example!r}." if example else f"Add it. {entry.help}"
            raise InputError("this input is missing", remedy)
        return in_context(value, entry, self.model)

    def scope(self, entry: Input) -> dict[str, Expr]:
        scope = {**self.parameters, **own_variables(self.model, entry.key)}
        if entry.role not in ("extent", "initial"):
            scope |= self.series
        return scope | self.animals if may_use_animals(entry) else scope

    def expression(self, entry: Input, value: Factor | None = None) -> Expr:
        """That input, or a `value` within it. Starting populations and matrices are not one."""
        with self.at(entry):
            given = self.value(entry) if value is None else value
            if isinstance(given, (float, int)):
                expr = number(given)
            elif isinstance(given, (Headcount, tuple)):
                raise InputError("only a starting population has a total", "Give a rate.")
            else:
                varying = {} if entry.role == "extent" else self._varying_parameters
                expr = self.periods.follow(given, self.scope(entry), varying)
            if entry.role == "extent":
                return _extent(expr)
            vary = self._varying.get(f"inputs.{entry.key}")
            if vary is None and entry.key not in self.parameters:
                vary = self._varying.get(entry.key)
            return vary(expr) if vary else expr

    def event_scope(self) -> dict[str, Expr]:
        return self.parameters | self.series | self.animals | {"t": name("t")}

    def at(self, entry: Input) -> "_Naming":
        """Names the input in any InputError, and explains a name that it may not use."""
        return _Naming(self._placed, entry)

    def _placed(self, error: InputError, entry: Input) -> InputError:
        word = error.cause.removeprefix("unknown name '").removesuffix("'")
        model = self.model
        if word in model.series and entry.role == "series":
            error.cause = f"the series '{word}' is not defined before this one"
            error.remedy = "A series may use only those listed above it."
        elif word in (*model.species, *model.measures, *model.series):
            what = "time" if word in model.series else "the numbers of animals"
            error.cause = f"'{word}' is not available: this cannot vary with {what}"
            error.remedy = "Use numbers and parameters in its place."
        elif error.cause.startswith("'a' is not") and entry.ages:
            error.cause = f"{entry.ages[0]} have stages, not ages"
            error.remedy = "Give a value for each stage, as in { by_stage = [0.5, 0.1] }."
        elif self.project.is_community and error.cause.startswith(("'prey' ", "'predators' ")):
            error.cause = f"there is no population {error.cause.split()[0]}"
        return error.locate(model.place(entry.key))


def _mean(table: Curve) -> float:
    """Over the table's own years, so that it does not depend on the length of the run."""
    points, values = np.array(table.points), np.array(table.values)
    if table.interpolation == "step":  # the last value counts for one time unit
        return float(np.average(values, weights=np.diff(points, append=points[-1] + 1)))
    return float(np.trapezoid(values, points) / (points[-1] - points[0]))


def _extent(expr: Expr) -> Expr:
    if expr.op != "number":
        raise InputError("this cannot change during a run", "Keep its parameters out of events.")
    if not limits.SHORTEST_SPAN <= expr.value <= limits.LONGEST_SPAN:
        remedy = f"Give {limits.SHORTEST_SPAN:g} to {limits.LONGEST_SPAN:g}."
        raise InputError(f"{expr.value:g} is out of range", remedy)
    return expr
