"""The births, natural deaths and moves of some populations on their own, without predators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from agepred.formulas.expression import ONE, ZERO, Expr, name, number, rebuild, walk
from agepred.system.equations import Structure, System, is_age

CROWDING = "crowding:"  # stands for the strength of crowding until that is known
_AGE_AND_TIME = frozenset("at")

Matrix = tuple[tuple[Expr, ...], ...]


@dataclass(frozen=True)
class Member:
    """One population. Its rates are in `a` (its age or stage), `t` and the life cycle's sums."""

    structure: Structure
    max_age: float
    classes: range  # its places among all the members' stages; one place if it has none
    mortality: Expr
    fertility: Expr
    young: tuple[tuple[int, Expr], ...]  # by the member that they enter
    transitions: Matrix
    births: Matrix

    @property
    def aged(self) -> bool:
        return self.structure in (Structure.AGES, Structure.COHORTS)


@dataclass(frozen=True)
class Cull:
    """A share of one member that is removed on a date of each year."""

    date: float
    member: int
    share: Expr
    weight: Expr  # what one animal counts for in the take


@dataclass(frozen=True)
class LifeCycle:
    """It is hashable, so a slider that changes none of these rates repeats no work."""

    members: tuple[Member, ...]
    moves: tuple[tuple[int, int, Expr], ...]  # from, to and the rate
    date: float | None
    sums: tuple[tuple[int, Expr], ...]  # the member and the weight behind each `sum_name`
    fullness: Expr = ZERO  # the numbers as a share of the carrying capacity
    figures: tuple[Expr, ...] = ()  # any others that are wanted, in the sums
    culls: tuple[Cull, ...] = ()
    lifelong: bool = False  # follow each cohort through its life, even without ages

    @cached_property
    def size(self) -> int:
        return self.members[-1].classes.stop

    @cached_property
    def aged(self) -> bool:
        return self.lifelong or any(member.aged for member in self.members)

    @cached_property
    def mixed(self) -> bool:
        """Whether a cohort's animals may come to be in another class than that of their birth."""
        return bool(self.moves) or not self.aged or any(each.transitions for each in self.members)

    @cached_property
    def survival_is_fixed(self) -> bool:
        """Whether the numbers of animals and their crowding bear on births alone."""
        if self.culls or (not self.aged and self.date is None):  # births are then among the flows
            return False
        rates = [member.mortality for member in self.members] + [rate for *_, rate in self.moves]
        rates += [entry for member in self.members for row in member.transitions for entry in row]
        return all(map(is_fixed, rates))

    @cached_property
    def rates(self) -> list[Expr]:
        def of(member: Member) -> Iterator[Expr]:
            yield from (member.mortality, member.fertility)
            yield from (share for _, share in member.young)
            yield from (entry for row in (*member.transitions, *member.births) for entry in row)

        found = [rate for member in self.members for rate in of(member)]
        found += [rate for _, _, rate in self.moves] + [weight for _, weight in self.sums]
        found += [expr for cull in self.culls for expr in (cull.share, cull.weight)]
        return [rate for rate in found if rate.names]

    @cached_property
    def period(self) -> float | None:
        """The length of the year, which may be 365 where time is in days; None without seasons."""
        if self.date is not None or self.culls:
            return 1.0
        periods = [
            node.args[1].value
            for rate in self.rates
            for node in walk(rate)
            if node.op == "mod" and node.names == {"t"} and node.args[1].op == "number"
        ]
        if periods:
            return float(max(periods))
        return 1.0 if not self.aged or any("t" in rate.names for rate in self.rates) else None


def is_fixed(rate: Expr) -> bool:
    return rate.names <= _AGE_AND_TIME


def sum_name(place: int) -> str:
    return f"sum:{place}"


def life_cycle(
    system: System,
    names: Sequence[str],
    fullness: Expr = ZERO,
    figures: Sequence[Expr] = (),
    culls: Sequence[Cull] = (),
) -> LifeCycle:
    """All other populations are absent, and any strip is taken at its middle."""
    places = {key: place for place, key in enumerate(names)}
    sums: dict[tuple[int, Expr], str] = {}

    def summed(population: str, weight: Expr) -> Expr:
        if population not in places:
            return ZERO
        return name(sums.setdefault((places[population], weight), sum_name(len(sums))))

    def own(expr: Expr) -> Expr:
        if expr.op == "over":
            return summed(system.owners[expr.value].name, own(expr.args[0]))
        if expr.op != "name":
            return rebuild(expr, own) if expr.names else expr
        if expr.value in system.populations:
            return summed(expr.value, ONE)
        if expr.value == "x":
            return number((system.length or 0) / 2)
        return name("a") if is_age(expr.value) else expr

    def matrix(rows: Matrix) -> Matrix:
        return tuple(tuple(map(own, row)) for row in rows)

    members, first = [], 0
    for population in (system.populations[key] for key in names):
        breeding = population.breeding
        assert breeding is not None, "only a community has a life cycle"
        young = [(places[key], own(v)) for key, v in breeding.young.items() if key in places]
        classes = range(first, first := first + (len(population.stages) or 1))
        members.append(
            Member(
                population.structure,
                population.max_age,
                classes,
                own(population.deaths["natural"]),
                own(breeding.fertility),
                tuple(young),
                matrix(breeding.transitions),
                matrix(breeding.matrix),
            )
        )
    moves = tuple(
        (places[move.source], places[move.target], own(move.rate))
        for move in system.moves
        if move.source in places and move.target in places
    )
    fullness, figures = own(fullness), tuple(map(own, figures))
    culls = tuple(Cull(c.date, c.member, own(c.share), own(c.weight)) for c in culls)
    date = system.populations[names[0]].birth_date
    return LifeCycle(tuple(members), moves, date, tuple(sums), fullness, figures, culls)
