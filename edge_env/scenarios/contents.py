"""What a scenario finds in the files that it names: latency profiles, requests and logged channels."""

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
from edge_env.scenarios.keys import Keys
from edge_env.scenarios.network import Server, model_names
from edge_env.scenarios.trace_columns import TraceColumns

_MANY_EPOCHS = 1e7
"""A log whose one pass takes more epochs than this gets a notice, if most of them are idle."""
_MOSTLY_IDLE = 100
"""With more epochs than this for each request, most epochs count as idle."""
_ROLE_NEEDS = {"model": "models", "x": "servers", "y": "servers"}
"""The roles of a request log that mean something only where the scenario has this key."""
_TABLE_KEYS = (
    "profile_unit",
    "profile_column",
    "profile_batch_column",
    "profile_where",
    "profile_table",
    "profile_per",
)
"""The keys that say how to read a latency table."""
_NEAR_THE_RATE = 0.1
"""A part of a rescaled log whose rate is off by more than this share gets a notice."""


def profile_in(source: Source, keys: Keys) -> LatencyProfile:
    """Read the latency table in `source`, as the scenario's keys say."""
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
    """Read the request log in `source`, as the scenario's keys say."""
    named = (keys.trace_columns or TraceColumns()).keys_and_values()
    for role, key in _ROLE_NEEDS.items():
        if named[role] is None and not getattr(keys, key):
            named[role] = ""  # The scenario has no use for such a column, so none is looked for.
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
    """Read the channel log in `source`, as the scenario's keys say."""
    return remembered(
        read_channel,
        source,
        column=keys.snr_column,
        where=keys.snr_where,
        spelling=Spelling(keys.snr_unit, keys.snr_missing),
        table=keys.snr_table,
        device=keys.snr_device_column,
    )


def loaded(profile: Any, keys: Keys) -> LatencyProfile:
    """Load the `profile` that a key holds: a built-in name, a table to read as `keys` say, or a `LatencyProfile`."""
    if isinstance(profile, str):
        return load_profile(profile)
    if not isinstance(profile, LatencyProfile):
        return profile_in(profile, keys)
    has_float32_noise = profile.accuracy is not None and (as_written(profile.accuracy) != profile.accuracy).any()
    if has_float32_noise:
        return adjusted(profile, None, profile.accuracy)
    return profile


def models(keys: Keys, own: Any = None) -> list[LatencyProfile]:
    """Load the profile of each model, before any `gpu_speed`.

    Args:
        keys: The scenario's keys.
        own: A server's `profile`, to take the place of the scenario's.

    Returns:
        A profile for each of the scenario's `models`, or a single one if it has none.
    """
    if keys.models:
        return [loaded(model.profile, keys) for model in keys.models]
    profile = loaded(own or keys.profile, keys)
    return [adjusted(profile, keys.profile_shares, keys.profile_accuracy)]


def latency(keys: Keys, server: Server | None = None) -> LatencyProfile:
    """Work out how long a server takes for each block.

    Args:
        keys: The scenario's keys.
        server: One of its `servers`, whose own profile and speed come before the scenario's.

    Returns:
        One profile at the server's speed. With `models`, it is the chain of all their blocks.
    """
    _notice_unused_table_keys(keys)
    if keys.models:
        profile = chain(models(keys), [model.load_seconds for model in keys.models])
    else:
        [profile] = models(keys, server and server.profile)

    speed = keys.gpu_speed
    if server and server.gpu_speed:
        speed = server.gpu_speed
    if speed == 1:
        return profile
    return profile.sped_up(speed)


def _notice_unused_table_keys(keys: Keys) -> None:
    """Say so if keys tell how to read a latency table, and no profile is one."""
    unused = [name for name in _TABLE_KEYS if getattr(keys, name)]
    profiles = [keys.profile, *(server.profile for server in keys.servers or ())]
    if keys.models:
        profiles = [model.profile for model in keys.models]
    if unused and all(isinstance(profile, str | LatencyProfile | None) for profile in profiles):
        notice(", ".join(unused), "ignored, since no profile is a table to read. Set profile to your table's path")


