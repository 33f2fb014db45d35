"""Counter-based random numbers.

A draw is a hash of a key and a counter, with no state between draws. So a task's channel in an epoch is the same
whatever was drawn before, and that is why a seed fixes the world under every scheduler.
"""

import math

import numpy as np

from edge_env.machine.compiling import inlined

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_GAMMA, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def child_key(key: np.uint64, counter: int) -> np.uint64:
    bits = key + np.uint64(counter + 1) * _GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(child_key(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def exponential(key: np.uint64, counter: int) -> float:
    return -math.log(uniform(key, counter))


@inlined
def complex_normal(key: np.uint64, counter: int) -> complex:
    """Of mean power 1. Uses `counter` and `counter + 1`."""
    radius, angle = math.sqrt(exponential(key, counter)), 2 * math.pi * uniform(key, counter + 1)
    return complex(radius * math.cos(angle), radius * math.sin(angle))


@inlined
def normal(key: np.uint64, counter: int) -> float:
    """Uses `counter` and `counter + 1`."""
    return math.sqrt(2) * complex_normal(key, counter).real
