"""What a run records at each grid line: totals, sums for measures, birth rates and tallies."""

from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import ZERO, Expr, name, over, rebuild, total
from agepred.solvers.program.compartments import Compartments
from agepred.solvers.program.form import Form
from agepred.system.equations import HARVEST, Population, Structure, uses_animals

# A tally is known by its kind, its population or measure, and any cause or other population.
BIRTHS, DEATHS, MOVED, RELEASED, HARVESTED = "births", "deaths", "moved", "released", "harvested"
REMOVED = "removed"  # the cause of the deaths in events
Tally = tuple[str, str, str]


def over_strip(expr: Expr, sums: dict[Expr, Expr]) -> Expr:
    """With each total and integral replaced by a name for its sum along any strip.

    `sums` gains those that it lacks, each with its name.
    """
    if expr.op not in ("name", "over"):
        return rebuild(expr, lambda arg: over_strip(arg, sums)) if uses_animals(expr) else expr
    if not uses_animals(expr):
        return expr
    return sums.setdefault(expr, name(f"sum {len(sums)}"))


class Columns:
    """The populations' totals come first. The tallies that flow all the time lead the others."""

    def __init__(self, form: Form, compartments: Compartments) -> None:
        sums: dict[Expr, Expr] = {}
        for key in form.populations:
            over_strip(name(key), sums)
        # Formulas of `t` and of the observed columns, whose names are `observed_names`.
        self.measures = {key: over_strip(own.value, sums) for key, own in form.measures.items()}
        self.observed = [compartments.lower(expr, exact=True) for expr in sums]
        self.observed_names: list[str] = [entry.value for entry in sums.values()]
        flows: dict[Tally, Expr] = {}
        for population in form.populations.values():
            flows |= _flows(population)
        for move in form.moves:
            key3 = (MOVED, move.source, move.target)
            moving = over(form.populations[move.source].age, move.rate)
            flows[key3] = flows.get(key3, ZERO) + moving
        for key, measure in form.measures.items():
            flows[HARVESTED, key, ""] = total(
                over(entry.age, weight * entry.deaths.get(HARVEST, ZERO))
                for member, weight in measure.weights.items()
                for entry in [form.populations[member]]
            )
        flows = {tally: flow for tally, flow in flows.items() if flow != ZERO}
        self.flows = list(flows.values())
        born = {owner: flow for (kind, owner, _), flow in flows.items() if kind == BIRTHS}
        self.birth_rates = {key: len(self.observed) + i for i, key in enumerate(born)}
        self.observed += [compartments.lower(flow, exact=True) for flow in born.values()]
        self.tallies = {tally: place for place, tally in enumerate(flows)}

    def __len__(self) -> int:
        return len(self.observed) + len(self.tallies)

    def tally(self, kind: str, owner: str, detail: str = "") -> int:
        """Its place among the tallies. One that only actions add to is made on demand."""
        return self.tallies.setdefault((kind, owner, detail), len(self.tallies))


def _flows(population: Population) -> dict[Tally, Expr]:
    """Animals per unit time. With ages or stages, natural deaths follow from the balance."""
    key = population.name
    deaths = {cause: over(population.age, rate) for cause, rate in population.deaths.items()}
    births = population.births
    if population.structure is not Structure.NONE:
        del deaths["natural"]
    elif never_negative(population.inflow) or population.breeding:
        births = births * name(key) + population.inflow
    else:  # in the linear model, which takes prey in proportion to the predators alone
        births = births * name(key)
        deaths["predation"] = deaths.get("predation", ZERO) - population.inflow
    flows = {(DEATHS, key, cause): flow for cause, flow in deaths.items()}
    return {(BIRTHS, key, ""): births} | flows
