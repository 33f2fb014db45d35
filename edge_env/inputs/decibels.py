"""A column of SNRs, in a request log or a channel log."""

from typing import Literal, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import Column
from edge_env.reading.values import numbers, require

SNR_NAMES = ("snr", "sinr", "rssnr", "db")
SnrUnit = Literal["db", "linear"]
_WIDEST = 200
"""The furthest from 0 that an SNR may be, in dB."""


class Spelling(NamedTuple):
    """What the user says of how a column of SNRs is written."""

    unit: SnrUnit | None = None
    missing: float | None = None
    """The number that stands where nothing was measured."""


def decibels(column: Column, given: Spelling) -> np.ndarray:
    """Read a column of SNRs.

    Args:
        column: The SNRs, in dB unless its header or the user says that they are linear.
        given: The user's `snr_unit` and `snr_missing`.

    Returns:
        The SNRs in dB, with NaN in the gaps.
    """
    values, stated = numbers(column, gaps=True)
    if stated in ("db", "linear") and given.unit not in (None, stated):
        conflict = f"the column {column.header.text!r} is in {stated}, but snr_unit is {given.unit}"
        raise InputError(f"{column.path}: {conflict}. Remove one.")
    if given.missing is None:
        _notice_many_zeros(column, values)
    else:
        values[values == given.missing] = np.nan

    if "linear" in (stated, given.unit):
        require(column, ~(values < 0), "is negative, which a linear SNR cannot be")
        return 10 * np.log10(values.clip(10 ** (-_WIDEST / 10), 10 ** (_WIDEST / 10)))

    way_out = "Correct or remove the row"
    if given.missing is None:
        way_out = "If it marks a gap, set snr_missing to it"
    if not stated and not given.unit:
        way_out = f"If it is linear, add --set snr_unit=linear. {way_out}"
    require(column, ~(np.abs(values) > _WIDEST), f"is not an SNR in dB. {way_out}")
    return values


def _notice_many_zeros(column: Column, values: np.ndarray) -> None:
    """Give notice if many SNRs are exactly 0, since some radios log 0 while they measure nothing."""
    zeros = int((values == 0).sum())
    if zeros >= max(3, len(values) / 5):
        way_out = "If those rows are idle, add --set snr_missing=0"
        notice(column.path, f"{zeros:,} values of {column.header.text!r} are exactly 0. {way_out}")
