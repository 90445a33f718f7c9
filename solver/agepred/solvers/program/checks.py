"""Instructions that stop a run when a value that depends on the animals leaves its range."""

import math
from typing import NamedTuple

from agepred.formulas.bounds import never_negative
from agepred.formulas.expression import Expr, number
from agepred.solvers.kernel import layout as code
from agepred.solvers.program.assembler import Assembler
from agepred.system.equations import Watched, ages_in

_ROUNDING = 1e-9  # shares meant to add up to 1 may pass it by this much


class Check(NamedTuple):
    """With no `cause`, the message says what the value was. An event's fault is bad input."""

    key: str
    cause: str = ""
    remedy: str = "A rate must be 0 or more: mend the formula, or wrap it in max(..., 0)."
    in_event: bool = False


class Checks:
    def __init__(self, assembler: Assembler) -> None:
        self._assembler = assembler
        self.by_register: dict[int, Check] = {}

    def not_negative(self, value: Expr, check: Check) -> list[int]:
        """The register of the instruction that checks it, unless it provably holds."""
        if never_negative(value):
            return []
        assembler, ages = self._assembler, tuple(sorted(ages_in(value)))
        register = assembler.emit(
            code.CHECK, ages, assembler.value(value), assembler.present(ages), out=()
        )
        self.by_register.setdefault(register, check)
        return [register]

    def at_most(self, value: Expr, highest: float, check: Check) -> list[int]:
        return self.not_negative(number(highest + _ROUNDING) - value, check)

    def watch(self, entry: Watched, value: Expr) -> list[int]:
        """`value` is the entry's, in the solver's variables."""
        registers = self.not_negative(value, Check(entry.key))
        if math.isfinite(entry.highest):
            cause = f"the sum is above {entry.highest:g}"
            remedy = "These are shares of the same animals: lower them, or use min(..., ...)."
            registers += self.at_most(value, entry.highest, Check(entry.key, cause, remedy))
        return registers
