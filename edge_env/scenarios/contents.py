"""What a scenario finds in the files that it names."""

from pathlib import Path

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.channel_log import ChannelLog, read_channel
from edge_env.inputs.profiles import adjusted, load_profile
from edge_env.inputs.replay import REQUEST, replay
from edge_env.inputs.request_log import read_trace
from edge_env.reading.files import remembered
from edge_env.scenarios.keys import Keys, TraceColumns

_MANY_EPOCHS = 1e7


def latency(keys: Keys) -> LatencyProfile:
    profile = keys.profile
    if isinstance(profile, Path):
        profile = remembered(load_profile, profile, unit=keys.profile_unit, column=keys.profile_column)
    elif isinstance(profile, str):
        profile = load_profile(profile)
    profile = adjusted(profile, keys.profile_shares, keys.profile_accuracy)
    return profile if keys.gpu_speed == 1 else profile.sped_up(keys.gpu_speed)


def requests(keys: Keys, profile: LatencyProfile) -> np.ndarray:
    if keys.trace is None:
        return np.empty(0, REQUEST)
    named, any_unit = (keys.trace_columns or TraceColumns()).keys_and_values(), keys.arrival_rate is not None
    trace = remembered(read_trace, keys.trace, unit=keys.trace_unit, named=named, any_unit=any_unit)
    try:
        found = replay(trace, keys.arrival_rate, keys.trace_part or (0, 1), profile if keys.early_exit else None)
    except InputError as error:
        raise InputError(f"{keys.trace}: {error}") from None
    epochs = float(found["arrival"][-1]) / keys.period
    if not (any_unit or keys.epochs) and epochs > max(_MANY_EPOCHS, 100 * len(found)):
        notice(keys.trace, f"one pass takes {epochs:.2g} epochs, most of them idle. Set arrival_rate or epochs")
    return found


def logged_snr(keys: Keys) -> np.ndarray:
    if keys.snr_log is None:
        return np.empty(0)
    return _channel(keys).by_epoch(keys.period)


def _channel(keys: Keys) -> ChannelLog:
    assert keys.snr_log is not None
    return remembered(read_channel, keys.snr_log, column=keys.snr_column)


def changes_with_the_slot(keys: Keys, requests: np.ndarray) -> bool:
    """Whether channels change once an epoch, however short that is."""
    if len(requests) and not np.isnan(requests["snr"]).any():
        return False
    if keys.snr_log is not None:
        return _channel(keys).seconds is None
    return not (keys.coherence_seconds or keys.fading_correlation)
