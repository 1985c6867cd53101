"""Logarithms and powers that every backend rounds alike, which those of their own libraries do not.

`kernels/real.cuh` is the twin, operation for operation. Both are good to about 13 digits.
"""

import math

import numpy as np

from gpumotif.compute.native import inline

BITS = 1 / math.log(2)  # in a nat
LOG_OF_TWO = math.log(2)
ROOT_OF_A_HALF = 0x3FE6A09E667F3BCD  # as a double's bits
LEAST_POWER = -708.0


@inline
def bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inline
def with_bits(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@inline
def rounded(value: float) -> int:
    return int(np.floor(value + 0.5))


@inline
def log(x: float) -> float:
    """Of a positive number: a power of two, and the series of 2 atanh for the rest."""
    twos = bits_of(x) - ROOT_OF_A_HALF >> 52
    rest = with_bits(bits_of(x) - (twos << 52))
    s = (rest - 1) / (rest + 1)
    z = s * s
    z2 = z * z
    low = 2 + z * (2 / 3) + z2 * (2 / 5 + z * (2 / 7))
    high = 2 / 9 + z * (2 / 11) + z2 * (2 / 13 + z * (2 / 15))
    return twos * LOG_OF_TWO + s * (low + z2 * z2 * high)


@inline
def exp(x: float) -> float:
    """For x up to 709: a power of two, and Taylor's series for the rest."""
    if x < LEAST_POWER:
        return 0.0
    twos = rounded(x * BITS)
    r = x - twos * LOG_OF_TWO
    r2 = r * r
    r4 = r2 * r2
    low = 1 + r + r2 * (1 / 2 + r * (1 / 6))
    middle = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * high)) * with_bits(twos + 1023 << 52)


@inline
def log_gamma(x: float) -> float:
    """Stirling's series, from far enough on for five decimals."""
    steps = 1.0
    while x < 4:
        steps, x = steps * x, x + 1
    series = (x - 0.5) * log(x) - x + 0.9189385332 + (1 - 1 / (30 * x * x)) / (12 * x)
    return series if steps == 1 else series - log(steps)
