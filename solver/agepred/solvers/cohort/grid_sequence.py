"""The first grid of a run, which the others refine in time, age and position together."""

import math
from functools import cached_property, lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.formulas.breakpoints import find_breakpoints
from agepred.formulas.evaluation import evaluate
from agepred.formulas.expression import Expr, number, substitute
from agepred.formulas.panels import resolve
from agepred.solvers.cohort.age_range import rounded_up
from agepred.solvers.cohort.episodes import lines_in_narrow_features
from agepred.solvers.cohort.grid_lines import break_times, choose_lines
from agepred.solvers.cohort.narrow_features import NarrowFeature, find_feature
from agepred.solvers.cohort.plan import Plan
from agepred.solvers.cohort.rows import Sampler, Samples
from agepred.solvers.cohort.shared_buffers import SharedBuffers, shared_buffers
from agepred.solvers.cohort.stops import Stops, stops_on, timetable_of
from agepred.solvers.cohort.time_grid import TimeGrid, common_unit
from agepred.system.equations import Intervention, Population
from agepred.system.validation import starting_distribution

_FEWEST_STRETCHES, _MOST_STRETCHES = 8, 128


class GridSequence:
    """Refinement n divides the first grid's steps and stretches by n.

    `lines_at` are further times that must be grid lines.
    """

    def __init__(self, plan: Plan, lines_at: Array | None = None) -> None:
        self.plan, system = plan, plan.system
        detail = _unaveraged_detail(plan)
        step = _natural_step(plan)
        step = min(step, max(2 * detail, step / 64))
        times = tuple([event.time for event in system.interventions])
        timetable = timetable_of(
            plan.program.actions, system.run.duration, times, plan.values.events
        )
        self.lines_at = np.zeros(0) if lines_at is None else lines_at
        narrow = lines_in_narrow_features(plan.time, step, system.run.duration)
        required = timetable.times
        if len(self.lines_at) or len(narrow):
            required = np.unique(np.concatenate([required, self.lines_at, narrow]))
        self.first, aligned, self._kink_period = choose_lines(plan, step, required)
        self._timetable = timetable
        self.first_step = step = self.first.longest_step
        self.end = _place_of(self.first, system.run.duration)
        movements = _movements(plan, step) if plan.position else [0.0]
        self.first_positions, placed = _first_positions(plan, step, movements)
        self.aligned = aligned and placed
        details = [
            detail,
            *(survey.finest for survey in (*plan.ages.values(), *plan.starts.values())),
        ]
        if plan.time:  # a narrow feature has lines of its own, about as far apart as its details
            details.append(step if len(narrow) else plan.time.finest)
        self._finest_time = min(_mixing_time(plan, max(movements)), *details)
        # Features too narrow for the first grid: at time 0, and by the profiles of an event.
        self.initial_features: list[NarrowFeature] = []
        self.features: dict[tuple[Expr, ...], NarrowFeature] = {}
        if self.first_positions > 1:
            self._find_features()

    @cached_property
    def stops(self) -> Stops:
        jumps = break_times(self.plan, jumps_only=True)
        return stops_on(self.first, self._timetable, jumps.tobytes())

    @property
    def buffers(self) -> SharedBuffers:
        """The plan may change its program if its ages widen past those of a compressed kernel."""
        return shared_buffers(self.plan.program, self.first, self.stops)

    @cached_property
    def samples(self) -> Samples:
        plain = self.first.even and not self._kink_period
        kinks = self.plan.kinks.tobytes() if plain else b""
        times = self.plan.system.sample_times.astype(float).tobytes()
        return _samples(self.first, self.stops, self.end, self._kink_period, kinks, times)

    @property
    def sampler(self) -> Sampler:
        return self.samples.sampler

    @cached_property
    def _smooth_from(self) -> float:
        """The refinement from which samples between lines have enough rows to interpolate."""
        if self.samples.on_lines:
            return 1
        return 2 if not self.first.even else math.inf if self._kink_period else 1

    def positions(self, refinement: int) -> int:
        return self.first_positions * refinement if self.first_positions > 1 else 1

    def most_zoom(self) -> int:
        stretch = (self.plan.system.length or 1.0) / self.first_positions
        features = (*self.initial_features, *self.features.values())
        return max((feature.zoom(stretch, 0) for feature in features), default=1)

    def resolves(self, refinement: int) -> bool:
        """Whether the error on this grid should be a series in even powers of the step."""
        position, length = self.plan.position, self.plan.system.length or 0.0
        return (
            self.aligned
            and refinement >= self._smooth_from
            and not (self.initial_features or self.features)
            and self.first_step / refinement <= self._finest_time / 2
            and (not position or length / self.positions(refinement) <= position.finest)
        )

    def _find_features(self) -> None:
        plan, system = self.plan, self.plan.system
        length = system.length or 1.0

        def find(profile: Expr, population: Population, time: float) -> list[NarrowFeature]:
            own = plan.densities.get(population.name)
            ages = own.start if own else population.classes - 1.0
            feature = find_feature(
                profile, population, length, length / self.first_positions, ages, time
            )
            return [feature] if feature else []

        for entry in system.populations.values():
            self.initial_features += find(entry.initial, entry, 0.0)
        events: dict[tuple[Expr, ...], Intervention] = {e.profiles: e for e in system.interventions}
        for profiles, event in events.items():
            found = [
                feature
                for key, profile in zip(event.species, profiles, strict=True)
                for feature in find(profile, system.populations[key], event.time)
            ]
            if found:
                self.features[profiles] = min(found, key=lambda feature: feature.width)


