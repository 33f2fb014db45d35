"""Tell apart the devices whose readings are mixed in one channel log, and offer columns that may name devices."""

from collections.abc import Sequence

import numpy as np

from edge_env.checks.errors import notice
from edge_env.reading.column import Column, flag
from edge_env.reading.headers import Found, Header, find

_NAMES = (
    *("imsi", "imei", "ue", "ueid", "ueindex", "device", "deviceid", "devicename", "user", "userid", "client"),
    *("clientid", "phone", "terminal", "station", "mac", "rnti", "crnti", "node", "nodeid", "id"),
)
"""What a column of devices is called, best first."""
_SELDOM_A_DEVICE = ("rnti", "crnti", "node", "nodeid", "id")
"""These may as well number a device's connections, the servers or the rows, so the name alone earns no offer."""
_SENDERS = ("camera", "cameraid", "sensor", "sensorid", "sender", "senderid", "vehicle", "vehicleid", "clientip")
"""What else a request log calls its devices."""
_STEADIER = 0.9
"""Rows are taken for several devices if taking them apart cuts the mean jump in SNR below this fraction."""


def candidates(headers: Sequence[Header]) -> Found:
    """Find the columns among `headers` that may name each row's device, under roles such as "device imsi"."""
    return find(headers, {f"device {name}": (name,) for name in _NAMES}, {})


def best_named(headers: Sequence[Header]) -> Header | None:
    """Find the header among a request log's unread ones that most likely names each request's device, if any does."""
    names = [name for name in (*_NAMES, *_SENDERS) if name not in _SELDOM_A_DEVICE]
    found = find(headers, {"device": names}, {})
    return found["device"][1] if found else None


def rows_by_device(
    columns: dict[str, Column], snr_db: np.ndarray, moments: np.ndarray, may_offer: bool
) -> list[np.ndarray]:
    """Split a log into the devices that it follows at the same time, with a notice if there are several.

    Args:
        columns: The log's "snr" column, and its `candidates`.
        snr_db: Each row's reading.
        moments: Each row's time, or its number in a log without times.
        may_offer: Whether a notice should offer `snr_device_column`.

    Returns:
        Each device's rows, in time order.
    """
    in_time_order = np.argsort(moments, kind="stable")
    played = "They are played one after another, so that all count"
    offers = []
    for role, column in columns.items():
        if not role.startswith("device") or 2 * len(set(column.cells)) > len(moments):  # It may number the rows.
            continue
        devices = column.rows_by_value(in_time_order)
        naming = flag("snr_device_column", column.header.text)
        offer = f"To give each device its own readings, add {naming}"
        if _are_side_by_side(devices, moments):
            if may_offer:
                played += f". {offer}"
            keeping = column.flag_to_keep("snr_where", column.cells[0])
            mixed = f"it mixes {len(devices):,} devices, by {column.header.text!r}"
            notice(column.path, f"{mixed}. {played}. To follow one, add {keeping}")
            return devices
        if may_offer and len(devices) > 1 and column.header.name not in _SELDOM_A_DEVICE:
            offers.append(f"{column.header.text!r} holds {len(devices):,} devices, which are played as one. {offer}")
    if offers:
        notice(columns["snr"].path, offers[0])

    devices = _by_place_in_each_time(in_time_order, moments)
    is_mostly_tied = len(devices) > 1 and 2 * len(devices[1]) >= len(devices[0]) > 1
    if is_mostly_tied and _mean_jump(devices, snr_db) < _STEADIER * _mean_jump([in_time_order], snr_db):
        mixed = f"it has up to {len(devices):,} rows at each time, so it seems that it mixes devices"
        notice(columns["snr"].path, f"{mixed}. {played}. To follow one, choose its rows with snr_where")
        return devices
    return [in_time_order]


def _are_side_by_side(devices: list[np.ndarray], moments: np.ndarray) -> bool:
    """Whether devices overlap in time. One that only gets a new number when it reconnects is still one device."""
    starts = np.array([moments[rows[0]] for rows in devices])
    ends = np.array([moments[rows[-1]] for rows in devices])
    by_start = np.argsort(starts)
    return bool((starts[by_start][1:] < ends[by_start][:-1]).any())


def _by_place_in_each_time(in_time_order: np.ndarray, moments: np.ndarray) -> list[np.ndarray]:
    """Group the rows: the first of each time, then the second of each time, and so on."""
    ascending = moments[in_time_order]
    places = np.arange(len(ascending)) - ascending.searchsorted(ascending)
    by_place = in_time_order[np.argsort(places, kind="stable")]
    return np.split(by_place, np.bincount(places).cumsum()[:-1])


def _mean_jump(devices: list[np.ndarray], snr_db: np.ndarray) -> float:
    """Measure the mean change from one reading of a device to its next, in dB."""
    jumps = np.concatenate([np.abs(np.diff(snr_db[rows])) for rows in devices])
    known = jumps[~np.isnan(jumps)]
    return float(known.sum() / max(len(known), 1))
