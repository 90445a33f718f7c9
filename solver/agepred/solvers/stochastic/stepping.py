"""What goes on between dates: deaths, moves, feeding, and births without a date.

A step is half its deaths, its births, and the other half of its deaths (Strang splitting), with
each rate taken for the animals expected halfway. So the error in both the mean and the chance of
extinction falls as the square of the step. Where all births have a date, deaths need no halving.
"""

import numpy as np

from agepred.arrays import Array
from agepred.formulas.expression import ZERO, Expr, name
from agepred.solvers.stochastic.averaging import averages_exactly
from agepred.solvers.stochastic.batch import FINITE, Batch
from agepred.solvers.stochastic.evaluation import Quantity
from agepred.solvers.stochastic.grid import Part
from agepred.solvers.stochastic.state import widened
from agepred.solvers.stochastic.survival import lasting
from agepred.system.equations import HARVEST, Move, System

_Rates = dict[Quantity, Array]


def continuous_births(system: System) -> dict[str, Expr]:
    """The animals born per unit time, in each population that breeds without a date."""
    return {
        key: own.births if own.aged else own.births * name(key) + own.inflow
        for key, own in system.populations.items()
        if own.aged or own.births != ZERO or own.inflow != ZERO
    }


def counts_animals(expr: Expr, system: System) -> bool:
    return "density" in expr.names or not expr.names.isdisjoint(system.populations)


def is_exact(system: System) -> bool:
    """Whether animals only die between dates, at rates set by age and by the year, so that steps
    bring no error if every jump has its line.
    """
    return not (
        continuous_births(system)
        or system.moves
        or any(
            own.deaths.get(HARVEST, ZERO) != ZERO
            or (own.breeding and own.breeding.from_food != ZERO)
            or counts_animals(own.death_rate, system)
            or not averages_exactly(own.death_rate)
            for own in system.populations.values()
        )
    )


