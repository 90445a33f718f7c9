"""Chances of surviving, by series that vectorise where the library's functions do not."""

import math

import numpy as np

from agepred.arrays import Array
from agepred.solvers.jit import kernel, routine

_LN2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(16))
_ATANH_SERIES = tuple(1 / (2 * power + 1) for power in range(16))  # of atanh(z) / z, in z²


def lasting(rates: Array, length: float) -> Array:
    """exp(-rates × length), for [class, replicate] rates of 0 or more.

    NumPy's exponential takes several times as long, except on processors with AVX-512.
    """
    return chances_of_lasting(np.ascontiguousarray(rates), length)


@kernel
def chances_of_lasting(rates: Array, length: float) -> Array:
    chances = np.empty(rates.shape)
    for at in range(rates.size):
        chances.flat[at] = _decayed(rates.flat[at] * length)
    return chances


@routine
def chance_of_none(mean: float, share: float) -> float:
    """(1 - share)^(mean / share), for a share from 0 to 1/2."""
    half = 1 / (2 - share)  # log(1 - share) is -2 atanh(share / (2 - share))
    return _decayed(2 * mean * half * _series(_ATANH_SERIES, (share * half) ** 2))


@routine
def _decayed(hazard: float) -> float:
    """exp(-hazard), as a power of two times a series in what is left."""
    hazard = min(hazard, 709.0)  # where the power of two becomes 0
    halvings = np.rint(hazard * (1 / _LN2))
    bits = np.float64(2.0**52 + 1023 - halvings).view(np.int64) << 52  # the sum's last digits
    return _series(_EXP_SERIES, halvings * _LN2 - hazard) * float(np.int64(bits).view(np.float64))


@routine
def _series(c: tuple[float, ...], x: float) -> float:
    """Sixteen terms by Estrin's scheme, whose products need not wait for each other."""
    x2 = x * x
    first = c[0] + c[1] * x + (c[2] + c[3] * x) * x2
    second = c[4] + c[5] * x + (c[6] + c[7] * x) * x2
    third = c[8] + c[9] * x + (c[10] + c[11] * x) * x2
    fourth = c[12] + c[13] * x + (c[14] + c[15] * x) * x2
    x4 = x2 * x2
    return first + second * x4 + (third + fourth * x4) * (x4 * x4)
