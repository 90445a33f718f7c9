"""Raw pointers and a vectorisable exponential, which numba lacks."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from agepred.solvers.jit import routine

Pointer = Any


def _pointer_to(element: Any) -> Any:
    def typer(context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), generate

    return intrinsic(typer)


floats = _pointer_to(types.float64)
integers = _pointer_to(types.int64)


@intrinsic
def _power_of_two(context: Any, exponent: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(64)
        whole = builder.sext(builder.fptosi(args[0], ir.IntType(32)), wide)
        bits = builder.shl(builder.add(whole, wide(1023)), wide(52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate


@routine
def copy(target: int, source: int, count: int) -> None:
    i = 0
    while i < count:
        floats(target)[i] = floats(source)[i]
        i += 1


_LN2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


@routine
def exponentials(out: Pointer, values: Pointer, scale: float, shift: float, count: int) -> None:
    """out = exp(scale * values + shift), to about 1e-15. libm's exp does not vectorise."""
    c = _TAYLOR
    for i in range(count):
        z = scale * values[i] + shift
        held = z if z > -709.0 else -709.0  # here the power of two becomes 0
        held = held if held < 710.0 else 710.0  # and here infinite
        k = np.rint(held * (1 / _LN2))
        r = held - k * _LN2
        s = r * r
        even = c[0] + s * (c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * (c[10] + s * c[12])))))
        odd = c[1] + s * (c[3] + s * (c[5] + s * (c[7] + s * (c[9] + s * c[11]))))
        out[i] = (even + r * odd) * _power_of_two(k) if z == z else z
