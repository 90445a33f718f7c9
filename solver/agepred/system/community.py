"""A community's equations, from its populations and the links between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from agepred.errors import InputError
from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import ONE, ZERO, Expr, apply, name, number, over, total
from agepred.project.community import joined_groups, keyed
from agepred.project.inputs import StageMatrix
from agepred.system.binding import bound
from agepred.system.capacity import with_crowding
from agepred.system.domain import is_within
from agepred.system.equations import (
    HARVEST,
    Breeding,
    Move,
    Population,
    Structure,
    System,
    Watched,
    age_variable,
    other_age_variable,
)
from agepred.system.feeding import Eater, Link, with_feeding
from agepred.system.initial import in_age
from agepred.system.kills import Sighting, attack_scales, stated_kills
from agepred.system.measures import write_out_measures
from agepred.system.scenario_inputs import ScenarioInputs
from agepred.system.stable.distribution import stable_shape
from agepred.system.starting import with_starting_numbers
from agepred.system.validation import validate

Matrix = tuple[tuple[Expr, ...], ...]

_LEAST_SURVIVAL = 1e-12  # stands in for 0, whose death rate is infinite: the tightest tolerance
_ROUNDED_SURVIVAL = 1.001  # published matrices are rounded, and have columns that sum to 1.0001


def assemble_community(given: ScenarioInputs) -> System:
    """Every input is in `watched`, with its range, for the caller to sort out."""
    return _Assembler(given).system()


class _Assembler:
    def __init__(self, given: ScenarioInputs) -> None:
        self._given, self._project, self._model = given, given.project, given.model
        self._measures, self._inputs = write_out_measures(given)
        self._inputs |= {f"series.{key}": expr for key, expr in given.series.items()}
        self._ranges: dict[Watched, None] = {}
        self._usuals: dict[bool, _Assembler] = {}

    @cached_property
    def alone(self) -> System:
        """Without feeding, crowding or starting numbers."""
        model, project = self._model, self._project
        length = self._own("", model.length).value if model.length else None
        populations = {key: self._population(key) for key in model.species}
        return System(
            model,
            self._inputs,
            {},
            populations,
            length,
            (),
            project.run,
            project.start_year,
            moves=self._moves(),
            measures=self._measures,
        )

    def system(self) -> System:
        alone = self.alone
        try:
            return self._completed(alone)
        except InputError:
            # A rate that is out of range is the likelier cause, and the easier one to mend.
            validate(replace(alone, watched=tuple(self._ranges)))
            raise

    def _completed(self, alone: System) -> System:
        system = with_starting_numbers(alone, self._given, self._stable_shape)
        eaters = self._eaters(self._attack_scales(system))
        if eaters:
            system = replace(system, populations=with_feeding(system.populations, eaters))
        if any(key.endswith(".capacity") for key in self._project.inputs):
            system = with_crowding(system, self._usual(mean_series=True).alone, self._project)
        return replace(
            system,
            inputs=self._inputs | system.inputs,
            populations=_with_births(system.populations),
            watched=tuple(self._ranges),
        )

    def _usual(self, *, mean_series: bool) -> "_Assembler":
        if mean_series not in self._usuals:
            given = self._given.usual(mean_series=mean_series)
            self._usuals[mean_series] = self if given is self._given else _Assembler(given)
        return self._usuals[mean_series]

    def _stable_shape(self, key: str, animals: float) -> tuple[Expr, int]:
        usual = self._usual(mean_series=False).alone
        groups = joined_groups(self._project.populations, self._project.moves)
        group = next(group for group in groups if key in group)
        return stable_shape(usual, usual.populations[key], group, animals)

    def _attack_scales(self, started: System) -> dict[str, Expr]:
        """By link. Kills that change during the run change the attack rate in proportion."""
        if not any(key.endswith((".kills", ".at_prey")) for key in self._project.inputs):
            return {}
        usual = self._usual(mean_series=True)
        sightings = stated_kills(usual._given)

        def one_animal(key: str) -> Population:
            population = started.populations[key]
            if population.structure is Structure.NONE:
                return replace(population, initial=ONE)
            shape, classes = self._stable_shape(key, 1.0)
            return replace(population, initial=in_age(shape, population.age), classes=classes)

        eaters = usual._eaters({each.key: name(each.key) for each in sightings}, checked=False)
        found = attack_scales(started, eaters, sightings, one_animal)
        return {each.key: number(found[each.key]) * self._change(each) for each in sightings}

    def _change(self, usual: Sighting) -> Expr:
        kills = self._own("", f"{usual.key}.kills")
        if usual.kills == 0 and kills != ZERO:
            remedy = "Give the usual kills from the start, and change the attack rate from 0 to 1."
            raise InputError(
                "kills of 0 give no attack rate to change", remedy, f"{usual.key}.kills"
            )
        seen_at = number(usual.at_prey or 1) / self._own("", f"{usual.key}.at_prey")
        return kills / number(usual.kills or 1) * seen_at

    def _own(
        self,
        population: str,
        field: str,
        absent: Expr = ONE,
        highest: float = math.inf,
        at_birth: bool = False,
    ) -> Expr:
        """One of a population's inputs, in its own age; `absent` if it has no such input."""
        key = f"populations.{population}.{field}" if population else field
        entry = self._model.by_key.get(key)
        if entry is None or self._given.given(entry) is None:
            return absent
        expr = bound(self._given.expression(entry), self._model, [population], population)
        self._inputs[key] = expr
        self._in_range(key, expr, highest, population if at_birth else None)
        return expr

    def _in_range(
        self, key: str, value: Expr, highest: float = math.inf, at_birth_of: str | None = None
    ) -> None:
        if is_within(value, highest):
            return
        dated = at_birth_of and self._model.species[at_birth_of].birth_date is not None
        self._ranges[Watched(key, value, highest, at_birth_of if dated else None)] = None

    def _population(self, key: str) -> Population:
        species = self._model.species[key]
        if species.stages:
            structure = Structure.STAGES
        elif species.aged:
            structure = Structure.AGES if species.birth_date is None else Structure.COHORTS
        else:
            structure = Structure.NONE
        survival, least = self._own(key, "survival", highest=1), number(_LEAST_SURVIVAL)
        if not never_negative(survival - least):  # else every solver would search for the kink
            survival = apply("max", survival, least)
        natural = self._own(key, "mortality") + apply("log", ONE / survival)
        harvest = self._own(key, "harvest")
        self._own(key, "capacity")
        return Population(
            name=key,
            age=age_variable(key),
            structure=structure,
            max_age=self._own(key, "max_age", absent=number(math.inf)).value,
            initial=ZERO,
            births=ZERO,
            deaths={"natural": natural} | ({HARVEST: harvest} if harvest != ZERO else {}),
            diffusion=self._own(key, "diffusion", absent=ZERO),
            breeding=self._breeding(key),
            classes=len(species.stages) or 1,
            stages=species.stages,
        )

    def _breeding(self, key: str) -> Breeding:
        entry, place = self._project.populations[key], f"populations.{key}"
        fertility = (
            self._own(key, "breeding_season", at_birth=True)
            * self._own(key, "mothers", highest=1, at_birth=True)
            * self._own(key, "fertility", at_birth=True)
        )
        young = {other: self._own(key, f"young.{other}", at_birth=True) for other in entry.young}
        self._in_range(f"{place}.young", total(young.values()), 1 + 1e-9, key)
        shares = {other: share for other, share in young.items() if share != ZERO}
        date = self._model.species[key].birth_date
        breeding = Breeding(fertility, ZERO, shares if young else {key: ONE}, date)
        if not entry.stages:
            return breeding
        observed = [
            self._matrices(key, f"{place}.observed[{number}]", year.transitions, year.births)
            for number, year in enumerate(entry.observed, 1)
        ]
        stated = [
            self._project.inputs.get(f"{place}.{field}") for field in ("transitions", "births")
        ]
        if stated[0] is None and not observed:
            remedy = "Add it: a row for each stage next year and a column for each stage now."
            raise InputError("stages need a matrix of survival", remedy, f"{place}.transitions")
        transitions, births = self._matrices(key, place, *stated)
        if observed and stated[0] is None:
            transitions = _mean([year[0] for year in observed])
            births = births if stated[1] else _mean([year[1] for year in observed])
        return replace(breeding, transitions=transitions, matrix=births)

    def _matrices(self, key: str, place: str, *given: object) -> tuple[Matrix, Matrix]:
        stages = self._model.species[key].stages
        transitions, births = (
            self._matrix(key, place, field, rows if isinstance(rows, tuple) else ())
            for field, rows in zip(("transitions", "births"), given, strict=True)
        )
        for stage, column in zip(stages, zip(*transitions, strict=True), strict=True):
            where = f"{place}.transitions (from {stage!r})"
            self._in_range(where, total(column), _ROUNDED_SURVIVAL, key)
        return transitions, births

    def _matrix(self, key: str, place: str, field: str, rows: StageMatrix) -> Matrix:
        entry = self._model.input(f"populations.{key}.{field}")
        size = len(self._model.species[key].stages)
        found = [[ZERO] * size for _ in range(size)]
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                if value == 0:
                    continue
                where = f"{place}.{field}[{row + 1}][{column + 1}]"
                try:
                    expr = found[row][column] = self._given.expression(entry, value)
                except InputError as error:
                    error.key = where
                    raise
                self._in_range(where, expr, at_birth_of=key)
                if expr.names:
                    self._inputs[where] = expr
        return tuple(map(tuple, found))

    def _eaters(self, scales: Mapping[str, Expr], checked: bool = True) -> dict[str, Eater]:
        links: dict[str, list[Link]] = {}
        for key, link in keyed("feeding", self._project.feeding):
            rates = self._feeding_rates(key)
            attack = scales.get(key, ONE) * rates["attack"]
            for predator in link.eaters:
                for prey in link.eaten:
                    for field, expr in rates.items():
                        self._check_pair(f"{key}.{field}", expr, predator, prey)
                    handling = rates["handling"]
                    if "most_kills" in rates:
                        handling += ONE / rates["most_kills"]
                    pair = Link(key, prey, attack, handling, rates["conversion"])
                    links.setdefault(predator, []).append(pair)
        eaters = {}
        for key in (key for key in self._model.species if key in links):
            entry = self._model.input(f"populations.{key}.response")
            eaters[key] = Eater(key, links[key], self._given.expression(entry))
            if checked:
                self._inputs[entry.key] = eaters[key].response
                self._in_range(entry.key, eaters[key].response)
        return eaters

    def _feeding_rates(self, key: str) -> dict[str, Expr]:
        fields, stated = ["handling", "conversion"], self._project.inputs
        if f"{key}.attack" in stated or f"{key}.kills" not in stated:
            fields.append("attack")
        if f"{key}.most_kills" in stated:
            fields.append("most_kills")
        rates = {"attack": ONE}
        rates |= {f: self._given.expression(self._model.input(f"{key}.{f}")) for f in fields}
        if rates.get("most_kills") == ZERO:
            remedy = "Give more than 0, or leave it out for no limit."
            raise InputError("a predator could kill nothing", remedy, f"{key}.most_kills")
        return rates

    def _check_pair(self, key: str, expr: Expr, predator: str, prey: str) -> None:
        entry = self._model.input(key)
        with self._given.at(entry):
            expr = bound(expr, self._model, entry.ages, prey)
            eater = other_age_variable(predator) if predator == prey else ""
            expr = bound(expr, self._model, [entry.predator], predator, "y", eater)
        self._inputs.setdefault(key, expr)
        self._in_range(key, expr)

    def _moves(self) -> tuple[Move, ...]:
        moves = []
        for key, move in keyed("moves", self._project.moves):
            entry = self._model.input(f"{key}.rate")
            rate = bound(self._given.expression(entry), self._model, entry.ages, move.source)
            self._inputs[entry.key] = rate
            self._in_range(entry.key, rate)
            if rate != ZERO:
                moves.append(Move(move.source, move.target, rate))
        return tuple(moves)


def _with_births(populations: dict[str, Population]) -> dict[str, Population]:
    """Adds the arrivals that go on all the time, where there is no birth date."""
    per_head = dict.fromkeys(populations, ZERO)
    flows: dict[str, list[Expr]] = {key: [] for key in populations}
    for parent in populations.values():
        if (breeding := parent.breeding) is None or breeding.date is not None:
            continue
        for key, share in breeding.young.items():
            rate = share * (breeding.fertility + breeding.from_food)
            if key == parent.name and not parent.aged:
                per_head[key] = rate
            else:
                flows[key].append(over(parent.age, rate))
    return populations | {
        key: replace(entry, births=total(flows[key]))
        if entry.aged
        else replace(entry, births=per_head[key], inflow=total(flows[key]))
        for key, entry in populations.items()
        if entry.birth_date is None
    }


def _mean(matrices: Sequence[Matrix]) -> Matrix:
    count = number(len(matrices))
    return tuple(
        tuple(total(entries) / count for entries in zip(*rows, strict=True))
        for rows in zip(*matrices, strict=True)
    )
