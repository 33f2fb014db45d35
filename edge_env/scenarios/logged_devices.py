"""The devices of a scenario whose request log or channel log names them. Where both do, they are matched by label."""

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.inputs.channel_log import ChannelLog
from edge_env.inputs.named_devices import LoggedDevices, Track, place_tracks
from edge_env.inputs.replay import replay, rows_in_part
from edge_env.inputs.request_log import Trace
from edge_env.reading.column import listed
from edge_env.scenarios.contents import channel_in, trace_in
from edge_env.scenarios.keys import Keys


def logged_devices(keys: Keys) -> LoggedDevices | None:
    """Gather what the scenario's logs say of its devices, or return None if it names no column of them."""
    if not keys.has_logged_devices:
        return None
    devices = LoggedDevices(labels=(), senders=np.empty(0, np.int64))
    trace = None
    if keys.trace is not None:
        trace = trace_in(keys.trace, keys)
        devices = _of_requests(keys, trace) or devices
    if keys.snr_log is not None and keys.snr_device_column:
        devices = _with_channels(devices, keys, channel_in(keys.snr_log, keys), trace)
    return devices


def _of_requests(keys: Keys, trace: Trace) -> LoggedDevices | None:
    """The request log's devices, if it names any. They are the whole log's, so every part numbers them alike."""
    if trace.device is None:
        return None
    part = rows_in_part(trace, keys.trace_part or (0, 1))
    devices = LoggedDevices(labels=trace.device_labels, senders=trace.device[part].copy())
    if trace.x is None:
        return devices
    whole = replay(trace, keys.arrival_rate, part=(0, 1), profiles=None)
    try:
        places = place_tracks(whole, trace.device, trace.device_labels, start=whole["arrival"][part][0])
    except InputError as error:
        raise InputError(f"{keys.trace}: {error}") from None
    return devices._replace(places=places)


def _with_channels(devices: LoggedDevices, keys: Keys, log: ChannelLog, trace: Trace | None) -> LoggedDevices:
    """Give each device its channel. If the request log names no devices, they are the channel log's."""
    tracks = log.tracks(keys.period)
    labels = devices.labels or tuple(tracks)
    _check_labels_match(keys, labels, tracks)
    devices = devices._replace(labels=labels, channels=tuple(tracks[label] for label in labels))
    if trace is None:
        return devices

    if trace.snr_db is not None and not np.isnan(trace.snr_db).all():
        raise InputError('snr_device_column cannot go with the SNRs of the trace. Set trace_columns.snr to "".')
    timing = "it is taken to start at the trace's first row, whatever their clocks say"
    if keys.arrival_rate:
        timing += ". It plays in real time, while arrival_rate rescales the trace, so they drift apart"
    notice(keys.snr_log, timing)
    return devices._replace(request_seconds=trace.arrival[rows_in_part(trace, keys.trace_part or (0, 1))])


def _check_labels_match(keys: Keys, labels: tuple[str, ...], tracks: dict[str, Track]) -> None:
    """Refuse a sender that has no channel, and give notice of channels that have no sender."""
    if unheard := [label for label in labels if label not in tracks]:
        raise InputError(
            f"{keys.snr_log} has no reading for the trace's devices {listed(unheard, 8)}. Its own are "
            f"{listed(list(tracks), 8)}. Give both logs the same labels, or keep fewer requests with trace_where."
        )
    senders = set(labels)
    if silent := [label for label in tracks if label not in senders]:
        notice(keys.snr_log, f"the devices {listed(silent, 8)} send nothing in the trace, and are left out")
