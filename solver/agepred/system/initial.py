"""Initial populations: how many there are, how old they get, and headcounts given a shape."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from agepred import limits
from agepred.arrays import Array
from agepred.errors import InputError
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, factored, name, number, substitute
from agepred.formulas.panels import OLDEST, age_edges, gauss_nodes, resolve
from agepred.system.domain import describe_fault, slices
from agepred.system.inputs import Scope, to_expression


@dataclass(frozen=True)
class InitialDistribution:
    """An initial density, integrated over any positions."""

    age_edges: Array  # panels that resolve it; just [0, 1] without ages
    older: Array  # the number beyond each edge
    breaks: Array
    position_edges: Array  # likewise; just [0, 1] without positions
    finest: float  # the scale of its sharpest detail in age

    @property
    def total(self) -> float:
        return float(self.older[0])

    def age_beyond(self, share: float) -> float:
        """An age that no more than that share of the animals exceed."""
        return age_beyond(self.age_edges, self.older, share)


def age_beyond(edges: Array, older: Array, share: float) -> float:
    """`older` is the amount beyond each of those ages."""
    allowed = share * older.item(0)
    edge = int((older <= allowed).argmax())
    if edge == 0:
        return 0.0
    young, old = edges[edge - 1 : edge + 1].tolist()
    many, few = older[edge - 1 : edge + 1].tolist()
    if few <= 0:
        return float(old)
    # Tails that fall faster than exponentially lie above this chord, hence the margin.
    way = math.log(many / allowed) / (math.log(many) - math.log(few))
    return float(young + (old - young) * min(1.0, way + 0.15))


@lru_cache(maxsize=1024)
def initial_distribution(
    density: Expr, age: str | None, max_age: float, length: float | None
) -> InitialDistribution:
    """Raises InputError unless the density is non-negative with a finite total."""
    # A headcount's shape has been surveyed already, in `a`, and a slider on it changes none of it.
    factor, shape = factored(density)
    with suppress(InputError):  # a fault is described in the density's own terms
        shape = substitute(shape, {age: name("a")}) if age else shape
        found = _surveyed(shape, age and "a", max_age, length)
        if 0 < factor * found.total <= limits.LARGEST_POPULATION:
            return replace(found, older=factor * found.older)
    return _surveyed(density, age, max_age, length)


@lru_cache(maxsize=256)
def _surveyed(
    density: Expr, age: str | None, max_age: float, length: float | None
) -> InitialDistribution:
    unit = np.array([0.0, 1.0])
    ages = age_edges(max_age) if age else unit
    if density.op == "curve" and density.args[0] == name("a"):  # its pieces are polynomials
        knots = density.value.knots
        ages = np.union1d(ages, knots[(knots > 0) & (knots < ages[-1])])
    positions, weights, position_edges = np.zeros(1), np.ones(1), unit
    exprs = [density]
    if length:
        along = slices(density, age, np.minimum(max_age / 2, [0.01, 0.3, 1, 3, 10, 100]))
        position_edges = resolve(along, "x", np.linspace(0, length, 9)).edges
        positions, weights = (part.ravel() for part in gauss_nodes(position_edges, 8))
        exprs = slices(density, "x", positions[:: max(1, len(positions) // 16)])
    panels = resolve(exprs, age or "a", ages)
    if length:
        nodes, node_weights = gauss_nodes(panels.edges, 8)
        where = {age or "a": nodes[..., None], "x": positions}
        values = evaluate(density, **where)
        parts = (np.nan_to_num(values).clip(0, 1e150) @ weights * node_weights).sum(axis=-1)
    else:
        where, values, parts = {age or "a": panels.points}, panels.values[0], panels.integrals[0]
    older = np.append(parts[::-1].cumsum()[::-1], 0.0)
    if not (values.min() >= 0 and values.max() < 1e150):
        # Far beyond the last animal, a product such as a^40 exp(-a) overflows harmlessly.
        remote = panels.edges[:-1] > 20 * panels.edges[np.argmax(older <= 1e-30 * older[0])]
        values = np.where(np.isnan(values).T & remote & (older[0] > 0), 0.0, values.T).T
        if fault := describe_fault(values, {k: v for k, v in where.items() if k in density.names}):
            raise InputError(f"the starting population {fault}", _remedy(age, max_age))
    if age and max_age >= OLDEST and parts[-1] > 1e-6 * older[0]:
        raise InputError(
            "the density does not fall off with age, so the number of animals is infinite",
            "Use one that does, such as 10*exp(-a); or set a maximum age; or give { total = ... }.",
        )
    if older[0] > limits.LARGEST_POPULATION:
        cause = f"there are {older[0]:.3g} animals and the limit is {limits.LARGEST_POPULATION:g}"
        raise InputError(cause, "Count them in larger units.")
    return InitialDistribution(panels.edges, older, panels.breaks, position_edges, panels.finest)


def _remedy(age: str | None, max_age: float) -> str:
    if age is None:
        return "Give 0 or more."
    return "Wrap it in max(..., 0)" + (" or set a maximum age." if max_age >= OLDEST else ".")


def scaled_to(
    total: float, shape: Expr, age: str | None, max_age: float, length: float | None
) -> Expr:
    """The density with that shape and that many animals."""
    size = initial_distribution(shape, age, max_age, length).total
    if size == 0 and total > 0:
        raise InputError("the shape is 0 everywhere", "Give it some height.")
    return number(total / size if size else 0) * shape


def headcount(value: float | str, scope: Scope) -> float:
    return checked_headcount(to_expression(value, scope))


def checked_headcount(expr: Expr) -> float:
    if expr.op != "number" or not 0 <= expr.value <= limits.LARGEST_POPULATION:
        remedy = f"Give a fixed number from 0 to {limits.LARGEST_POPULATION:g}."
        raise InputError(f"{expr!r:.24} is not a number of animals", remedy)
    return float(expr.value)


def in_age(expr: Expr, age: str) -> Expr:
    """A function of `a`, as a function of that species' own age variable."""
    return substitute(expr, {"a": name(age)})