class Stepper:
    def __init__(self, batch: Batch) -> None:
        self._batch, system = batch, batch.system
        self._births = {
            key: Quantity(rate, "", f"births of {key}", FINITE)
            for key, rate in continuous_births(system).items()
        }
        # Those that reach their maximum age at any time, rather than on a line.
        self._ageing = {k for k, own in batch.states.items() if own.limited and own.population.aged}
        self._deaths = {
            key: Quantity(own.death_rate, key, f"death rate of {key}")
            for key, own in system.populations.items()
            if own.death_rate != ZERO or key in self._ageing
        }
        self._moves = [
            (move, Quantity(move.rate, move.source, f"rate of moving of {move.source}"))
            for move in system.moves
        ]
        self._food = {
            key: Quantity(own.breeding.from_food, key, f"feeding of {key}")
            for key, own in system.populations.items()
            if own.breeding and batch.states[key].earned is not None
        }
        self._harvests = {
            key: Quantity(own.deaths[HARVEST], key, f"harvest of {key}")
            for key, own in system.populations.items()
            if own.deaths.get(HARVEST, ZERO) != ZERO
        }
        self._flows = (*self._deaths.values(), *(rate for _, rate in self._moves))
        self._rates = (*self._flows, *self._food.values(), *self._harvests.values())
        self._coupled = any(counts_animals(rate.expr, system) for rate in self._rates)
        self._latest: _Rates = {}
        self.born: dict[str, Array] = {}  # in the last step

    def forget(self) -> None:
        """After a jump in numbers, the latest rates no longer predict the next."""
        self._latest = {}

    def advance(self) -> None:
        if not self._births:
            self._flow(Part.WHOLE, self._batch.width)
            return
        self._flow(Part.EARLY, self._batch.width / 2)
        self._breed()
        self._flow(Part.LATE, self._batch.width / 2)

    def _flow(self, part: Part, length: float) -> None:
        batch = self._batch
        # Until every chain of patches has the same classes.
        for move, _ in self._moves * len(self._moves):
            source, target = batch.states[move.source], batch.states[move.target]
            source.make_room(target.count)
            target.make_room(source.count)
        halfway = None
        if self._coupled:
            first = self._latest or self._evaluated(self._flows, part)
            halfway = self._expected(first, part, length / 2)
        rates = self._latest = self._evaluated(self._rates, part, halfway)
        staying = [(move, lasting(rates[rate], length / 2)) for move, rate in self._moves]
        for move, chances in staying:
            self._move(move, chances, f"Part.{part.name} out")
        for key, food in self._food.items():
            batch.states[key].earn(length * rates[food])
        for key in self._deaths:
            self._die(key, rates, part, length, halfway)
        for move, chances in reversed(staying):
            self._move(move, chances, f"Part.{part.name} back")

    def _evaluated(
        self, needed: tuple[Quantity, ...], part: Part, numbers: dict[str, Array] | None = None
    ) -> _Rates:
        return dict(zip(needed, self._batch.evaluate(needed, part, numbers), strict=True))

    def _expected(self, rates: _Rates, part: Part, length: float) -> dict[str, Array]:
        """The animals after that time, to first order."""
        batch = self._batch
        numbers = batch.numbers

        def remaining(rate: Quantity) -> Array:
            own = numbers[rate.population]
            return own * lasting(widened(rates[rate], len(own))[: len(own)], length)

        for key, rate in self._deaths.items():
            numbers[key] = remaining(rate)
            if key in self._ageing:
                numbers[key] *= (1 + np.exp(-batch.states[key].ending(batch.line, part))) / 2
        for move, rate in self._moves:
            stay = remaining(rate)
            numbers[move.target] = numbers[move.target] + (numbers[move.source] - stay)
            numbers[move.source] = stay
        return numbers

    def _move(self, move: Move, staying: Array, purpose: str) -> None:
        source, target = self._batch.states[move.source], self._batch.states[move.target]
        before, purpose = source.numbers, f"{purpose} {move.source} to {move.target}"
        source.numbers = self._batch.sampler.survivors(before, staying, purpose)
        target.add(before - source.numbers, source.earned)

    def _die(
        self, key: str, rates: _Rates, part: Part, length: float, halfway: dict[str, Array] | None
    ) -> None:
        batch = self._batch
        state, rate = batch.states[key], rates[self._deaths[key]]
        if key in self._ageing:
            rate = rate + state.ending(batch.line, part) / length
        before, purpose = state.numbers, f"Part.{part.name} deaths {key}"
        after = batch.sampler.survivors(before, lasting(rate, length), purpose)
        if key in self._harvests:
            share = np.fmax(rates[self._harvests[key]] / rate, 0)  # 0 for 0 / 0
            batch.record_take(key, (before - after) * share, part, halfway)
        state.numbers = after

    def _breed(self) -> None:
        """Then half of the difference that the newborn would have made, as in Heun's method."""
        batch, states, sampler = self._batch, self._batch.states, self._batch.sampler
        for key in self._births:
            states[key].add_newborn(np.zeros((1, batch.size)))
        first = self._expected_births()
        born = {key: sampler.births(means, f"births {key}") for key, means in first.items()}
        for key, young in born.items():
            states[key].numbers[:1] += young
        for key, means in self._expected_births().items():
            change = (means - first[key]) / 2
            more = sampler.births(np.maximum(change, 0), f"more births {key}")
            if change.min() < 0:
                share = np.fmin(np.fmax(-change / born[key], 0), 1)
                more = more - sampler.chosen(born[key], share, f"fewer births {key}")
            states[key].numbers[:1] += more
            self.born[key] = (born[key] + more)[0]

    def _expected_births(self) -> dict[str, Array]:
        batch = self._batch
        rates = batch.evaluate(tuple(self._births.values()), Part.MIDDLE)
        width = np.full((1, batch.size), batch.width)
        return {key: rate * width for key, rate in zip(self._births, rates, strict=True)}
