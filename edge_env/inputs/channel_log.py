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
from edge_env.inputs.named_devices import Track, number_devices, rows_of_each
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
    by_device: Mapping[str, Track] | None = None
    """Each device's readings by its label, if their column is named. Without `seconds`, moments count the readings."""

    def tracks(self, period: float) -> dict[str, Track]:
        """Put each named device's readings on a clock of seconds. Without times, a reading lasts one epoch.

        Args:
            period: An epoch's length, in seconds.

        Returns:
            Each device's SNR in dB, by its label.
        """
        unit = period if self.seconds is None else 1.0
        tracks = self.by_device or {}
        return {label: Track(each.moments * unit, each.values, each.length * unit) for label, each in tracks.items()}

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
    device: Name | None = None,
) -> ChannelLog:
    """Read a channel log.

    Args:
        path: The file or table.
        column: The SNR's column, where its header does not make that plain.
        where: Keeps the rows whose columns have these values.
        spelling: The SNR's unit, and the number that stands for a gap.
        table: Which of a document's tables to read.
        device: The column that names each reading's device. With None, a notice offers one; with "", none does.

    Returns:
        Its readings in dB, and how long each lasts.
    """
    columns = known_tools.read_log(path, Query(partial(_pick, column, device), "snr_where", where, table=table))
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
        if device:
            fate = "each holds its device's reading before it"
        notice(path, f"{gaps:,} of {len(snr_db):,} rows have no SNR; {fate}")

    moments = np.arange(len(snr_db)) if elapsed is None else elapsed
    by_device = None
    if device:
        rows_by_label = _rows_by_label(columns["sender"], snr_db, moments)
        rows_by_device = list(rows_by_label.values())
        by_device = _tracks(rows_by_label, snr_db, elapsed)
    else:
        rows_by_device = devices.rows_by_device(columns, snr_db, moments, may_offer=device is None)
    played, seconds = _one_after_another(rows_by_device, snr_db, moments)
    return ChannelLog(
        snr_db=played,
        seconds=None if elapsed is None else seconds,
        gaps=gaps,
        column=name,
        readings=len(snr_db) - gaps,
        by_device=by_device,
    )


def _pick(column: Name | None, device: Name | None, headers: Sequence[Header]) -> Found | str:
    """Find the columns of the SNR, the time and the device; or else say what is missing."""
    found = find(headers, {"snr": SNR_NAMES}, {"snr": column})
    if not found and column is None:
        found = _less_usual_snrs(headers)
    if not found:
        return unmatched(headers, {"snr_column": column}) or "an SNR (name it with --set snr_column=NAME)"
    found |= times.candidates(headers, None)
    if device:
        return unmatched(headers, {"snr_device_column": device}) or found | find(
            headers, {"sender": ()}, {"sender": device}
        )
    return found | devices.candidates(headers)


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


def _rows_by_label(senders: Column, snr_db: np.ndarray, moments: np.ndarray) -> dict[str, np.ndarray]:
    """Each named device's rows, in time order. One that has only gaps is left out, with a notice."""
    labels, numbers = number_devices(senders)
    rows = dict(zip(labels, rows_of_each(numbers, len(labels), np.argsort(moments, kind="stable")), strict=True))
    unheard = [label for label in labels if np.isnan(snr_db[rows[label]]).all()]
    if unheard:
        notice(senders.path, f"the devices {listed(unheard, 8)} have no reading, and are left out")
    for label in unheard:
        del rows[label]
    return rows


def _tracks(rows_by_label: dict[str, np.ndarray], snr_db: np.ndarray, elapsed: np.ndarray | None) -> dict[str, Track]:
    """Each device's readings over time. No pause is cut out, since that would put the devices out of step."""
    tracks = {}
    for label, rows in rows_by_label.items():
        held, _ = _held_over_gaps(snr_db[rows])
        if elapsed is None:
            tracks[label] = Track(np.arange(len(rows)), held, length=len(rows))
            continue
        stamps = elapsed[rows]
        seconds = _durations(stamps, elapsed)
        earlier_with_same_stamp = np.arange(len(rows)) - stamps.searchsorted(stamps)
        starts = stamps + earlier_with_same_stamp * seconds
        tracks[label] = Track(np.maximum.accumulate(starts), held, length=starts[-1] + seconds[-1])
    if elapsed is None:
        return tracks
    log_seconds = max(track.length for track in tracks.values())
    return {label: track._replace(length=log_seconds) for label, track in tracks.items()}


def _one_after_another(
    rows_by_device: list[np.ndarray], snr_db: np.ndarray, moments: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join all devices' readings, without their pauses. Return the readings, and how long each lasts."""
    stretches = []
    for rows in rows_by_device:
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
