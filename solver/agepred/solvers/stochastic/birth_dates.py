"""What happens on a birth date: the young are born, and stages are multiplied by their matrix."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ONE, ZERO, Expr, over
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
        self._staged = [
            _Transitions(s, own.transitions) for s, own in self._parents if own.transitions
        ]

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
        for transitions in self._staged:
            transitions.apply(batch, values)
        for state, _ in self._parents:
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


class _Transitions:
    """Each stage's fates are a multinomial draw, made as one binomial after another. All the stages
    draw their first fate together, then their second, and so on.
    """

    def __init__(self, state: PopulationState, matrix: Sequence[Sequence[Expr]]) -> None:
        self._state, stages = state, range(len(matrix))
        targets = [[to for to in stages if matrix[to][stage] != ZERO] for stage in stages]
        turns = range(max(1, *map(len, targets)))
        self._entries = {
            (turn, stage): Quantity(matrix[to][stage])
            for stage in stages
            for turn, to in enumerate(targets[stage])
        }
        self._leads_to = np.zeros((len(turns), len(stages), len(stages)))  # [turn, to, from]
        purposes = [[""] * len(stages) for _ in turns]
        for turn, stage in self._entries:
            to = targets[stage][turn]
            self._leads_to[turn, to, stage] = 1
            purposes[turn][stage] = f"stage {stage} to {to} {state.name}"
        self._purposes = list(map(tuple, purposes))

    def apply(self, batch: Batch, values: _Values) -> None:
        left, after, room = self._state.numbers, np.zeros(self._state.numbers.shape), np.ones(1)
        turns = zip(self._chances(batch, values), self._leads_to, self._purposes, strict=True)
        for chance, leads_to, purposes in turns:
            if batch.sampler.whole:
                share = chance / np.maximum(room, np.maximum(chance, 1e-300))
                moved = batch.sampler.chosen(left, share, purposes)
                left, room = left - moved, room - chance
            else:
                moved = left * chance
            after += leads_to.dot(moved)
        self._state.numbers = after

    def _chances(self, batch: Batch, values: _Values) -> Array:
        """[turn, stage, replicate]."""
        entries = [values[entry] for entry in self._entries.values()]
        chances = np.zeros((*self._leads_to.shape[:2], max(map(len, entries), default=1)))
        for place, entry in zip(self._entries, entries, strict=True):
            chances[place] = entry
        state = self._state
        chances = batch.checked(chances, f"survival of {state.name}", FINITE, state.numbers)
        survival = chances.sum(axis=0)
        if survival.max() > _PRINTED_ROUNDING:  # as a good year can make it
            over_one = survival > _PRINTED_ROUNDING
            batch.capped |= over_one.any(axis=0)
            return chances / np.where(over_one, survival, 1)
        return chances
