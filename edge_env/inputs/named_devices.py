"""Devices that a named column of a log gives: their labels, and what was logged of each over time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_DEVICES
from edge_env.reading.column import MISSING, Column, listed

_WHOLE_AS_FLOAT = re.compile(r"(-?\d+)\.0+")
"""How a spreadsheet or pandas may write a whole number, as in 7.0."""
_LONGEST_NUMBER = 30
"""In sorting labels, runs of up to this many digits go by their value."""


class Track(NamedTuple):
    """What was logged of one device over time."""

    moments: np.ndarray
    """When each value was logged, ascending."""
    values: np.ndarray
    length: float = np.inf
    """The moment from which it starts again."""

    def at(self, moments: np.ndarray) -> np.ndarray:
        """Look up what was last logged.

        Args:
            moments: Times on the track's own clock.

        Returns:
            For each, the last value that was logged by then. Before there is any, it is the first.
        """
        if np.isfinite(self.length):
            moments = moments % self.length
        latest = self.moments.searchsorted(moments, side="right") - 1
        return self.values[latest.clip(0)]


class LoggedDevices(NamedTuple):
    """All that a scenario's logs say of its devices. Times are in seconds, and tuples go by the device's number."""

    labels: tuple[str, ...]
    senders: np.ndarray
    """The device of each replayed request. It is empty unless the request log names devices."""
    places: tuple[Track, ...] = ()
    """Their x and y in metres, on the clock of the replayed requests. It is empty unless those are logged."""
    channels: tuple[Track, ...] = ()
    """Their SNR in dB, from the channel log's start. It is empty unless that log names devices."""
    request_seconds: np.ndarray = np.empty(0)
    """With `channels`: when each replayed request came, from the request log's start and before any rescaling."""


def number_devices(column: Column) -> tuple[tuple[str, ...], np.ndarray]:
    """Number the devices of a column from 0, in the order of their labels, so that the rows' order does not matter.

    Args:
        column: Each row's label, which is any text. Numbers in labels go by their value: cam2 comes before cam10.

    Returns:
        The labels in that order, and each row's number.
    """
    label_of = {cell: _label(cell) for cell in set(column.cells)}
    if "" in label_of:
        raise column.error(column.cells.index(""), "names no device. Fill it in, or remove the row")
    labels = tuple(sorted(set(label_of.values()), key=_in_natural_order))
    if len(labels) > MAX_DEVICES:
        raise InputError(f"{column.path}: {column.header.text!r} names more than {MAX_DEVICES:,} devices. Keep fewer.")
    if gaps := [label for label in labels if label.lower() in MISSING]:
        notice(column.path, f"{listed(gaps)} in {column.header.text!r} may be a gap, but is read as a device's label")
    number_of = {label: number for number, label in enumerate(labels)}
    return labels, np.array([number_of[label_of[cell]] for cell in column.cells], np.int64)


def rows_of_each(numbers: np.ndarray, count: int, rows: np.ndarray) -> list[np.ndarray]:
    """Split rows by their device.

    Args:
        numbers: The device of every row of the log.
        count: How many devices there are.
        rows: The rows to split, counted from 0.

    Returns:
        For each device, those of the rows that are its own, in their order.
    """
    devices = numbers[rows]
    by_device = rows[np.argsort(devices, kind="stable")]
    return np.split(by_device, np.bincount(devices, minlength=count).cumsum()[:-1])


def place_tracks(requests: np.ndarray, senders: np.ndarray, labels: Sequence[str], start: float) -> tuple[Track, ...]:
    """Follow each device from one logged position to the next.

    Args:
        requests: The `REQUEST` records of a whole log.
        senders: Each one's device.
        labels: Each device's label, for a message.
        start: The seconds of the log that become the tracks' moment 0.

    Returns:
        A track of x and y for each device, or none if the log has no positions.
    """
    is_placed = ~np.isnan(requests["x"])
    if not is_placed.any():
        return ()
    moments = requests["arrival"]
    until = requests["until"]
    if not np.isnan(until[0]):  # A counted request may come at any time in its interval.
        moments = moments[until.searchsorted(until)]
    places = np.column_stack([requests["x"], requests["y"]])
    rows_by_device = rows_of_each(senders, len(labels), np.flatnonzero(is_placed))
    if nowhere := [label for label, rows in zip(labels, rows_by_device, strict=True) if not len(rows)]:
        raise InputError(
            f"it gives no position for the devices {listed(nowhere, 8)}. Give each one, or set trace_columns.x and "
            '.y to "" to draw all places.'
        )
    return tuple(Track(moments[rows] - start, places[rows]) for rows in rows_by_device)


def _label(cell: str) -> str:
    whole = _WHOLE_AS_FLOAT.fullmatch(cell)
    return whole[1] if whole else cell


def _in_natural_order(label: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_LONGEST_NUMBER), label), label
