"""Removals, releases and shocks. A rule may see a wrong or old count, and a take may miss."""

from collections import Counter, defaultdict
from itertools import accumulate, pairwise

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import number, substitute
from agepred.solvers.stochastic.batch import FINITE, Batch
from agepred.solvers.stochastic.conditions import Recount, Shocks
from agepred.solvers.stochastic.evaluation import Quantity, class_sum
from agepred.solvers.stochastic.grid import Part
from agepred.solvers.stochastic.state import as_columns, widened
from agepred.system.equations import Intervention


class Events:
    """Everything that follows the births on a line, in order."""

    def __init__(self, batch: Batch) -> None:
        self._batch, conditions, grid = batch, batch.conditions, batch.grid
        self._due: dict[int, list[int]] = defaultdict(list)
        times = np.array([event.time for event in batch.system.interventions])
        for place, line in enumerate(grid.line(times).tolist()):
            self._due[line].append(place)
        lag = conditions.count_lag * conditions.year_length
        counted = grid.line(times - lag).tolist() if lag else []
        self._counted_on = dict(enumerate(counted))  # by event
        self._count_lines = set(counted)
        self._counts: dict[int, dict[str, Array]] = {}
        self._shocks: dict[int, list[tuple[Shocks, int]]] = defaultdict(list)
        for shocks in conditions.shocks:
            for place, line in enumerate(grid.line(shocks.times).tolist()):
                self._shocks[line].append((shocks, place))
        self._recounts: dict[int, list[Recount]] = defaultdict(list)
        for recount in conditions.recounts:
            self._recounts[int(grid.line(recount.time))].append(recount)

    def happen(self) -> bool:
        """Whether anything did."""
        batch, line = self._batch, self._batch.line
        if line in self._count_lines:
            self._counts[line] = {key: own.copy() for key, own in batch.numbers.items()}
        seen: Counter[tuple[str, ...]] = Counter()
        for place in self._due.get(line, ()):
            event = batch.system.interventions[place]
            seen[event.species] += 1
            self._intervene(place, event, f"event {seen[event.species]}")
        for place in self._due.get(line, ()):
            self._counts.pop(self._counted_on.get(place, -1), None)
        for shocks, place in self._shocks.get(line, ()):
            self._shock(shocks, place)
        for recount in self._recounts.get(line, ()):
            self._recount(recount)
        return line in self._due or line in self._shocks or line in self._recounts

    def _as_counted(self, place: int) -> dict[str, Array]:
        """Until there is a count that is old enough, a rule sees the present one."""
        batch = self._batch
        numbers = batch.numbers
        for key, own in self._counts.get(self._counted_on.get(place, -1), {}).items():
            batch.states[key].make_room(len(own))
            numbers[key] = widened(own, batch.states[key].count)
        if (factors := batch.conditions.count_factors) is not None:
            numbers = {key: own * factors[:, batch.year] for key, own in numbers.items()}
        return numbers

    def _intervene(self, place: int, event: Intervention, purpose: str) -> None:
        batch = self._batch
        amount = substitute(event.amount, {"t": number(event.time)})
        needed = [Quantity(amount, "", f"number in {event.key}", FINITE)]
        for key in () if event.kind == "release" else event.species:
            needed.append(Quantity(event.profile(key), key, f"share removed of {key}", 1))
        amounts, *profiles = batch.evaluate(tuple(needed), Part.AFTER, self._as_counted(place))
        if event.kind == "release":
            for key in event.species:
                arrivals = amounts * self._released(place, key)
                batch.states[key].add(batch.sampler.rounded(arrivals, f"{purpose} {key}"))
            return
        shares = dict(zip(event.species, profiles, strict=True))
        factors = batch.conditions.take_factors.get(event.species[0])
        missed = 1.0 if factors is None else factors[:, batch.year]
        if event.kind == "share":
            taken = [
                batch.sampler.chosen(batch.numbers[key], np.minimum(own * missed, 1), purpose + key)
                for key, own in shares.items()
            ]
        else:
            taken = self._quota(shares, amounts * missed, purpose + event.species[0])
        for key, animals in zip(event.species, taken, strict=True):
            batch.record_take(key, animals, Part.AFTER)
        for key, animals in zip(event.species, taken, strict=True):
            batch.states[key].numbers = np.maximum(batch.states[key].numbers - animals, 0)

    def _quota(self, chosen: dict[str, Array], amounts: Array, purpose: str) -> list[Array]:
        """The same share of all the animals chosen, or all there are."""
        parts = [self._batch.states[key].numbers * own for key, own in chosen.items()]
        exposed = np.concatenate(parts)
        available = np.maximum(class_sum(exposed), 1e-300)
        taken = self._batch.sampler.rounded(exposed * np.minimum(amounts / available, 1), purpose)
        return [taken[start:end] for start, end in pairwise([0, *accumulate(map(len, parts))])]

    def _released(self, place: int, key: str) -> Array:
        """How one animal is spread over the classes, in each replicate."""
        batch = self._batch
        spreads: dict[object, Array] = {}
        columns = []
        for version in batch.versions:
            event, own = version.interventions[place], version.populations[key]
            if (form := (event.profiles, own.max_age)) not in spreads:
                spread = batch.states[key].by_class(event.profile(key), own, batch.line)
                spreads[form] = spread / spread.sum()
            columns.append(spreads[form])
        shares = as_columns(columns).take(batch.version_of, axis=1)
        return batch.checked(shares, f"share of each age in the release of {key}")

    def _shock(self, shocks: Shocks, place: int) -> None:
        state, sampler = self._batch.states[shocks.population], self._batch.sampler
        factors, purpose = shocks.factors[:, place], f"{shocks.source} {state.name}"
        if not shocks.deaths:
            state.numbers = sampler.rounded(state.numbers * factors, purpose)
        elif factors.min() < 1:
            state.numbers = sampler.survivors(state.numbers, factors, purpose)

    def _recount(self, recount: Recount) -> None:
        batch = self._batch
        (found,) = batch.evaluate((Quantity(recount.counted),), Part.AFTER)
        factors = np.where(found > 0, recount.value / found, 1.0)
        for key in recount.populations:
            batch.states[key].numbers = batch.states[key].numbers * factors
