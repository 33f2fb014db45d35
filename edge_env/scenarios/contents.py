"""What a scenario finds in the files that it names."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.precision import as_written
from edge_env.epoch.profile import LatencyProfile, chain
from edge_env.inputs.channel_log import ChannelLog, read_channel
from edge_env.inputs.decibels import Spelling
from edge_env.inputs.profiles import adjusted, load_profile
from edge_env.inputs.replay import REQUEST, last_moment, replay
from edge_env.inputs.request_log import Trace, columns_for, read_trace
from edge_env.reading.files import remembered
from edge_env.reading.in_memory import Source
from edge_env.scenarios.keys import Keys, TraceColumns
from edge_env.scenarios.network import Server, model_names

_MANY_EPOCHS = 1e7
_NEEDS = {"model": "models", "x": "servers", "y": "servers"}
"""The roles of a request log that mean something only where the scenario has this key."""
_NEAR_THE_RATE = 0.1
"""A part of a rescaled log whose rate is off by more than this share gets a notice."""


def profile_in(source: Source, keys: Keys) -> LatencyProfile:
    """The latency table in `source`, read as the scenario's keys say."""
    return remembered(
        load_profile,
        source,
        unit=keys.profile_unit,
        column=keys.profile_column,
        batch_column=keys.profile_batch_column,
        where=keys.profile_where,
        table=keys.profile_table,
        per=keys.profile_per,
    )


def trace_in(source: Source, keys: Keys) -> Trace:
    """The request log in `source`, read as the scenario's keys say."""
    named = (keys.trace_columns or TraceColumns()).keys_and_values()
    for role, key in _NEEDS.items():
        if named[role] is None and not getattr(keys, key):
            named[role] = ""
    return remembered(
        read_trace,
        source,
        unit=keys.trace_unit,
        named=named,
        any_unit=keys.arrival_rate is not None,
        where=keys.trace_where,
        snr=Spelling(keys.snr_unit, keys.snr_missing),
        table=keys.trace_table,
    )


def channel_in(source: Source, keys: Keys) -> ChannelLog:
    """The channel log in `source`, read as the scenario's keys say."""
    return remembered(
        read_channel,
        source,
        column=keys.snr_column,
        where=keys.snr_where,
        spelling=Spelling(keys.snr_unit, keys.snr_missing),
        table=keys.snr_table,
    )


def loaded(profile: Any, keys: Keys) -> LatencyProfile:
    """The profile that a name, a table or a `LatencyProfile` stands for."""
    if isinstance(profile, str):
        return load_profile(profile)
    if not isinstance(profile, LatencyProfile):
        return profile_in(profile, keys)
    if profile.accuracy is not None and (as_written(profile.accuracy) != profile.accuracy).any():
        return adjusted(profile, None, profile.accuracy)
    return profile


def models(keys: Keys, own: Any = None) -> list[LatencyProfile]:
    """Each model's profile; without `models`, the scenario's or a server's `own`."""
    if keys.models:
        return [loaded(model.profile, keys) for model in keys.models]
    return [adjusted(loaded(own or keys.profile, keys), keys.profile_shares, keys.profile_accuracy)]


def latency(keys: Keys, server: Server | None = None) -> LatencyProfile:
    profiles, speed = models(keys, server and server.profile), (server.gpu_speed if server else None) or keys.gpu_speed
    profile = chain(profiles, [model.load_seconds for model in keys.models]) if keys.models else profiles[0]
    return profile if speed == 1 else profile.sped_up(speed)


def requests(keys: Keys, profiles: Sequence[LatencyProfile]) -> np.ndarray:
    if keys.trace is None:
        return np.empty(0, REQUEST)
    trace = trace_in(keys.trace, keys)
    try:
        found = replay(
            trace,
            keys.arrival_rate,
            keys.trace_part or (0, 1),
            profiles if keys.early_exit else None,
            model_names(keys),
        )
    except InputError as error:
        raise InputError(f"{keys.trace}: {error}") from None
    _notice_unused_columns(keys, trace)
    _notice_rate_of_part(keys, found)
    epochs = float(found["arrival"][-1]) / keys.period
    if not (keys.arrival_rate or keys.epochs) and epochs > max(_MANY_EPOCHS, 100 * len(found)):
        notice(keys.trace, f"one pass takes {epochs:.2g} epochs, most of them idle. Set arrival_rate or epochs")
    return found


def _notice_unused_columns(keys: Keys, trace: Trace) -> None:
    named = keys.trace_columns or TraceColumns()
    unused: dict[str, list[str]] = {}
    for role, key in _NEEDS.items():
        if not getattr(keys, key) and getattr(named, role) != "":
            unused.setdefault(key, []).extend(columns_for(trace, role))
    for key, headers in unused.items():
        if headers:
            names = " and ".join(map(repr, headers))
            notice(keys.trace, f"the scenario has no {key}, so it ignores {names}. Set {key} to use what the log gives")


def _notice_rate_of_part(keys: Keys, part: np.ndarray) -> None:
    """All parts of a log keep one scale, so that a busy part stays busier than a quiet one."""
    if not keys.arrival_rate or not keys.trace_part or not last_moment(part):
        return
    rate = len(part) / last_moment(part)
    if abs(rate / keys.arrival_rate - 1) > _NEAR_THE_RATE:
        notice(keys.trace, f"arrival_rate rescales the whole log, and this trace_part of it has {rate:.3g} tasks/s")


def logged_snr(keys: Keys) -> np.ndarray:
    if keys.snr_log is None:
        return np.empty(0)
    return channel_in(keys.snr_log, keys).by_epoch(keys.period)


def changes_with_the_slot(keys: Keys, requests: np.ndarray) -> bool:
    """Whether channels change once an epoch, however short that is."""
    if len(requests) and not np.isnan(requests["snr"]).any():
        return False
    if keys.snr_log is not None:
        return channel_in(keys.snr_log, keys).seconds is None
    return not (keys.coherence_seconds or keys.fading_correlation)
