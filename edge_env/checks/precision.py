"""Numbers that were stored in few bits, as the decimals that their user wrote.

As a float32, 0.6 is 0.60000002, which is more than an exit with the accuracy 0.6 offers.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def widened(values: Any) -> Any:
    """Turn a float32 or float16 number or array into the shortest decimals that it can stand for.

    Anything else is returned as it is.
    """
    if not isinstance(values, np.ndarray | np.floating):
        return values
    if values.dtype not in (np.float16, np.float32):
        return values
    return values.astype(str).astype(np.float64)


def as_written(values: ArrayLike) -> np.ndarray:
    """Restore the decimals of float32 values as `widened` does, even if they have since become float64, as by `tolist`.

    Those are known by fitting a float32 exactly. That moves a true float64 by a part in ten million at most, so it is
    for accuracies, which never have so many digits.
    """
    wide = np.array(widened(values), np.float64)
    narrow = wide.astype(np.float32)
    fits = narrow == wide
    wide[fits] = widened(narrow[fits])
    return wide
