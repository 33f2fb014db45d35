"""Channel logs: a received SNR over time."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_CHANNEL_EPOCHS
from edge_env.inputs import devices, known_tools
from edge_env.inputs.decibels import SNR_NAMES, Spelling, decibels
from edge_env.reading import times
from edge_env.reading.column import Column, flag, listed
from edge_env.reading.headers import UNNAMED, Found, Header, Name, find, only, unmatched
from edge_env.reading.in_memory import Source
from edge_env.reading.table import Query

ONLY_COLUMN = "snr_db"
"""The header that a bare array is given."""
_LONGEST_GAP = 3
"""More readings than this in a row that are empty or missing are a pause in the logging, which is cut out."""
_ANY_SNR = r"si?nr$|^si?nr(ul|dl|uplink|downlink)$|si?nr(ant|antenna|rx|port|ch|layer|ue)?\d+$"
_UPLINK = r"^(ul|uplink|pusch)si?nr$|^si?nr(ul|uplink)$"


class SeveralSnrsError(InputError):
    """The log has several columns of SNRs, and nothing says which is meant."""


class ChannelLog(NamedTuple):
    """The readings of a channel log, ready to be played."""

    snr_db: np.ndarray
    """The SNRs in time order, one device after another. A short gap repeats the reading before it."""
    seconds: np.ndarray | None
    """How long each reading lasts; None where the log does not say."""
    gaps: int
    """How many rows have no SNR."""
    column: str
    """The header that the SNR was read from."""
    readings: int = 0
    """How many rows have an SNR."""

    def by_epoch(self, period: float) -> np.ndarray:
        """Sample the log once an epoch. Without times, a reading lasts one epoch.

        Args:
            period: An epoch's length, in seconds.

        Returns:
            The linear SNR at the start of each epoch.
        """
        snr = 10 ** (self.snr_db / 10)
        if self.seconds is None:
            return snr
        ends = self.seconds.cumsum()
        if not ends[-1] / period <= MAX_CHANNEL_EPOCHS:
            raise InputError(
                f"the channel log spans more than {MAX_CHANNEL_EPOCHS:,} epochs. Shorten it, or raise slot."
            )
        # A moment later, so that rounding cannot give an epoch the reading that ends just as it starts.
        starts = np.arange(0, ends[-1], period) + period * 1e-6
        return snr[ends[:-1].searchsorted(starts, side="right")]


def read_channel(
    path: Source,
    column: Name | None,
    where: Mapping[str, Any] | None = None,
    spelling: Spelling | None = None,
    table: Name | None = None,
) -> ChannelLog:
    """Read a channel log.

    Args:
        path: The file or table.
        column: The SNR's column, where its header does not make that plain.
        where: Keeps the rows whose columns have these values.
        spelling: The SNR's unit, and the number that stands for a gap.
        table: Which of a document's tables to read.

    Returns:
        Its readings in dB, and how long each lasts.
    """
    columns = known_tools.read_log(path, Query(partial(_pick, column), "snr_where", where, table=table))
    if column is None:
        _check_rivals(columns)
    name = columns["snr"].header.text
    snr_db = decibels(columns["snr"], spelling or Spelling())
    gaps = int(np.isnan(snr_db).sum())
    if gaps == len(snr_db):
        raise InputError(f"{path}: the column {name!r} holds no reading. Choose another, or other rows.")
    elapsed = _elapsed(columns)
    if gaps:
        fate = f"each holds the reading before it, but more than {_LONGEST_GAP} in a row are a pause"
        notice(path, f"{gaps:,} of {len(snr_db):,} rows have no SNR; {fate}")

    if elapsed is None:
        played, _ = _one_after_another(columns, snr_db, np.arange(len(snr_db)))
        seconds = None
    else:
        played, seconds = _one_after_another(columns, snr_db, elapsed)
    return ChannelLog(snr_db=played, seconds=seconds, gaps=gaps, column=name, readings=len(snr_db) - gaps)


def _pick(column: Name | None, headers: Sequence[Header]) -> Found | str:
    """Find the columns of the SNR, the time and the device; or else say what is missing."""
    found = find(headers, {"snr": SNR_NAMES}, {"snr": column})
    if not found and column is None:
        found = _less_usual_snrs(headers)
    if not found:
        return unmatched(headers, {"snr_column": column}) or "an SNR (name it with --set snr_column=NAME)"
    return found | times.candidates(headers, None) | devices.candidates(headers)


def _less_usual_snrs(headers: Sequence[Header]) -> Found:
    """Find an SNR under a less usual header: the uplink's, or else any SNR, or else a Series without a name.

    If two fit equally well, the second gets the role "rival", which `_check_rivals` refuses.
    """
    if uplink := only(headers, _UPLINK):
        return {"snr": uplink}
    if unnumbered := only(headers, rf"^(?!.*\d$).*({_ANY_SNR})"):
        return {"snr": unnumbered}
    snrs = [(place, header) for place, header in enumerate(headers) if re.search(_ANY_SNR, header.name)]
    if len(snrs) > 1:
        return {"snr": snrs[0], "rival": snrs[1]}
    if snrs:
        return {"snr": snrs[0]}
    return find(headers, {"snr": (UNNAMED,)}, {})


def _check_rivals(columns: dict[str, Column]) -> None:
    """Refuse a log with two SNRs that fit equally well, and give notice if there is another that fits less well."""
    snr = columns["snr"]
    name = snr.header.text
    others = [header.text for header in snr.beside if re.search(_ANY_SNR, header.name)]
    if "rival" in columns:
        names = listed([name, columns["rival"].header.text, *others], 8)
        raise SeveralSnrsError(
            f"{snr.path} is a channel log with several SNRs: {names}. Choose one, as with {flag('snr_column', name)}."
        )
    if others:
        notice(snr.path, f"reading {name!r}, and not {others[0]!r}. Set snr_column to choose")


def _elapsed(columns: dict[str, Column]) -> np.ndarray | None:
    """Read each row's seconds since the earliest. Return None if the times cannot say how long a reading lasts."""
    clock = times.take(columns)
    if clock is None:
        return None
    try:
        elapsed = times.read(clock, None).elapsed
    except times.NoUnitError:
        way_out = "Head them time_s or time_ms to use them"
        notice(clock.path, f"its times have no unit, so each row lasts one epoch. {way_out}")
        return None
    if not elapsed.any():
        return None
    return elapsed


