"""All the animals of a batch of replicates, and the rates that they give."""

from collections.abc import Mapping, Sequence

import numpy as np

from agepred.arrays import Array
from agepred.solvers.stochastic.averaging import Averages, mixed
from agepred.solvers.stochastic.conditions import Conditions
from agepred.solvers.stochastic.draws import Sampler
from agepred.solvers.stochastic.evaluation import Evaluation, Quantity, class_sum, weighted_sum
from agepred.solvers.stochastic.grid import Part, TimeGrid
from agepred.solvers.stochastic.stacking import distinct, rewritten, stack
from agepred.solvers.stochastic.state import PopulationState, Snapshot, as_columns
from agepred.system.equations import System
from agepred.system.rates import AgeClasses

FINITE = 1e300  # as the most that a quantity may be
_ROUNDING = 1e-9  # a rate or a share that is out of range by less than this is not at fault


class Batch:
    """`versions` holds the different systems, `version_of` each replicate's place among them, and
    `system` all of them as one.
    """

    def __init__(
        self, systems: Sequence[System], grid: TimeGrid, lines: range, conditions: Conditions
    ) -> None:
        self.size, self.grid, self.conditions = len(systems), grid, conditions
        self.versions, self.version_of = distinct(systems)
        self.system = rewritten(stack(self.versions), mixed)
        self.sampler = Sampler(conditions.keys)
        limits = {
            name: np.array([version.populations[name].max_age for version in self.versions])
            for name in self.system.populations
        }
        self.states = {
            name: PopulationState(entry, limits[name][self.version_of], grid)
            for name, entry in self.system.populations.items()
        }
        self.faults: dict[int, str] = {}
        self.capped = np.zeros(self.size, dtype=bool)
        self.taken: dict[str, Array] = {}
        self._averages = Averages(self.system, grid, lines, self.version_of, limits)
        self._evaluations: dict[tuple[Quantity, ...], Evaluation] = {}
        self._weights = {
            name: {
                key: Quantity(measure.weights[name], name)
                for key, measure in self.system.measures.items()
                if name in measure.weights
            }
            for name in self.states
        }
        self._by_year = {key: own.T.copy() for key, own in conditions.yearly.items()}
        self._first = lines[0]
        self._times: list[float] = grid.time(np.array(lines)).tolist()
        self.move_to(lines[0])
        for state in self.states.values():
            self._fill(state, conditions.start)

    def _fill(self, state: PopulationState, start: list[Snapshot] | None) -> None:
        earned = None
        if start is None:
            own = [version.populations[state.name] for version in self.versions]
            numbers = as_columns([state.by_class(e.initial, e, 0, e.classes) for e in own])
            numbers = numbers.take(self.version_of, axis=1)
        else:
            given = [one.animals[state.name] for one in start]
            numbers = state.regridded(given, self.line)
            if state.name in start[0].stored_young:
                pairs = zip(given, start, strict=True)
                stored = [AgeClasses(c.ages, one.stored_young[state.name]) for c, one in pairs]
                earned = state.regridded(stored, self.line) / np.where(numbers > 0, numbers, 1)
        state.add(self.sampler.rounded(numbers, f"start {state.name}"), earned)
        state.tidy()

    def snapshots(self) -> list[Snapshot]:
        ages = {
            name: np.mean(self.grid.ages(state.population, self.line, Part.AFTER, state.count), 0)
            for name, state in self.states.items()
        }
        states = self.states.items()
        stored = {name: own.earned * own.numbers for name, own in states if own.earned is not None}
        return [
            Snapshot(
                {name: AgeClasses(ages[name], own.numbers[:, at]) for name, own in states},
                {name: own[:, at] for name, own in stored.items()},
            )
            for at in range(self.size)
        ]

    def move_to(self, line: int) -> None:
        self.line = self.sampler.line = line
        self.time = self._times[line - self._first]
        self.width = self.grid.widths[line % len(self.grid.dates)]
        self.year = int(self.time / self.conditions.year_length + 1e-7)
        self._yearly = {name: values[self.year] for name, values in self._by_year.items()}

    @property
    def numbers(self) -> dict[str, Array]:
        return {name: state.numbers for name, state in self.states.items()}

    def evaluate(
        self,
        quantities: tuple[Quantity, ...],
        part: Part,
        numbers: Mapping[str, Array] | None = None,
    ) -> list[Array]:
        """For these animals or for others. Each is [class, replicate] or [replicate], with a
        single replicate if all share it, and must not be written to.
        """
        if not quantities:
            return []
        if (evaluation := self._evaluations.get(quantities)) is None:
            evaluation = Evaluation(quantities, self.system, self._averages)
            self._evaluations[quantities] = evaluation
        found = evaluation(self.line, part, numbers or self.numbers, self._yearly)
        for place, (_, population, what, most) in enumerate(quantities):
            least = _least(values := found[place])
            if least != least and not evaluation.zero_absorbs:
                evaluation.zero_absorbs = True  # for good: those that have died out stay so
                return self.evaluate(quantities, part, numbers)
            if what and not (least >= 0 and (most == np.inf or _greatest(values) <= most)):
                animals = self.states[population].numbers if population else None
                found[place] = self.checked(values, what, most, animals)
        return found

    def checked(
        self, values: Array, what: str, most: float = np.inf, numbers: Array | None = None
    ) -> Array:
        """A value out of range ends its replicate, unless there are no `numbers` to feel it."""
        if _least(values) >= 0 and _greatest(values) <= most:
            return values
        sound = (values >= -_ROUNDING) & (values <= most + _ROUNDING)
        felt = ~sound & (np.ones(self.size, dtype=bool) if numbers is None else numbers > 0)
        trouble = "negative or undefined" + (", or more than 1" if most == 1 else "")
        remedy = "If its formula can leave that range, bound it with max or min."
        for at in np.flatnonzero(felt.reshape(-1, self.size).any(axis=0)).tolist():
            when = self.system.moment(self.time)
            self.faults.setdefault(at, f"The {what} became {trouble} at {when}. {remedy}")
        return np.where(sound, values.clip(0, most), 0.0)

    def record_take(
        self, name: str, animals: Array, part: Part, numbers: Mapping[str, Array] | None = None
    ) -> None:
        """In number, and in each measure's weight among those `numbers`."""
        measures, amounts = self._weights[name], {name: class_sum(animals)}
        found = self.evaluate(tuple(measures.values()), part, numbers)
        for key, weights in zip(measures, found, strict=True):
            amounts[key] = weighted_sum(animals, weights)
        for key, amount in amounts.items():
            self.taken[key] = self.taken.get(key, 0.0) + amount


def _least(values: Array) -> float:
    """NaN if any is. For a few replicates, this takes a third of the time of `min`."""
    return values.item(values.argmin())


def _greatest(values: Array) -> float:
    return values.item(values.argmax())
