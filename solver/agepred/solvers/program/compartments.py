"""The sets of animals that the solver follows, and the variables that its expressions use."""

from dataclasses import dataclass

from agepred.formulas.expression import ZERO, Expr, name, over, rebuild, substitute
from agepred.project.community import connected_groups
from agepred.solvers.program.form import Form
from agepred.system.equations import Population, Structure, System, is_age, other_age_variable

# A step uses means over half its length. Births on a date, events and measures need the values of
# an instant, so time and the ages of cohorts each have a second variable for those.
_EXACT = "exact "
EXACT_TIME = _EXACT + "t"
AGE_DECIMALS = 10  # a cohort's exact age is rounded, so that a birthday is a whole number


def is_exact(variable: str) -> bool:
    return variable.startswith(_EXACT)


def is_coordinate(variable: str) -> bool:
    return variable in ("t", EXACT_TIME, "x") or is_age(variable)


def renamed(expr: Expr, variable: str, wanted: str) -> Expr:
    return expr if variable == wanted else substitute(expr, {variable: name(wanted)})


def is_fixed(expr: Expr) -> bool:
    """Whether it can be worked out before the run."""
    return all(map(is_coordinate, expr.names))


@dataclass(frozen=True)
class Compartment:
    """A population's animals, or the young that they have earned from food and not yet borne.

    Stored young share their parents' fate, so they are stepped just as the parents are.
    """

    population: Population
    age: str
    leader: int  # the first of the compartments that moves join, which share their cells
    stores_young: bool = False


class Compartments:
    """The populations come first, in the system's order."""

    def __init__(self, system: System | Form) -> None:
        populations = list(system.populations.values())
        self.of = {entry.name: index for index, entry in enumerate(populations)}
        leaders = _leaders(system, self.of)
        self.all = [
            Compartment(entry, entry.age, leaders[i]) for i, entry in enumerate(populations)
        ]
        fed = {
            own.leader
            for own in self.all
            if (breeding := own.population.breeding)
            and breeding.date is not None
            and breeding.from_food != ZERO
        }
        self.stored_young: dict[str, int] = {}
        for own in [own for own in self.all if own.leader in fed]:
            key = own.population.name
            self.stored_young[key] = len(self.all)
            self.all.append(Compartment(own.population, f"stored age:{key}", own.leader, True))
        self._index = {own.age: index for index, own in enumerate(self.all)}
        self._index |= {other_age_variable(key): index for key, index in self.of.items()}
        self._lowered: dict[tuple[Expr, bool], Expr] = {}

    def index(self, age: str) -> int:
        return self._index[age.removeprefix(_EXACT)]

    def owner(self, age: str) -> Compartment:
        return self.all[self.index(age)]

    def structure(self, age: str) -> Structure:
        return self.owner(age).population.structure

    def holding(self, population: str) -> list[int]:
        """The population's animals, and any young that they store."""
        stored = self.stored_young.get(population)
        return [self.of[population], *([] if stored is None else [stored])]

    def exact(self, age: str) -> str:
        return _EXACT + age if self.structure(age) is Structure.COHORTS else age

    def lower(self, expr: Expr, *, exact: bool = False) -> Expr:
        """In the solver's variables. A population without ages is its total alone."""
        if not expr.names:
            return expr
        if (expr, exact) not in self._lowered:
            self._lowered[expr, exact] = self._translated(expr, exact)
        return self._lowered[expr, exact]

    def _translated(self, expr: Expr, exact: bool) -> Expr:
        word = expr.value
        if expr.op == "name" and word == "t":
            return name(EXACT_TIME) if exact else expr
        if expr.op == "name" and is_age(word):
            if self.structure(word) is Structure.NONE:
                return ZERO
            return name(self.exact(word)) if exact else expr
        if expr.op == "name":
            return expr
        if expr.op != "over":
            return rebuild(expr, lambda arg: self.lower(arg, exact=exact))
        weight = self.lower(expr.args[0], exact=exact)
        if self.structure(word) is Structure.NONE and not self.owner(word).stores_young:
            return weight * name(self.owner(word).population.name)
        return over(self.exact(word) if exact else word, weight)

    def in_age_of(self, expr: Expr, population: Population, compartment: int) -> Expr:
        """An expression in that population's age, for the same classes of another compartment."""
        return substitute(expr, {population.age: name(self.all[compartment].age)})


def _leaders(system: System | Form, index: dict[str, int]) -> list[int]:
    groups = connected_groups(list(index), [(move.source, move.target) for move in system.moves])
    leaders = {key: index[group[0]] for group in groups for key in group}
    return [leaders[key] for key in index]