@lru_cache(maxsize=16)
def _place_of(lines: TimeGrid, time: float) -> float:
    return float(lines.places(np.array([time]))[0])


@lru_cache(maxsize=16)
def _samples(
    first: TimeGrid, stops: Stops, end: float, kink_period: float, kinks: bytes, times: bytes
) -> Samples:
    if not first.even:
        periods = first.cycle * np.arange(math.ceil(end / first.cycle) + 1)
        sampler = Sampler(first, stops, np.add.outer(periods, first.marked_lines[:-1]).ravel())
    elif kink_period:
        every = round(kink_period / first.period)
        sampler = Sampler(first, stops, None, np.arange(0.0, end + 2 * every, every))
    else:
        sampler = Sampler(first, stops, None, first.places(np.frombuffer(kinks)))
    return Samples(sampler, first.places(np.frombuffer(times)))


def _natural_step(plan: Plan) -> float:
    """Errs on the coarse side: a grid that is too coarse fails fast and costs little."""
    system = plan.system
    duration = system.run.duration
    step = duration / (8 if plan.densities else 64)
    if any(entry.birth_date is not None for entry in system.populations.values()):
        step = min(duration / 2, 0.5)  # rates are of the order of one per year
    for own in plan.densities.values():
        typical_age = rounded_up(own.initial.age_beyond(0.37)) or math.inf
        step = min(step, own.reach / 4, max(typical_age / 3, min(duration, own.reach) / 200))
    return min(step, plan.time.swing / 2 if plan.time else math.inf)


def _unaveraged_detail(plan: Plan) -> float:
    """The sharpest detail, at the start, of rates that entangle age with time or the numbers.

    These are sampled in each cell rather than averaged, so coarse grids could all miss a spike.
    """
    system, finest = plan.system, math.inf
    if plan.program.is_linear(across_ages=True):
        return finest
    start: dict[str, Expr] = {
        key: number(starting_distribution(system, entry).total / (system.length or 1))
        for key, entry in system.populations.items()
    }
    start |= {"t": number(system.run.duration / 100), "x": number((system.length or 0) / 2)}
    for factor in plan.program.entangled:
        frozen = substitute(plan.values.filled(factor), start)
        for own in plan.densities.values():
            if frozen.names == {age := own.population.age}:
                edges = np.linspace(0, own.reach, 9)
                if find_breakpoints([frozen], age, 0.0, edges[-1]).centres.size:
                    finest = min(finest, resolve([frozen], age, edges, 1e-8).finest)
    return finest


def _movements(plan: Plan, step: float) -> list[float]:
    """Each population's highest rate of diffusion, among the young and early in the run."""
    early = np.array([0.0, 4 * step, 16 * step])
    rates = []
    for entry in plan.system.populations.values():
        ages = early if entry.aged else np.linspace(0, entry.classes - 1, 3)
        rates.append(float(np.nanmax(evaluate(entry.diffusion, **{entry.age: ages, "t": early}))))
    return rates


def _mixing_time(plan: Plan, movement: float) -> float:
    """A longer step evens the strip out at once, which costs the scheme an order."""
    return (plan.system.length or 0.0) ** 2 / (2 * math.pi**2 * movement) if movement else math.inf


def _first_positions(plan: Plan, step: float, movements: list[float]) -> tuple[int, bool]:
    system, survey = plan.system, plan.position
    if survey is None or system.length is None:
        return 1, True
    front = math.sqrt(8 * max(movements) * step) or system.length / 32
    width = min(front, max(2 * survey.finest, front / 2), survey.swing / 2)
    # A strip that mixes within a step needs short steps far more than it needs stretches.
    fewest = _FEWEST_STRETCHES if step < _mixing_time(plan, min(movements)) else 2
    count = min(max(math.ceil(system.length / width), fewest), _MOST_STRETCHES)
    most = _MOST_STRETCHES if plan.jumps_collide else 2 * count
    unit = common_unit(system.length, survey.breaks.tolist(), system.length / most)
    parts = round(system.length / unit) if unit else 1
    return parts * math.ceil(count / parts), unit > 0
