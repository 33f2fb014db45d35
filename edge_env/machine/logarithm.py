"""A logarithm that the compiler can turn into vector instructions. Most of an epoch's arithmetic is logarithms."""

import math

import numpy as np

from edge_env.machine.compiling import inlined

_ROOT_OF_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


@inlined
def log(x: float) -> float:
    """Within a few units in the last place, for positive normal numbers. Gives -709 for 0 and 710 for infinity."""
    # x = 2**exponent * m with m near 1, and log m = 2 atanh(s) = 2 (s + s**3 / 3 + s**5 / 5 + ...).
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_OF_HALF) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    s2 = s * s
    s4 = s2 * s2
    even = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    return float(np.int32(exponent) * 0.6931471805599453 + 2 * s * (even + s2 * odd))
