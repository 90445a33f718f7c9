"""Finding the rules that switch with the numbers of animals. kernel/switching.py throws them."""

from agepred.formulas.expression import ONE, Expr, name, rebuild, walk
from agepred.solvers.program.compartments import Compartments
from agepred.solvers.program.form import Form
from agepred.system.equations import ages_in, uses_animals

_PARTIAL = ("/", "log", "log10", "sqrt", "^")  # undefined for some arguments


class Switches:
    """A comparison is a switch if every rate is linear in it, so that a share of a step with it on
    has the effect of that share of its value. On a strip each position would need its own.
    """

    def __init__(self, form: Form, compartments: Compartments) -> None:
        self._compartments = compartments
        # The name of each switch's share, by the gap that is above 0 while it is on.
        self.shares: dict[Expr, Expr] = {}
        self._replaced: dict[Expr, Expr] = {}
        rates = [move.rate for move in form.moves]
        for own in form.populations.values():
            rates += [own.births, own.inflow, *own.deaths.values()]
            rates += [own.breeding.from_food] if own.breeding else []
        seen: set[Expr] = set()
        nodes = [node for rate in rates if uses_animals(rate) for node in walk(rate, seen)]
        for node in nodes:
            compares = node.op in ("<", "<=") and uses_animals(node) and not ages_in(node)
            if compares and form.length is None and _linear_in(node, nodes):
                low, high = node.args if node.op == "<" else node.args[::-1]
                gap = compartments.lower(high - low, exact=True)
                share = self.shares.setdefault(gap, name(f"switch {len(self.shares)}"))
                self._replaced[node] = share if node.op == "<" else ONE - share

    def lower(self, expr: Expr) -> Expr:
        """A rate in the solver's variables."""
        return self._compartments.lower(self._with_shares(expr) if self.shares else expr)

    def _with_shares(self, expr: Expr) -> Expr:
        if not expr.args or not uses_animals(expr):
            return expr
        if expr not in self._replaced:
            changed = rebuild(expr, self._with_shares)
            if expr.op == "where" and expr.args[0] in self._replaced and _is_test(expr.args[0]):
                # A plain `where` would take any share above 0 for true.
                share, yes, no = changed.args
                changed = share * yes + (ONE - share) * no
            self._replaced[expr] = changed
        return self._replaced[expr]


def _is_test(expr: Expr) -> bool:
    return expr.op in ("<", "<=")


def _defined_either_way(choice: Expr) -> bool:
    """Otherwise its test may be what keeps a branch from dividing by 0."""
    nodes = (node for branch in choice.args[1:] for node in walk(branch))
    risky = (node.args[-1 if node.op == "/" else 0] for node in nodes if node.op in _PARTIAL)
    return not any(map(uses_animals, risky))


def _linear_in(test: Expr, nodes: list[Expr]) -> bool:
    """`nodes` has each one's arguments before it."""
    holding = {test}
    for node in nodes:
        within = [arg in holding for arg in node.args]
        if not any(within):
            continue
        linear = {
            "+": True,
            "-": True,
            "over": True,
            "*": not all(within),
            "/": not within[-1],
            "where": not within[0]
            or (node.args[0] == test and not any(within[1:]) and _defined_either_way(node)),
        }
        if not linear.get(node.op, False):
            return False
        holding.add(node)
    return True
