"""A logarithm that the compiler can turn into vector instructions. Most of an epoch's arithmetic is logarithms."""

import math

import numpy as np

from edge_env.machine.compiling import helper, inlined

_ROOT_OF_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
_MANTISSA_BITS = 52
_LOG_OF_TWO = 0.6931471805599453


@inlined
def log(x: float) -> float:
    """The natural logarithm, within a few units in the last place. It gives -709 for 0, and 710 for infinity."""
    # Write x as 2**exponent * mantissa, with the mantissa near 1.
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_OF_HALF) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    # log(mantissa) = 2 (s + s**3 / 3 + s**5 / 5 + ...), summed in two halves that the processor works on at once.
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    even = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    return np.int32(exponent) * _LOG_OF_TWO + 2 * s * (even + s2 * odd)


@helper
def take_logs(values: np.ndarray) -> None:
    """Replace each value x by log(abs(x)). In a loop of its own, this runs on vector instructions."""
    for index in range(len(values)):
        values[index] = log(abs(values[index]))
