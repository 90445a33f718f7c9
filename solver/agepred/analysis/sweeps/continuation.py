"""First guesses at the equilibria all over a map, from searches at a lattice of its points.

The lattice depends on the map's shape alone, so no point depends on which were done before it.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from agepred.analysis.equilibria.stability import present_in

Place = tuple[int, ...]
Equilibria = list[dict[str, float]]  # the totals of each, as the equations have them

# Along each axis, the lattice has at least this many gaps, each of at most this many steps.
_GAPS = 7


def lattice_of(shape: tuple[int, ...]) -> list[list[int]]:
    """Its places along each axis."""
    gaps = [min(count - 1, max(_GAPS, math.ceil((count - 1) / _GAPS))) for count in shape]
    return [
        [step * (count - 1) // own for step in range(own + 1)]
        for count, own in zip(shape, gaps, strict=True)
    ]


@dataclass(frozen=True)
class Guesses:
    lattice: list[list[int]]
    found: Mapping[Place, Equilibria]  # where a search was possible

    def at(self, place: Place) -> Equilibria:
        """Interpolated in logs. There are none unless the same populations live together at
        every corner, since an equilibrium otherwise appears or vanishes somewhere between.
        """
        corners = [
            (self.found.get(tuple(end for end, _ in corner), []), math.prod(w for _, w in corner))
            for corner in product(*map(_either_side, self.lattice, place))
        ]
        if len({tuple(map(present_in, found)) for found, _ in corners}) > 1:
            return []
        return [
            {
                key: math.prod(found[row][key] ** weight for found, weight in corners)
                if key in present_in(first)
                else total
                for key, total in first.items()
            }
            for row, first in enumerate(corners[0][0])
        ]


def _either_side(places: list[int], place: int) -> list[tuple[int, float]]:
    """With the weight of each."""
    after = min(bisect_right(places, place), len(places) - 1)
    low, high = places[after - 1 : after + 1]
    way = (place - low) / (high - low)
    return [(low, 1 - way), (high, way)]
