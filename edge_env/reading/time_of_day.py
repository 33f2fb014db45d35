"""Take the time of day out of dates, so that a slow parser need only see each day of a long log once.

"3 Apr 2024 17:30:05" becomes "3 Apr 2024 01:00:00" and 16.5 hours and 5 seconds. Cells that differ only in their digits
have their time of day, or *clock*, in the same place, so NumPy can do this for all of them at once.
"""

import re
from collections import defaultdict

import numpy as np

from edge_env.reading.column import each

HOUR = 3600 * 10**6
"""In microseconds."""
DOTTED = re.compile(r"(\d{4})[-./](\d\d)[-./](\d\d)[_ T](\d\d)([-.:])(\d\d)\5(\d\d)")
"""A date as in a file's name, such as 2024.04.03_17.30.05. `AS_ISO` respells it."""
AS_ISO = r"\1-\2-\3 \4:\6:\7"
_CLOCK = re.compile(
    r"(?:^|[ T_,]|/0000:)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?(?![\d.:])"
    r"(?:\s*(?P<half>[ap])(?:\.?\s?m)?\b)?",
    re.IGNORECASE,
)
"""A time of day, in a cell whose digits have all been set to 0."""
_ZEROED = str.maketrans("123456789", "0" * 9)


def split_clocks(cells: list[str]) -> tuple[list[str], np.ndarray]:
    """Set each cell's time of day to one o'clock. Unlike 0, that hour is also valid before AM or PM.

    Args:
        cells: Dates, in any spelling. One without a valid clock stays as it is.

    Returns:
        The changed cells, and the microseconds that were taken off each.
    """
    rows_by_shape: dict[str, list[int]] = defaultdict(list)
    for row, shape in enumerate(each(lambda text: text.translate(_ZEROED), cells)):
        rows_by_shape[shape].append(row)
    days = np.array(cells, object)
    taken_off = np.zeros(len(cells), np.int64)
    for shape, rows in rows_by_shape.items():
        if clock := _CLOCK.search(DOTTED.sub(AS_ISO, shape)):
            days[rows], taken_off[rows] = _split_alike(days[rows], clock)
    return days.tolist(), taken_off


def _split_alike(cells: np.ndarray, clock: re.Match[str]) -> tuple[np.ndarray, np.ndarray]:
    """Split cells that differ only in their digits. `clock` says where the hour, the minute and so on stand."""
    text = cells.astype(f"U{len(clock.string)}")
    letters = text.view(np.int32).reshape(len(cells), -1)  # Writing to these changes the text.

    hour = _number_at(letters, clock.span("hour"), digits=len(clock["hour"]))
    minute = _number_at(letters, clock.span("minute"), digits=2)
    second = _number_at(letters, clock.span("second"), digits=2)
    microsecond = _number_at(letters, clock.span("fraction"), digits=6)
    is_valid = (hour < 24) & (minute < 60) & (second < 60)
    if clock["half"]:
        if clock["half"].lower() == "a":
            is_valid &= hour <= 12
        hour = hour % 12  # AM or PM stays in the text.
    taken_off = (hour - 1) * HOUR + (60 * minute + second) * 10**6 + microsecond

    for part in ("hour", "minute", "second", "fraction"):
        letters[is_valid, slice(*clock.span(part))] = ord("0")
    letters[is_valid, clock.end("hour") - 1] = ord("1")
    return text, taken_off * is_valid


def _number_at(letters: np.ndarray, span: tuple[int, int], digits: int) -> np.ndarray:
    """Read the number that each row has in this span, cut or padded with zeros to so many digits."""
    written = letters[:, slice(*span)][:, :digits] - ord("0")
    place_values = 10 ** np.arange(digits)[::-1]
    return written @ place_values[: written.shape[1]]
