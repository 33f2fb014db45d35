"""Take the time of day out of dates. A long log has few days, so a slow parser need only see those."""

import re
from collections import defaultdict

import numpy as np

from edge_env.reading.column import each

HOUR = 3600 * 10**6
DOTTED = re.compile(r"(\d{4})[-./](\d\d)[-./](\d\d)[_ T](\d\d)([-.:])(\d\d)\5(\d\d)")
AS_ISO = r"\1-\2-\3 \4:\6:\7"
_CLOCK = re.compile(
    r"(?:^|[ T_,]|/0000:)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?(?![\d.:])"
    r"(?:\s*(?P<half>[ap])(?:\.?\s?m)?\b)?",
    re.IGNORECASE,
)
_ZEROED = str.maketrans("123456789", "0" * 9)


def split_clocks(cells: list[str]) -> tuple[list[str], np.ndarray]:
    """Each cell with its clock set to 1:00, and the microseconds that this took off.

    One o'clock, since it can be written with one digit and with AM. A cell without a valid clock stays as it is.
    """
    alike: dict[str, list[int]] = defaultdict(list)
    for row, shape in enumerate(each(lambda text: text.translate(_ZEROED), cells)):
        alike[shape].append(row)
    days, taken = np.array(cells, object), np.zeros(len(cells), np.int64)
    for shape, rows in alike.items():
        if clock := _CLOCK.search(DOTTED.sub(AS_ISO, shape)):
            days[rows], taken[rows] = _split_alike(days[rows], clock)
    return days.tolist(), taken


def _split_alike(cells: np.ndarray, clock: re.Match[str]) -> tuple[np.ndarray, np.ndarray]:
    """These cells differ only in their digits."""
    text = cells.astype(f"U{len(clock.string)}")
    letters = text.view(np.int32).reshape(len(cells), -1)

    def number(name: str, digits: int) -> np.ndarray:
        """Of the part's first digits, filled up with zeros."""
        written = letters[:, slice(*clock.span(name))][:, :digits] - ord("0")
        return written @ 10 ** np.arange(digits)[::-1][: written.shape[1]]

    hour, minute, second = number("hour", len(clock["hour"])), number("minute", 2), number("second", 2)
    half = (clock["half"] or "").lower()
    is_valid = (hour < (13 if half == "a" else 24)) & (minute < 60) & (second < 60)
    taken = ((hour % 12 if half else hour) - 1) * HOUR + (60 * minute + second) * 10**6 + number("fraction", 6)
    for name in ("hour", "minute", "second", "fraction"):
        letters[is_valid, slice(*clock.span(name))] = ord("0")
    letters[is_valid, clock.end("hour") - 1] = ord("1")
    return text, taken * is_valid
