"""Fixed points of a year's map, and the growth of the rare, each by Newton's method."""

import math
from collections.abc import Sequence

import numpy as np

from agepred.analysis.equilibria.groups import Group
from agepred.analysis.equilibria.stability import RARE
from agepred.analysis.equilibria.yearly.year_map import Jacobian, YearMap
from agepred.arrays import Array

_LEAST_SHARE = 1e-12  # of the arrivals, so that no ratio of two of them is undefined


def fixed_point(
    year: YearMap, state: Array, units: Sequence[Group], reach: float, known: Sequence[Array] = ()
) -> Array | None:
    """None if a total would move by more than a factor exp(reach), or it heads for one `known`.

    Each unit's change is taken per head, so that its absence is no root to be drawn to.
    """
    present = tuple(key for unit in units for key in unit)
    there, free = year.joining([present])[0] > 0, year.entries(present)
    joining = year.joining(units)
    counting, members = (joining @ year.counting)[:, free], joining[:, year.owner[free]]
    start, size, slopes = year.counting @ state, math.inf, None
    for _ in range(30):
        if slopes is None or size > 1e-3:
            slopes = Jacobian(year, state, present, order=1)
        residual = (year(state) - state)[free] / slopes.scale
        if not np.isfinite(residual).all():
            return None
        shares = counting * slopes.scale / (counting @ state[free])[:, None]
        if (step := _step(slopes, residual, members * residual, shares)) is None:
            return None
        size, before = float(np.abs(step).sum()), size
        changes = (year.counting[:, free] @ step)[there]
        shrink = 1 / max(1.0, changes.max() / 2, -changes.min() / 0.75)
        state = state.copy()
        state[free] = (state[free] + shrink * step * slopes.scale).clip(0)
        totals = (year.counting @ state)[there]
        if not np.abs(np.log(totals / start[there])).max() <= reach:
            return None
        if size < 1e-10 or before / 2 < size < 1e-8:  # the second is as far as rounding allows
            return state if ((year.counting @ year(state))[~there] <= RARE).all() else None
        if size < 0.1 and any(np.allclose(totals, (year.counting @ x)[there], 1e-3) for x in known):
            return None
    return None


def _step(slopes: Jacobian, residual: Array, by_unit: Array, shares: Array) -> Array | None:
    size = len(residual)
    if slopes.dense:
        try:
            step = np.linalg.solve(np.eye(size) + by_unit.T @ shares - slopes.matrix, residual)
        except np.linalg.LinAlgError:
            return None
    else:
        from scipy.sparse.linalg import LinearOperator, gmres

        def times(vector: Array) -> Array:
            return vector + (shares @ vector) @ by_unit - slopes.times(vector)

        operator = LinearOperator((size, size), times, dtype=float)
        step = gmres(operator, residual, rtol=1e-4, atol=1e-14, restart=120, maxiter=1)[0]
    return np.asarray(step, dtype=float) if np.isfinite(step).all() else None


def arrivals(
    year: YearMap, residents: Array, group: Group, start: Array | None = None
) -> tuple[float, float, Array]:
    """The factor by which a few of that group grow in a year, its error, and the whole state.

    Births may depend on the ratio of the sexes, however rare they are. The map is then homogeneous
    but not linear, so its Jacobian and that matrix's leading vector are found in turn.
    """
    free, counting = year.entries(group), year.joining([group])[0] @ year.counting
    state = year.settled([group], np.full((1, 1), RARE), 1 if start is not None else 6, residents)
    state, factor, error = state[0][0], math.nan, math.inf
    if start is not None:
        state[free] = start[free]
    for _ in range(25):
        sizes = year.totals(state)
        slopes = Jacobian(year, state, group, {k: max(sizes[k], 1e-3 * RARE) for k in group})
        values, vectors, _ = slopes.spectrum(state[free] / slopes.scale)
        if not abs(leading := values[np.argmax(values.real)]) > 1e-12:
            return abs(leading), 0.0, state
        mix = np.abs(vectors[:, np.argmax(values.real)]) * slopes.scale
        if (whole := counting[free] @ mix) > 0:
            state = state.copy()
            state[free] = RARE * mix / whole + _LEAST_SHARE * state[free]
        after = year(state)
        factor = float(counting @ after / (counting @ state))
        before, error = error, float(np.abs(after - factor * state)[free].sum() / RARE)
        if error < 1e-9 * factor or before / 2 < error < 1e-6 * factor:
            break
    return factor, error + 1e-12 * factor, state
