"""Expression trees: immutable, hashable, and simplified as they are built."""

import operator
import weakref
from _weakref import _remove_dead_weakref  # type: ignore[attr-defined]
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from agepred.formulas.operations import COMPARISONS, OPERATIONS
from agepred.formulas.piecewise import Piecewise

_NO_NAMES: frozenset[str] = frozenset()
_NEVER_RAISE = {"+": operator.add, "-": operator.sub, "*": operator.mul}  # and faster than NumPy


class _Entry(weakref.ref["Expr"]):
    __slots__ = ("key",)
    key: Hashable


# As a WeakValueDictionary, whose look-up in Python would cost more than making most nodes.
_EXISTING: dict[Hashable, _Entry] = {}


def _forget(entry: _Entry, remove: Any = _remove_dead_weakref, table: Any = _EXISTING) -> None:
    remove(table, entry.key)  # bound as defaults, since this also runs as Python shuts down


class Placeholder(NamedTuple):
    """What is known of a number, or a function of one variable, that will be given later."""

    number: int
    bounds: tuple[float, float] | None  # None if it may be undefined
    boolean: bool


class Expr:
    """One node. `op` is a key of OPERATIONS, or one of:

    "number"  `value` is the float
    "name"    `value` is the variable's name
    "curve"   `value` is a Piecewise, applied to the one argument
    "over"    the integral of the one argument times a density, over the age named by `value`
    "placeholder"  `value` is a Placeholder; a function's variable is the one argument

    Equal expressions are one object, so that comparing and hashing them costs nothing.
    """

    __slots__ = ("__weakref__", "args", "depth", "names", "nodes", "op", "size", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any
    # The free variables. An integral brings in "density", so it is never taken for a constant.
    names: frozenset[str]
    size: int
    depth: int
    nodes: tuple["Expr", ...] | None  # those below it, once `walk` has listed them

    def __new__(cls, op: str, args: tuple["Expr", ...] = (), value: Any = None) -> "Expr":
        key = (op, args, value)
        if (known := _EXISTING.get(key)) is not None and (self := known()) is not None:
            return self
        self = object.__new__(cls)
        self.op, self.args, self.value, self.nodes = op, args, value, None
        names, size, depth = _NO_NAMES, 1, 0
        for arg in args:
            names = names | arg.names if names else arg.names
            size += arg.size
            depth = arg.depth if arg.depth > depth else depth
        if op == "name":
            names = frozenset((value,))
        elif op == "over":
            names = names - {value} | {"density"}
        self.names, self.size, self.depth = names, size, depth + 1
        entry = _Entry(self, _forget)
        entry.key = key
        while (first := _EXISTING.setdefault(key, entry)()) is None:  # another thread may be first
            _remove_dead_weakref(_EXISTING, key)
        return first

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        if not self.args:
            return str(self.value)
        head = f"over_{self.value}" if self.op == "over" else self.op
        return f"{head}({', '.join(map(repr, self.args))})"

    def __add__(self, other: "Expr") -> "Expr":
        return apply("+", self, other)

    def __sub__(self, other: "Expr") -> "Expr":
        return apply("-", self, other)

    def __mul__(self, other: "Expr") -> "Expr":
        return apply("*", self, other)

    def __truediv__(self, other: "Expr") -> "Expr":
        return apply("/", self, other)

    def __neg__(self) -> "Expr":
        return apply("*", MINUS_ONE, self)


def number(value: float) -> Expr:
    return Expr("number", (), float(value))


@lru_cache(maxsize=1024)
def name(text: str) -> Expr:
    return Expr("name", (), text)


ZERO, ONE, MINUS_ONE = number(0), number(1), number(-1)


def curve(piecewise: Piecewise, argument: Expr) -> Expr:
    if argument.op == "number":
        return number(piecewise(argument.value))
    return Expr("curve", (argument,), piecewise)


def over(age: str, weight: Expr) -> Expr:
    """The integral of weight times density, over the prey's age "a" or the predator's "y"."""
    return ZERO if weight.value == 0 else Expr("over", (weight,), age)


@lru_cache(maxsize=4096)
def apply(op: str, *args: Expr) -> Expr:
    """An operation, with constants folded so that a rate of 0 drops out of the equations."""
    first, last = args[0], args[-1]
    if first.op == "number":
        if op == "where" and first.value == first.value:
            return args[1] if first.value else last
        if last.op == "number" and op != "where":
            if op in _NEVER_RAISE:
                return number(_NEVER_RAISE[op](first.value, last.value))
            with np.errstate(all="ignore"):
                return number(OPERATIONS[op](*[arg.value for arg in args]))
        if first.value == 0 and op in ("+", "*", "/"):
            return last if op == "+" else ZERO
        if first.value == 1 and op == "*":
            return last
    elif last.op == "number":
        if last.value == 0 and op in ("+", "-", "*"):
            return ZERO if op == "*" else first
        if last.value == 1 and op in ("*", "/", "^"):
            return first
    elif op == "/" and first.op == "-" and first.args == (ONE, Expr("exp", (-last,))):
        return Expr("exprel", (-last,))  # Ivlev's (1-exp(-S))/S, which is 1 at S = 0
    return Expr(op, args)


def is_boolean(expr: Expr) -> bool:
    if expr.op in ("*", "where"):
        return all(map(is_boolean, expr.args[-2:]))
    if expr.op == "-":
        return expr.args[0] == ONE and is_boolean(expr.args[1])
    if expr.op == "placeholder":
        return bool(expr.value.boolean)
    return expr.op in COMPARISONS or expr in (ZERO, ONE)


def truth(condition: Expr) -> Expr:
    """The condition as 1 or 0, so that its mean over a range is the share where it holds."""
    return condition if is_boolean(condition) else ONE - apply("==", condition, ZERO)


def total(terms: Iterable[Expr]) -> Expr:
    """A sum as a balanced tree, so that many terms do not make it deep."""
    parts = list(terms)
    if len(parts) < 2:
        return parts[0] if parts else ZERO
    half = len(parts) // 2
    return total(parts[:half]) + total(parts[half:])


def rebuild(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The same node with each argument changed."""
    args = [change(arg) for arg in expr.args]
    if expr.op == "curve":
        return curve(expr.value, args[0])
    if expr.op == "placeholder":
        return Expr(expr.op, tuple(args), expr.value)
    return over(expr.value, args[0]) if expr.op == "over" else apply(expr.op, *args)


@lru_cache(maxsize=1024)
def factored(expr: Expr) -> tuple[float, Expr]:
    """The constant factor of a product, and the rest. One near overflow is left where it is."""
    factor, rest = 1.0, expr
    if expr.op == "number":
        factor, rest = expr.value, ONE
    elif expr.op in ("*", "/"):
        (left, first), (right, second) = map(factored, expr.args)
        factor = left * right if expr.op == "*" else left / right
        rest = apply(expr.op, first, second)
    return (factor, rest) if 1e-30 < abs(factor) < 1e30 else (1.0, expr)


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace free variables, all at once."""
    if expr.names.isdisjoint(values):
        return expr
    if expr.op == "name":
        return values[expr.value]
    return _substituted(expr, *map(values.get, expr.names))


@lru_cache(maxsize=4096)  # so only the parts that hold a changed value are built again
def _substituted(expr: Expr, *meanings: Expr | None) -> Expr:
    values = {word: meaning for word, meaning in zip(expr.names, meanings, strict=True) if meaning}
    return rebuild(expr, lambda arg: substitute(arg, values))


def walk(expr: Expr, seen: set[Expr] | None = None) -> list[Expr]:
    """Each distinct node once, arguments first. Any in `seen` are left out, and the rest added."""
    if expr.nodes is None:
        below: dict[Expr, None] = {}
        _collect(expr, below)
        expr.nodes = tuple(below)
    if seen is None:
        return [*expr.nodes, expr]
    found = [node for node in (*expr.nodes, expr) if node not in seen]
    seen.update(found)
    return found


def _collect(expr: Expr, found: dict[Expr, None]) -> None:
    for arg in expr.args:
        if arg not in found:
            if arg.args:
                _collect(arg, found)
            found[arg] = None
