"""Checked, read-only copies of the arrays that users hand in."""

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.errors import InputError

_LARGEST = float(np.finfo(np.float64).max)


def frozen(array: np.ndarray) -> np.ndarray:
    """Return a read-only, C-ordered copy of an array."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def whole_numbers(name: str, values: ArrayLike, length: int, low: int, high: int) -> np.ndarray:
    """Check the length and the range of a user's list of whole numbers.

    Args:
        name: What the user calls them, for messages.
        values: The numbers.
        length: How many there must be.
        low: The least value allowed.
        high: The greatest value allowed.

    Returns:
        A read-only copy, as float64 and not as integers.
    """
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
    """Check the shape and the range of a user's numbers.

    Args:
        name: What the user calls them, for messages.
        values: The numbers.
        dimensions: 0 for one number, 1 for a list and 2 for a table.
        length: How many values or rows there must be, if that is fixed.
        low: The least value allowed. By default the values need only be finite.
        high: The greatest value allowed.

    Returns:
        A read-only copy, as float64.
    """
    shape = ("a number", "a list of numbers", "a table of numbers, with rows of equal length")[dimensions]
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be {shape}.") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must be {shape}, but has shape {array.shape}.")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array)} values, but {length} are needed.")
    outside = array[~((array >= low) & (array <= high))]
    if len(outside):
        raise InputError(f"{name} must be {_range_in_words(low, high)}, not {outside[0]}.")
    return frozen(array)


def _range_in_words(low: float, high: float) -> str:
    if high < _LARGEST:
        return f"from {low:g} to {high:g}"
    words = "a number"
    if high == _LARGEST:
        words = "finite"
    if low > -_LARGEST:
        words += f" and at least {low:g}"
    return words
