"""Counter-based random numbers.

A draw is a hash of a key and a counter, with no state between draws. So a task's channel in an epoch is the same
whatever was drawn before, and that is why a seed fixes the world under every scheduler.
"""

import math

import numpy as np

from edge_env.machine.compiling import helper, inlined

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@inlined
def child_key(key: np.uint64, counter: int) -> np.uint64:
    """Hash a key and a counter into 64 random bits, which can be the key of further draws."""
    bits = key + np.uint64(counter + 1) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: np.uint64, counter: int) -> float:
    """A uniform draw, strictly between 0 and 1."""
    top_52_bits = np.int64(child_key(key, counter) >> np.uint64(12))
    return (top_52_bits + 0.5) * 2.0**-52


@inlined
def exponential(key: np.uint64, counter: int) -> float:
    """An exponential draw of mean 1."""
    return -math.log(uniform(key, counter))


@helper
def complex_normal(key: np.uint64, counter: int) -> complex:
    """A complex Gaussian draw of mean power 1. It uses `counter` and `counter + 1`."""
    radius = math.sqrt(exponential(key, counter))
    angle = 2 * math.pi * uniform(key, counter + 1)
    return complex(radius * math.cos(angle), radius * math.sin(angle))


@helper
def normal(key: np.uint64, counter: int) -> float:
    """A standard Gaussian draw. It uses `counter` and `counter + 1`."""
    return math.sqrt(2) * complex_normal(key, counter).real
