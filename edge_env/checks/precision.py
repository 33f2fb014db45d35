"""Restore the decimals that a user wrote, in numbers that were stored as float32 or float16.

As a float32, 0.6 is 0.60000002. A task that asks for that accuracy would miss an exit whose accuracy is 0.6.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def widened(values: Any) -> Any:
    """Convert float32 or float16 to float64 by way of the shortest decimal, so that 0.6 stays 0.6.

    Args:
        values: A NumPy number or array, or anything else.

    Returns:
        The values as float64. Anything that is not float32 or float16 is returned as it is.
    """
    if not isinstance(values, np.ndarray | np.floating):
        return values
    if values.dtype not in (np.float16, np.float32):
        return values
    return values.astype(str).astype(np.float64)


def as_written(values: ArrayLike) -> np.ndarray:
    """Restore decimals as `widened` does, even in float32 values that have since become float64, as by `tolist`.

    Any value that a float32 holds exactly is taken for one. That can move a true float64 by a part in ten million, so
    use this only for numbers with few digits, such as accuracies.

    Args:
        values: The numbers.

    Returns:
        A float64 copy, with the decimals restored.
    """
    wide = np.array(widened(values), np.float64)
    narrow = wide.astype(np.float32)
    fits = narrow == wide
    wide[fits] = widened(narrow[fits])
    return wide