def _one_after_another(
    columns: dict[str, Column], snr_db: np.ndarray, moments: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join all devices' readings, without their pauses. Return the readings, and how long each lasts."""
    stretches = []
    for rows in devices.rows_by_device(columns, snr_db, moments):
        if np.isnan(snr_db[rows]).all():
            continue
        held, is_kept = _held_over_gaps(snr_db[rows])
        stretches.append((held[is_kept], _durations(moments[rows], moments)[is_kept]))
    # Sorted by what they hold, so that it does not matter which device the file has first.
    stretches.sort(key=lambda stretch: (stretch[0].tobytes(), stretch[1].tobytes()))
    readings, seconds = zip(*stretches, strict=True)
    return np.concatenate(readings), np.concatenate(seconds)


def _held_over_gaps(snr_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fill each gap with the reading before it, and say which rows to keep: all but those of long gaps."""
    is_known = ~np.isnan(snr_db)
    latest_known = np.maximum.accumulate(np.where(is_known, np.arange(len(snr_db)), is_known.argmax()))
    # Each reading is followed by its own run of gaps, which may be empty.
    run = is_known.cumsum()
    gaps_in_run = np.bincount(run, ~is_known)[run]
    return snr_db[latest_known], is_known | (gaps_in_run <= _LONGEST_GAP)


def _durations(moments: np.ndarray, of_all_devices: np.ndarray) -> np.ndarray:
    """Work out how many seconds each reading of a device lasts.

    Readings with one timestamp share the time until the next. A pause in the logging is cut to the usual step.
    """
    stamps, repeats = np.unique(moments, return_counts=True)
    steps = np.diff(stamps)
    if len(steps):
        usual = np.median(steps)
    else:
        usual = np.ptp(of_all_devices) / len(of_all_devices)
    steps = np.append(steps, usual)
    is_pause = steps > (_LONGEST_GAP + 1.5) * usual
    return np.repeat(np.where(is_pause, usual, steps) / repeats, repeats)
