"""What happens on a birth date: the young are born, and stages are multiplied by their matrix."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ONE, ZERO, over
from agepred.solvers.stochastic.batch import FINITE, Batch
from agepred.solvers.stochastic.evaluation import Quantity, weighted_sum
from agepred.solvers.stochastic.grid import Part
from agepred.solvers.stochastic.state import PopulationState
from agepred.system.equations import Breeding

_PRINTED_ROUNDING = 1.001  # published columns add up to 1.0001

_Values = Mapping[Quantity, Array]


class BirthDate:
    """`names` are the populations whose date it is."""

    def __init__(self, batch: Batch, names: Sequence[str]) -> None:
        self._batch = batch
        states = (batch.states[name] for name in names)
        self._parents = [(s, own) for s in states if (own := s.population.breeding)]
        needed = (quantity for parents in self._parents for quantity in _needed(*parents))
        self._needed = tuple(dict.fromkeys(needed))

    def happen(self) -> None:
        """All from the same state."""
        batch = self._batch
        values = dict(zip(self._needed, batch.evaluate(self._needed, Part.BEFORE), strict=True))
        expected = {
            state.name: np.zeros((1 if state.growing else state.count, batch.size))
            for state, _ in self._parents
        }
        for state, breeding in self._parents:
            _add_young(expected, state, breeding, values)
        for state, breeding in self._parents:
            if breeding.transitions:
                state.numbers = _next_stages(batch, state, breeding, values)
            if state.earned is not None:
                state.earned = np.zeros(state.numbers.shape)
            means = batch.checked(expected[state.name], f"births of {state.name}", FINITE)
            state.add_newborn(batch.sampler.births(means, f"birth date {state.name}"))


def _needed(parents: PopulationState, breeding: Breeding) -> Iterator[Quantity]:
    for share in breeding.young.values():
        yield Quantity(over(parents.population.age, breeding.fertility * share))
        if share != ONE and (parents.earned is not None or breeding.matrix):
            yield Quantity(share, parents.name)
    for row in (*breeding.matrix, *breeding.transitions):
        yield from (Quantity(entry) for entry in row if entry != ZERO)


def _add_young(
    expected: dict[str, Array], parents: PopulationState, breeding: Breeding, values: _Values
) -> None:
    for target, share in breeding.young.items():
        young, breeders = expected[target], parents.numbers
        young[0] += values[Quantity(over(parents.population.age, breeding.fertility * share))]
        if parents.earned is None and not breeding.matrix:
            continue
        if share != ONE:
            breeders = np.where(breeders > 0, breeders * values[Quantity(share, parents.name)], 0)
        if parents.earned is not None:
            young[0] += weighted_sum(breeders, parents.earned)
        for stage, row in enumerate(breeding.matrix):
            for entry, own in zip(row, breeders, strict=False):
                if entry != ZERO:
                    each = np.where(own > 0, values[Quantity(entry)], 0)
                    young[min(stage, len(young) - 1)] += each * own


def _next_stages(
    batch: Batch, state: PopulationState, breeding: Breeding, values: _Values
) -> Array:
    """Each column is a multinomial draw, made as one binomial after another."""
    after = np.zeros(state.numbers.shape)
    for stage, column in enumerate(zip(*breeding.transitions, strict=True)):
        if not (targets := [place for place, entry in enumerate(column) if entry != ZERO]):
            continue
        left = state.numbers[stage : stage + 1]
        entries = [values[Quantity(column[place])] for place in targets]
        chances = np.empty((len(targets), max(map(len, entries))))
        for row, entry in zip(chances, entries, strict=True):
            row[:] = entry
        chances = batch.checked(chances, f"survival of {state.name}", FINITE, left)
        survival = chances.sum(axis=0)
        if (over_one := survival > _PRINTED_ROUNDING).any():  # as a good year can make it
            batch.capped |= over_one
            chances = chances / np.where(over_one, survival, 1)
        if not batch.sampler.whole:
            after[targets] += left * chances
            continue
        room = np.ones(1)
        for place, chance in zip(targets, chances, strict=True):
            share = chance / np.maximum(room, np.maximum(chance, 1e-300))
            moved = batch.sampler.chosen(left, share, f"stage {stage} to {place} {state.name}")
            after[place] += moved[0]
            left, room = left - moved, room - chance
    return after
