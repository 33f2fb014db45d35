"""Checked, read-only copies of the arrays that users hand in."""

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError

_LARGEST = float(np.finfo(np.float64).max)


def frozen(array: np.ndarray) -> np.ndarray:
    """A C-ordered copy that nobody can write to."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def whole_numbers(name: str, values: ArrayLike, length: int, low: int, high: int) -> np.ndarray:
    array = numbers(name, values, length=length, low=low, high=high)
    if (array % 1).any():
        raise InputError(f"{name} must hold whole numbers, counted from {low}.")
    return array


def numbers(
    name: str,
    values: ArrayLike,
    *,
    dimensions: int = 1,
    length: int | None = None,
    low: float = -_LARGEST,
    high: float = _LARGEST,
) -> np.ndarray:
    """`values` as frozen float64, if they have this shape and range. By default they must be finite."""
    shape = ("a number", "a list of numbers", "a table of numbers, with rows of equal length")[dimensions]
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be {shape}.") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must be {shape}, but has shape {array.shape}.")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array)} values, but {length} are needed.")
    if len(bad := array[~((array >= low) & (array <= high))]):
        wanted = f"from {low:g} to {high:g}" if high < _LARGEST else "finite" if high == _LARGEST else "a number"
        floor = f" and at least {low:g}" if high >= _LARGEST and low > -_LARGEST else ""
        raise InputError(f"{name} must be {wanted}{floor}, not {bad[0]}.")
    return frozen(array)
