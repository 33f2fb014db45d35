"""Channel logs: a received SNR over time."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_CHANNEL_EPOCHS
from edge_env.inputs.decibels import SNR_NAMES, Spelling, decibels
from edge_env.reading import times
from edge_env.reading.given import Source
from edge_env.reading.headers import Found, Header, Name, find, only, unmatched
from edge_env.reading.table import Query, read_table

ONLY_COLUMN = "snr_db"
"""What an array is taken for."""
_LONGEST_GAP = 3
"""More readings than this in a row that are empty or missing are a pause in the logging, which is cut out."""
_ANY_SNR, _UPLINK = r"si?nr$|^si?nr(ul|dl|uplink|downlink)$", r"^(ul|uplink|pusch)si?nr$|^si?nr(ul|uplink)$"


class ChannelLog(NamedTuple):
    snr_db: np.ndarray
    """In time order, with each short gap holding the reading before it."""
    seconds: np.ndarray | None
    """How long each reading lasts; None where the log does not say."""
    gaps: int
    column: str
    readings: int = 0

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


def _pick(column: Name | None, headers: Sequence[Header]) -> Found | str:
    found = find(headers, {"snr": SNR_NAMES}, {"snr": column})
    if not found and column is None and (other := only(headers, _UPLINK) or only(headers, _ANY_SNR)):
        found = {"snr": other}
    lack = unmatched(headers, {"snr_column": column}) or "an SNR (name it with --set snr_column=NAME)"
    return found | times.candidates(headers, None) if found else lack


def read_channel(
    path: Source, column: Name | None, where: Mapping[str, Any] | None = None, spelling: Spelling | None = None
) -> ChannelLog:
    columns = read_table(path, Query(partial(_pick, column), "snr_where", where))
    snr_db, seconds, name = decibels(columns["snr"], spelling or Spelling()), None, columns["snr"].header.text
    if np.isnan(snr_db).all():
        raise InputError(f"{path}: the column {name!r} holds no reading. Choose another, or other rows.")
    if column is None and (rivals := [h.text for h in columns["snr"].beside if re.search(_ANY_SNR, h.name)]):
        notice(path, f"reading {name!r}, and not {rivals[0]!r}. Set snr_column to choose")
    if clock := times.take(columns):
        try:
            elapsed = times.read(clock, None).elapsed
        except times.NoUnitError:
            notice(path, "its times have no unit, so each row lasts one epoch. Head them time_s or time_ms to use them")
        else:
            snr_db, seconds = snr_db[np.argsort(elapsed, kind="stable")], _durations(elapsed)
    known = ~np.isnan(snr_db)
    run = known.cumsum()
    kept = known | (np.bincount(run, ~known)[run] <= _LONGEST_GAP)
    if gaps := int((~known).sum()):
        fate = f"each holds the reading before it, but more than {_LONGEST_GAP} in a row are a pause"
        notice(path, f"{gaps:,} of {len(known):,} rows have no SNR; {fate}")
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return ChannelLog(snr_db[latest][kept], None if seconds is None else seconds[kept], gaps, name, int(known.sum()))


def _durations(elapsed: np.ndarray) -> np.ndarray | None:
    """Readings with one timestamp share the time until the next."""
    stamps, repeats = np.unique(elapsed, return_counts=True)
    if len(stamps) < 2:
        return None
    usual = np.median(np.diff(stamps))
    steps = np.append(np.diff(stamps), usual)
    return np.repeat(np.where(steps > (_LONGEST_GAP + 1.5) * usual, usual, steps) / repeats, repeats)
