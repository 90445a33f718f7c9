"""Whether a form of system suits the method, and what its resolutions share."""

from functools import lru_cache
from typing import NamedTuple

from agepred.formulas.expression import Expr
from agepred.solvers.kernel import galerkin_layout as names
from agepred.solvers.kernel import layout
from agepred.solvers.program.assembler import Holds, Instruction
from agepred.solvers.program.compartments import EXACT_TIME, Compartments
from agepred.solvers.program.form import Outline
from agepred.solvers.program.program import Program, program_for
from agepred.system.equations import ages_in, is_age

_INTEGRALS = (layout.DOT, layout.PROJECT, layout.EXPAND)
_BENDS = (layout.MINIMUM, layout.MAXIMUM)
# The others can make a narrow peak of a smooth argument.
_GENTLE = {*range(layout.REPEAT + 1), layout.CHECK, *_BENDS}
RATES = ("hazard", "scale", "shift", "source", "inflow")


class Function(NamedTuple):
    """Something to tabulate. `first` and `second` are the compartments of its ages."""

    kind: int
    expr: Expr
    register: int = layout.NO_REGISTER
    first: int = 0
    second: int = 0


@lru_cache(maxsize=32)
def equations_for(outline: Outline) -> "Equations | None":
    """None if a rate may jump or hide a peak as the numbers change, or animals are released."""
    program = program_for(outline)
    form = program.form
    releases = (event.species for event in form.events if event.kind == "release")
    if any(form.populations[key].aged for species in releases for key in species):
        return None
    oldest = {key: own.max_age for key, own in form.populations.items()}
    if any(oldest[move.source] != oldest[move.target] for move in form.moves):
        return None  # they would share their nodes
    lines = [Instruction(*row) for row in program.code.tolist()]
    if program.jumps or program.switches or not _stays_smooth(program, lines, bool(form.length)):
        return None
    return Equations(program, lines)


def _stays_smooth(program: Program, lines: list[Instruction], on_strip: bool) -> bool:
    """Tables are checked before a run, so whatever mixes them with the numbers must be gentle."""
    varies_with: dict[int, set[str]] = {}
    for variable, tables in program.tables.items():
        if variable != EXACT_TIME:
            varies_with |= {register: set(expr.names) for register, expr in tables.items()}
    varies_with |= {register: set(expr.names) for register, expr in program.holding(Holds.MATRIX)}
    for index, line in enumerate(lines):
        variables = set().union(*(varies_with.get(register, ()) for register in line.reads))
        integral = line.op in _INTEGRALS
        varies_with[line.out] = {word for word in variables if not (integral and is_age(word))}
        across = line.size != layout.SCALAR or (on_strip and index < program.starts[2])
        if (variables and line.op not in _GENTLE) or (across and line.op >= layout.MINIMUM):
            return False
    return True


class Equations:
    """`parts` of the code take the rates, the flows, the watched columns and the other columns."""

    def __init__(self, program: Program, lines: list[Instruction]) -> None:
        self.program, self.length = program, program.form.length
        compartments = program.compartments
        self.functions = sorted(
            _functions(program, compartments), key=lambda own: own.kind != names.OF_TIME
        )
        by_age = (own for own in self.functions if own.kind >= names.KERNEL and own.expr.names)
        self.leaders = [own.leader for own in compartments.all]
        # The leaders of the compartments in which age makes a difference. One node does for others.
        self.aged = {self.leaders[index] for own in by_age for index in (own.first, own.second)}
        self.aged |= {
            own.leader
            for own in compartments.all
            if own.population.aged and own.population.max_age < float("inf")
        }
        self.varies_along_strip = "x" in program.tables
        stepping = lines[program.starts[1] : program.starts[4]]
        checks = [line.out for line in stepping if line.op == layout.CHECK]
        rates = program.needed([*checks, *(own[key] for own in program.outputs for key in RATES)])
        watching = program.needed(program.observed[: len(program.columns.observed_names)])
        self.parts = [
            rates,
            program.needed(program.flows, rates),
            watching,
            program.needed(program.observed, watching),
        ]


def _functions(program: Program, compartments: Compartments) -> list[Function]:
    constants = zip(program.constants, program.places.constants.tolist(), strict=True)
    found = [Function(names.CONSTANT, expr, register) for expr, register in constants]
    for variable, tables in program.tables.items():
        kind = (
            names.OF_AGE
            if is_age(variable)
            else names.OF_PLACE
            if variable == "x"
            else names.OF_TIME
        )
        index = compartments.index(variable) if kind == names.OF_AGE else 0
        found += [Function(kind, expr, register, index, index) for register, expr in tables.items()]
    for register, kernel in program.holding(Holds.MATRIX):
        first, second = map(compartments.index, sorted(ages_in(kernel)))
        found.append(Function(names.KERNEL, kernel, register, first, second))
    for index, rate in enumerate(program.fixed_deaths.values()):
        found.append(Function(names.FIXED_DEATHS, rate, first=index, second=index))
    return found
