"""When events happen, and inputs that follow their changes of parameter."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from agepred import limits
from agepred.errors import InputError
from agepred.formulas.expression import ZERO, Expr, apply, curve, name, number, total
from agepred.formulas.piecewise import interpolate
from agepred.project.events import ChangeParameters, Event, Timed
from agepred.project.inputs import Factor, Product
from agepred.project.schema import Project
from agepred.system.inputs import Scope, to_expression

Varying: TypeAlias = Mapping[str, Callable[[Expr], Expr]]


def rounded(time: float) -> float:
    """So that times meant to coincide do."""
    return float(f"{time:.14g}")


def occurrences(event: Timed, duration: float) -> list[float]:
    """When the event happens within the run."""
    start = float(event.start) + 0.0  # never -0.0
    end = min(duration, math.inf if event.until is None else event.until) * (1 + 1e-12)
    if start > end:
        return []
    if event.every is None:
        return [min(start if event.date is None else rounded(start), float(duration))]
    count = math.floor((end - start) / event.every) + 1
    if count > limits.EVENT_OCCURRENCES:
        cause = f"it would happen {count} times and the limit is {limits.EVENT_OCCURRENCES}"
        raise InputError(cause, "Repeat it less often, or use a continuous harvest.")
    return list(_repeats(start, float(event.every), count, float(duration)))


@lru_cache(maxsize=64)
def _repeats(start: float, every: float, count: int, duration: float) -> tuple[float, ...]:
    return tuple(min(rounded(start + k * every), duration) for k in range(count))


def event_key(place: int, event: Event) -> str:
    return f"events[{place}]" + (f" ({event.name!r})" if event.name else "")


class ParameterPeriods:
    """The run, cut at every start and end of a change of parameters."""

    def __init__(self, project: Project) -> None:
        duration = project.run.duration
        spans = []
        for place, event in enumerate(project.events, 1):
            if isinstance(event, ChangeParameters):
                try:
                    times = occurrences(event, duration)
                except InputError as error:
                    raise error.locate(f"{event_key(place, event)}.every") from None
                lasts = event.lasts or math.inf
                spans += [(time, rounded(time + lasts), event.parameters) for time in times]
        spans.sort(key=lambda span: span[0])  # where changes overlap, the later start wins
        self.starts = sorted({0.0, *(t for span in spans for t in span[:2] if t <= duration)})
        changes: list[dict[str, float]] = [{} for _ in self.starts]
        for start, stop, values in spans:
            for period in range(*np.searchsorted(self.starts, [start, stop])):
                changes[period].update(values)
        self._periods: dict[tuple[tuple[str, float], ...], list[int]] = {}
        for period, change in enumerate(changes):
            self._periods.setdefault(tuple(sorted(change.items())), []).append(period)
        self._switches: dict[tuple[int, ...], Expr] = {}

    def follow(self, value: Factor | Product, scope: Scope, varying: Varying | None = None) -> Expr:
        """Each version of an input, switched on for its periods.

        Switching whole versions keeps each a plain function of age, which the engine tabulates.
        `varying` maps the value that a parameter has in a period to the one to use.
        """
        if not (varying or any(self._periods)):
            return to_expression(value, scope)
        versions: dict[Expr, list[int]] = {}
        for change, periods in self._periods.items():
            values = {**scope, **{key: number(changed) for key, changed in change}}
            values |= {key: vary(values[key]) for key, vary in (varying or {}).items()}
            versions.setdefault(to_expression(value, values), []).extend(periods)
        if len(versions) == 1:
            return next(iter(versions))
        return total(
            apply("where", self._switch(tuple(sorted(periods))), expr, ZERO)
            for expr, periods in versions.items()
        )

    def _switch(self, periods: tuple[int, ...]) -> Expr:
        if periods not in self._switches:
            active = np.zeros(len(self.starts))
            active[list(periods)] = 1
            self._switches[periods] = curve(interpolate(self.starts, active, "step"), name("t"))
        return self._switches[periods]
