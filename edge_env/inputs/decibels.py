"""A column of SNRs, in a request log or a channel log."""

from typing import Literal, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import Column
from edge_env.reading.values import numbers, require

SNR_NAMES = ("snr", "sinr", "rssnr", "db")
SnrUnit = Literal["db", "linear"]
_WIDEST = 200


class Spelling(NamedTuple):
    """What the user says of the column."""

    unit: SnrUnit | None = None
    missing: float | None = None
    """The number that stands where nothing was measured."""


def decibels(column: Column, given: Spelling) -> np.ndarray:
    """NaN in its gaps."""
    values, stated = numbers(column, gaps=True)
    name = column.header.text
    if stated in ("db", "linear") and given.unit not in (None, stated):
        raise InputError(
            f"{column.path}: the column {name!r} is in {stated}, but snr_unit is {given.unit}. Remove one."
        )
    if given.missing is not None:
        values[values == given.missing] = np.nan
    elif (zeros := int((values == 0).sum())) >= max(3, len(values) / 5):
        notice(
            column.path, f"{zeros:,} values of {name!r} are exactly 0. If those rows are idle, add --set snr_missing=0"
        )
    if "linear" in (stated, given.unit):
        require(column, ~(values < 0), "is negative, which a linear SNR cannot be")
        return 10 * np.log10(values.clip(10 ** (-_WIDEST / 10), 10 ** (_WIDEST / 10)))
    ways_out = ["If it is linear, add --set snr_unit=linear"] * (not stated and not given.unit)
    ways_out += ["If it marks a gap, set snr_missing to it" if given.missing is None else "Correct or remove the row"]
    require(column, ~(np.abs(values) > _WIDEST), f"is not an SNR in dB. {'. '.join(ways_out)}")
    return values