def requests(keys: Keys, profiles: Sequence[LatencyProfile]) -> np.ndarray:
    """Read the scenario's request log, and give notice of what may surprise its user.

    Args:
        keys: The scenario's keys.
        profiles: The profile of each model, by which logged exits and accuracies are understood.

    Returns:
        A `REQUEST` record for each request to replay, in arrival order. It is empty without a `trace`.
    """
    if keys.trace is None:
        return np.empty(0, REQUEST)
    trace = trace_in(keys.trace, keys)
    try:
        replayed = replay(
            trace,
            rate=keys.arrival_rate,
            part=keys.trace_part or (0, 1),
            profiles=profiles if keys.early_exit else None,
            names=model_names(keys),
        )
    except InputError as error:
        raise InputError(f"{keys.trace}: {error}") from None
    _notice_unused_columns(keys, trace)
    _notice_rate_of_part(keys, replayed)
    _notice_idle_epochs(keys, replayed)
    _notice_coarse_clock(keys, replayed)
    return replayed


def _notice_unused_columns(keys: Keys, trace: Trace) -> None:
    """Say so if the log has models or places that the scenario cannot use, unless its user has turned them off."""
    named = keys.trace_columns or TraceColumns()
    unused_without: dict[str, list[str]] = {}
    for role, key in _ROLE_NEEDS.items():
        is_turned_off = getattr(named, role) == ""
        if not getattr(keys, key) and not is_turned_off:
            unused_without.setdefault(key, []).extend(columns_for(trace, role))
    for key, headers in unused_without.items():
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


def _notice_idle_epochs(keys: Keys, replayed: np.ndarray) -> None:
    """Say so if a sparse log, played whole and at its own rate, would take very long."""
    if keys.arrival_rate or keys.epochs:
        return
    epochs = float(replayed["arrival"][-1]) / keys.period
    if epochs > max(_MANY_EPOCHS, _MOSTLY_IDLE * len(replayed)):
        notice(keys.trace, f"one pass takes {epochs:.2g} epochs, most of them idle. Set arrival_rate or epochs")


def _notice_coarse_clock(keys: Keys, replayed: np.ndarray) -> None:
    """Say so if most requests share their times, and those are more than an epoch apart, as whole seconds would be."""
    has_exact_times = np.isnan(replayed["until"][0])
    if not has_exact_times:
        return
    gaps = np.diff(replayed["arrival"])
    gaps = gaps[gaps > 0]
    different_times = len(gaps) + 1
    most_are_tied = different_times <= len(replayed) / 2
    if most_are_tied and different_times > 1 and gaps.min() > keys.period:
        harm = "most of its requests share their times, so they come in bursts, which may lower the results a lot"
        way_out = "If the times were rounded, log finer ones, or give counts under the headers time_s and requests"
        notice(keys.trace, f"{harm}. {way_out}")


def logged_snr(keys: Keys) -> np.ndarray:
    """The linear SNR that the scenario's channel log gives for each epoch. It is empty without one for all tasks."""
    if keys.snr_log is None or keys.snr_device_column:
        return np.empty(0)
    return channel_in(keys.snr_log, keys).by_epoch(keys.period)


def changes_with_the_slot(keys: Keys, requests: np.ndarray) -> bool:
    """Tell whether a shorter slot would also make channels change faster, which flatters short slots.

    Args:
        keys: The scenario's keys.
        requests: The requests of its log, which are empty without one.

    Returns:
        Whether a task gets an independent or newly logged SNR in every epoch, however short that is.
    """
    every_request_has_its_snr = len(requests) and not np.isnan(requests["snr"]).any()
    if every_request_has_its_snr:
        return False
    if keys.snr_log is not None:
        return channel_in(keys.snr_log, keys).seconds is None
    return not (keys.coherence_seconds or keys.fading_correlation)
