"""Channel logs: a received SNR over time."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_CHANNEL_EPOCHS
from edge_env.inputs.request_log import SNR_NAMES, decibels
from edge_env.reading import times
from edge_env.reading.headers import Found, Header, find
from edge_env.reading.table import read_table

_PAUSE = 10
"""A step this many times the usual one is a pause in the logging, and is cut out."""


class ChannelLog(NamedTuple):
    snr_db: np.ndarray
    """In time order, with each gap holding the reading before it."""
    seconds: np.ndarray | None
    """How long each reading lasts; None where the log does not say."""
    gaps: int
    column: str

    def by_epoch(self, period: float) -> np.ndarray:
        """The linear SNR at the start of each epoch. Without times, a reading lasts one epoch."""
        snr = 10 ** (self.snr_db / 10)
        if self.seconds is None:
            return snr
        ends = self.seconds.cumsum()
        if not ends[-1] / period <= MAX_CHANNEL_EPOCHS:
            raise InputError(
                f"the channel log spans more than {MAX_CHANNEL_EPOCHS:,} epochs. Shorten it, or raise slot."
            )
        return snr[ends[:-1].searchsorted(np.arange(0, ends[-1], period) + period * 1e-6, side="right")]


def read_channel(path: Path, column: str | None) -> ChannelLog:
    def pick(headers: Sequence[Header]) -> Found | None:
        found = find(headers, {"snr": SNR_NAMES}, {"snr": column})
        return found | times.candidates(headers, None) if found else None

    columns = read_table(path, pick, repr(column) if column else "an SNR in dB. Head it snr, or set snr_column")
    snr_db, seconds = decibels(columns["snr"]), None
    if np.isnan(snr_db).all():
        raise InputError(
            f"{path}: the column {columns['snr'].header.text!r} holds no reading. Name another with snr_column."
        )
    if clock := times.take(columns):
        try:
            elapsed = times.read(clock, None).elapsed
        except times.NoUnitError:
            notice(path, "its times have no unit, so each row lasts one epoch. Head them time_s or time_ms to use them")
        else:
            snr_db, seconds = snr_db[np.argsort(elapsed, kind="stable")], _durations(elapsed)
    known = ~np.isnan(snr_db)
    if gaps := int((~known).sum()):
        notice(path, f"{gaps:,} of {len(known):,} rows have no SNR; each holds the reading before it")
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return ChannelLog(snr_db[latest], seconds, gaps, columns["snr"].header.text)


def _durations(elapsed: np.ndarray) -> np.ndarray | None:
    """Readings with one timestamp share the time until the next."""
    stamps, repeats = np.unique(elapsed, return_counts=True)
    if len(stamps) < 2:
        return None
    usual = np.median(np.diff(stamps))
    steps = np.append(np.diff(stamps), usual)
    return np.repeat(np.where(steps > _PAUSE * usual, usual, steps) / repeats, repeats)
