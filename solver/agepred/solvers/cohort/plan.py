"""What every grid of one run shares: the program, and a survey of the rates along each axis."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from agepred.arrays import Array
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.expression import ONE, Expr, factored, name, walk
from agepred.solvers.cohort.age_range import (
    TIME_MARGIN,
    AgeRange,
    find_age_ranges,
    lifetime_of,
    oldest_cohort,
)
from agepred.solvers.cohort.compression import Axis, Cross, compress
from agepred.solvers.cohort.extrapolation import TWO_GRID_ERROR
from agepred.solvers.cohort.survey import EIGHTHS, Survey, as_sums, survey
from agepred.solvers.cohort.tail_pooling import Importance, weigh_ages
from agepred.solvers.program.compartments import EXACT_TIME, Compartments, renamed
from agepred.solvers.program.form import Values
from agepred.solvers.program.program import Functions, program_for
from agepred.system.domain import slices
from agepred.system.equations import Population, Structure, System, ages_in, is_age

# Older cohorts are kept apart up to here even if their rates are alike, for the age pyramids.
_COHORTS_SHOWN = 64
_ROOM_TO_WIDEN = 2.2  # kernels are compressed over enough ages to outlast one widening


def negligible(tolerance: float, refinement: int) -> float:
    """The size of every shortcut: pooled cohorts, kernel ranks and unfinished iterations.

    It shrinks with each grid, so the differences between grids reveal these errors too.
    """
    return max(min(1.28 * tolerance / (refinement**2 * min(refinement, 16)), 1e-4), 1e-14)


class Plan:
    """With `lifetime`, the ages cover a whole life however short the run, and never widen."""

    def __init__(self, system: System, *, lifetime: bool = False) -> None:
        self.system, self.lifetime = system, lifetime
        self.rough = system.run.tolerance > TWO_GRID_ERROR  # for a slider: two grids may do
        self.compartments, self.values = Compartments(system), Values(system)
        self._uncompressed, filled = program_for(self.values.outline), self.values.filled
        self.fixed_deaths = {
            key: filled(own) for key, own in self._uncompressed.fixed_deaths.items()
        }
        groups: dict[int, list[Population]] = defaultdict(list)
        for compartment in self.compartments.all[: len(system.populations)]:
            groups[compartment.leader].append(compartment.population)
        self.joined = {entry.name: group for group in groups.values() for entry in group}
        self.densities: dict[str, AgeRange] = {}
        weights = {
            key: tuple(map(filled, self._uncompressed.age_tables[key, False].exprs))
            for key, own in system.populations.items()
            if own.aged
        }
        for group in groups.values():
            if group[0].aged:
                self.densities |= find_age_ranges(
                    system, group, self.fixed_deaths, weights, lifetime
                )
        # The ages to tabulate. They widen when animals outgrow them.
        self.spans = {
            key: own.reach if own.reach < 2 * own.start or lifetime else 1.05 * own.start
            for key, own in self.densities.items()
        }
        self.starts = {key: self._survey_start(own) for key, own in self.densities.items()}
        self._compile()
        self.watch = self.program.watch(self.values)
        for key, own in self.densities.items():
            if lifetime:
                self.spans[key] = self._span_of_life(own)
            elif own.heavy_tail and self.importance[key].at(np.array(own.start))[1] > 1e-12:
                self.densities[key] = replace(own, pool_moves=True)
        self.classes = {
            key: self._count_classes(own) for key, own in system.populations.items() if not own.aged
        }
        self.time = self._survey_time()
        self.position = self._survey_position()

    @property
    def analytic(self) -> bool:
        """False if something unsurveyed may spoil the error's series in h²."""
        pooled = any(own.pool_moves for own in self.densities.values())
        return not (pooled or self.dense_kernels or self.program.has_roots)

    @cached_property
    def jumps_collide(self) -> bool:
        """Whether a cell's mean of one jump may be multiplied by that of another, or by itself.

        The product of means is not the mean of the product, which off the grid costs an order.
        """
        program, events = self.program, self.system.interventions
        by_age = any(len(own.jumps) for own in self.ages.values())
        switches = len(program.functions("t")) > 1 or not program.is_linear(across_ages=False)
        return (
            (by_age and not program.is_linear(across_ages=True))
            or (by_age and sum(bool(event.profiles[0].names) for event in events) > 1)
            or bool(self.time and len(self.time.jumps) and switches)
            or bool(self.position and len(self.position.jumps) and program.functions("x"))
        )

    def span(self, key: str) -> float:
        """The ages that this density's cells cover, with any that moves join to it."""
        return max(self.spans[entry.name] for entry in self.joined[key])

    def widen(self, key: str, span: float) -> None:
        for entry in self.joined[key]:
            reach, before = self.densities[entry.name].reach, self.spans[entry.name]
            self.spans[entry.name] = min(reach, max(span, before))
        if self.crosses and any(self.span(k) > end for k, end in self._compressed_over.items()):
            self._compile()

    def _count_classes(self, population: Population) -> int:
        """The last cohort holds all older ones too."""
        if population.structure is not Structure.COHORTS:
            return population.classes
        surveys = [self.ages[entry.name] for entry in self.joined[population.name]]
        oldest = max(own.panels.edges[-1] * (1 - 2e-9) for own in surveys)
        alike = max(own.level_from for own in surveys) + 1
        return math.ceil(min(oldest, max(alike, _COHORTS_SHOWN * (not self.lifetime)))) + 1

    def tables(self, variable: str) -> dict[int, Expr]:
        """The functions of time or position to tabulate, by register."""
        return self._tables.get(variable, {})

    def functions(self, variable: str, *, in_steps: bool = False) -> list[Expr]:
        return list(map(self.values.filled, self.program.functions(variable, in_steps=in_steps)))

    def _compile(self) -> None:
        outline, filled = self.values.outline, self.values.filled
        # Both by the program's own form of the kernel.
        self.crosses: dict[Expr, Cross] = {}
        self.dense_kernels: dict[Expr, Expr] = {}
        self._compressed_over = {
            key: max(self.span(key), min(own.reach, _ROOM_TO_WIDEN * self.span(key)))
            for key, own in self.densities.items()
        }
        for kernel in self._uncompressed.kernels:
            if cross := self._compressed(filled(kernel)):
                self.crosses[kernel] = cross
            else:
                self.dense_kernels[kernel] = filled(kernel)
        self.program = self._uncompressed
        if self.crosses:
            self.program = program_for(outline, frozenset(self.crosses))
        self.constants = np.array([filled(expr).value for expr in self.program.constants])
        # By population, in its own age: the functions to average, and those to take exactly.
        self.means: dict[str, Functions] = {}
        self.exact: dict[str, Functions] = {}
        for (key, exact), (exprs, registers) in self.program.age_tables.items():
            functions = Functions(tuple(map(filled, exprs)), registers)
            (self.exact if exact else self.means)[key] = functions
        self._tables = {
            variable: {register: filled(expr) for register, expr in tables.items()}
            for variable, tables in self.program.tables.items()
            if not is_age(variable)
        }
        self.importance: dict[str, Importance] = {}
        self.integrals: dict[str, Array] = {}  # as in layout.COMPARTMENT
        self.ages = {key: self._survey_density(own) for key, own in self.densities.items()}
        for key, entry in self.system.populations.items():
            if entry.structure is Structure.COHORTS:
                self.ages[key] = self._survey_cohorts(entry)

    def _compressed(self, kernel: Expr) -> Cross | None:
        axes = []
        for age in sorted(ages_in(kernel)):
            key = self.compartments.owner(age).population.name
            own = self.densities[key]
            end = min(self._compressed_over[key], own.reach)
            marks = find_breakpoints([kernel], age, 0.0, end)
            axes.append(Axis(age, end, np.append(marks.breaks, marks.centres), own.prominence))
        accuracy = max(negligible(self.system.run.tolerance, 16), 1e-13)
        return compress(kernel, axes[0], axes[1], accuracy)

    def _survey_density(self, own: AgeRange) -> Survey:
        system, population = self.system, own.population
        key, age = population.name, population.age
        tables = [*self.means[key].exprs, *_parts_in(age, [population.diffusion])]
        in_kernels = False
        for kernel in (*self.crosses, *self.dense_kernels):
            for side in sorted(ages_in(kernel)):
                if self.compartments.owner(side).population is population:
                    cross, in_kernels = self.crosses.get(kernel), True
                    parts = (
                        cross.first_sections(side)
                        if cross
                        else _parts_in(side, [self.dense_kernels[kernel]])
                    )
                    tables += [renamed(part, side, age) for part in parts]
        tables = [expr for expr in tables if expr.names]
        edges = own.reach * EIGHTHS
        if own.heavy_tail:  # survival is fitted only as far into a panel as its youngest can live
            edges = np.append(0.0, np.geomspace(own.start / 8, own.reach, 64))
        found = survey([own.fixed_deaths, *tables], age, edges, own.fixed_deaths)
        varied = in_kernels or own.ends_at_max_age or len(self.joined[key]) > 1
        self.importance[key] = importance = weigh_ages(found, system.run.duration, varied)
        typical, exprs = dict(zip(tables, importance.typical, strict=True)), self.means[key].exprs
        self.integrals[key] = np.array(
            [(out, typical.get(exprs[row], 1.0)) for out, row in self.program.integrals[key]]
        )
        return found

    def _survey_start(self, own: AgeRange) -> Survey:
        """Apart from the rates and from its own size, so that each lasts when another changes."""
        age, edges = own.population.age, own.reach * EIGHTHS
        if self.system.length:
            known = own.initial.age_edges
            edges = np.union1d(edges, known[(known > own.start / 256) & (known < own.reach)])
        return survey([ONE, *_parts_in(age, [factored(own.population.initial)[1]])], age, edges)

    def _survey_cohorts(self, population: Population) -> Survey:
        key, system = population.name, self.system
        oldest = 0.0
        for entry in self.joined[key]:
            whole_life = lifetime_of(entry, self.fixed_deaths[entry.name]) if self.lifetime else 0.0
            oldest = max(oldest, whole_life, oldest_cohort(system, entry))
        oldest = min(oldest, max(population.max_age, population.classes))
        means = as_sums((*self.means[key].exprs, self.fixed_deaths[key]))[0]
        others = _parts_in(population.age, [*self.exact[key].exprs, population.diffusion])
        exprs = [*means, *(as_sums(tuple(others))[0])]
        # The last panel shows whether anything happens at the greatest age itself.
        edges = np.append(oldest * EIGHTHS, oldest * (1 + 1e-9))
        return survey(exprs, population.age, edges)

    def _span_of_life(self, own: AgeRange) -> float:
        """Older animals are too few to matter, or else all alike."""
        key = own.population.name
        oldest = lifetime_of(own.population, own.fixed_deaths)
        oldest = max(oldest, own.initial.age_beyond(1e-8), own.oldest_released)
        if not (self.crosses or self.dense_kernels or own.ends_at_max_age):
            oldest = min(oldest, self.ages[key].level_from)
        return own.reach if own.reach < 1.2 * oldest else oldest

    def _survey_time(self) -> Survey | None:
        system = self.system
        exprs = self.functions("t")
        exprs += _parts_in("t", [entry.diffusion for entry in system.populations.values()])
        exprs += [
            renamed(expr, EXACT_TIME, "t") for expr in self.functions(EXACT_TIME, in_steps=True)
        ]
        if not exprs:
            return None
        return survey(
            list(as_sums(tuple(exprs))[0]),
            "t",
            system.run.duration * np.append(EIGHTHS, TIME_MARGIN),
        )

    def _survey_position(self) -> Survey | None:
        """None where nothing varies along the strip, so that one stretch is exact."""
        system = self.system
        if not system.length:
            return None
        initial = [entry.initial for entry in system.populations.values()]
        exprs = self.functions("x") + _parts_in("x", initial)
        if not exprs:
            return None
        for own in self.densities.values():
            ages = own.start * np.array([0.01, 0.1, 0.3])
            exprs += slices(own.population.initial, own.population.age, ages)
        return survey(exprs, "x", system.length * EIGHTHS)

    @cached_property
    def kinks(self) -> Array:
        """When a total's slope may jump: as a rate switches, or a front reaches the maximum age."""
        switches = self.time.breaks if self.time else np.zeros(0)
        kinks = [switches]
        for key, own in self.densities.items():
            if not own.ends_at_max_age:
                continue
            kinks += [own.reach + switches, own.reach - np.append(own.initial.breaks, 0)]
            times: dict[Expr, list[float]] = defaultdict(list)
            for event in self.system.interventions:
                mine = key in event.species
                times[event.profiles[event.species.index(key)] if mine else name("t")].append(
                    event.time
                )
            for profile, when in times.items():
                fronts = find_breakpoints([profile], own.population.age, 0.0, own.reach).breaks
                kinks.append(np.add.outer(when, own.reach - np.append(fronts, 0)).ravel())
        every = np.concatenate(kinks)
        return np.unique(every[every < TIME_MARGIN * self.system.run.duration])


def _parts_in(variable: str, exprs: list[Expr]) -> list[Expr]:
    """The largest parts that are functions of that variable alone."""
    alone = {variable}
    found = [expr for expr in exprs if expr.names == alone]
    for expr in exprs:
        if expr.names > alone:
            mixed = (node for node in walk(expr) if node.names > alone)
            found += [arg for node in mixed for arg in node.args if arg.names == alone]
    return found
