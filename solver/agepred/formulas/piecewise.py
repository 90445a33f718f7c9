"""Piecewise polynomials: what tables and drawn curves become."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np

from agepred.arrays import Array

Interpolation = Literal["step", "linear", "smooth"]


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Piece i starts at knots[i] and is the sum of coefficients[i, k] (z - knots[i])^k.

    Below the first knot the first value holds; the last piece runs on for ever.
    """

    knots: Array
    coefficients: Array
    breaks: Array  # the knots at which it is not smooth

    def __call__(self, points: Any) -> Any:
        points = np.maximum(points, self.knots[0])
        piece = np.searchsorted(self.knots, points, side="right") - 1
        offset = points - self.knots[piece]
        value, *lower = self.coefficients.T[::-1].take(piece, axis=1)
        for coefficient in lower:
            value = value * offset + coefficient
        return value


def interpolate(
    points: Sequence[float] | Array, values: Sequence[float] | Array, how: Interpolation
) -> Piecewise:
    """The curve through the points, level beyond both ends and never outside their range."""
    # Adding 0 turns -0.0 into 0.0, as `number` does.
    knots, heights = ((np.asarray(part, dtype=float) + 0.0).tobytes() for part in (points, values))
    key = knots, heights, how
    return _EXISTING.get(key) or _EXISTING.setdefault(key, _interpolate(*key))


# The same curve again is the same expression, for as long as anything remembers the first.
_EXISTING: WeakValueDictionary[tuple[bytes, bytes, str], Piecewise] = WeakValueDictionary()


def _interpolate(points: bytes, values: bytes, how: Interpolation) -> Piecewise:
    knots, heights = np.frombuffer(points), np.frombuffer(values)
    if how == "step" or len(knots) == 1:
        return Piecewise(knots, heights[:, None], knots[1:][np.diff(heights) != 0])
    widths = np.diff(knots)
    secants = np.diff(heights) / widths
    if how == "linear" or len(knots) == 2:
        slopes = np.append(secants, 0.0)
        bends = np.diff(slopes, prepend=0.0) != 0
        return Piecewise(knots, np.column_stack([heights, slopes]), knots[bends])
    slopes = _monotone_slopes(widths, secants)
    coefficients = np.zeros((len(knots), 4))
    coefficients[:, 0] = heights
    coefficients[:-1, 1] = slopes[:-1]
    coefficients[:-1, 2] = (3 * secants - 2 * slopes[:-1] - slopes[1:]) / widths
    coefficients[:-1, 3] = (slopes[:-1] + slopes[1:] - 2 * secants) / widths**2
    return Piecewise(knots, coefficients, knots)


def _monotone_slopes(widths: Array, secants: Array) -> Array:
    """PCHIP's weighted harmonic means. SciPy has them, but importing it would slow every run."""
    before, after = secants[:-1], secants[1:]
    early, late = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    inner = np.divide(
        (early + late) * before * after,
        early * after + late * before,
        out=np.zeros_like(before),
        where=before * after > 0,
    )
    return np.concatenate([secants[:1], inner, secants[-1:]])
