"""The devices that a scenario's logs name, as the arrays that a world function would have given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.inputs.named_devices import LoggedDevices, Track
from edge_env.own_worlds.checking import CheckedWorld, check_size

_A_MOMENT = 1e-6
"""In epochs. It keeps rounding from deciding about what is logged just at a decision."""


def with_logged_devices(
    world: CheckedWorld, scenario: Any, rng: np.random.Generator, epochs: int, first_request: int
) -> CheckedWorld:
    """Add the logged devices' positions and channels to a world.

    Args:
        world: What the scenario's function drew, if it has one.
        scenario: A `Scenario` that has `logged_devices`.
        rng: Draws where in the channel log the world starts, unless the request log says.
        epochs: For how many epochs tasks arrive.
        first_request: The number of the world's first request, among those that the scenario replays.

    Returns:
        The world with them. Who sends each logged request is not in it, since that is the same in all worlds.
    """
    logged: LoggedDevices = scenario.logged_devices
    _check_they_go_together(world, logged)
    period = scenario.period
    if logged.places:
        check_size("the positions of the logged devices", 2 * (epochs + 1) * world.devices)
        # A decision sees the requests that came before it, and no later ones.
        start = scenario.requests["arrival"][first_request] - _A_MOMENT * period
        world = world._replace(position=_by_epoch(logged.places, start, period, epochs))
    if logged.channels:
        check_size("the channels of the logged devices", (epochs + 1) * world.devices)
        if len(logged.request_seconds) and not world.tasks:
            start = logged.request_seconds[first_request]
        else:
            start = _random_start(logged.channels, rng, period, epochs)
        snr_db = _by_epoch(logged.channels, start + _A_MOMENT * period, period, epochs)
        world = world._replace(snr_db=snr_db[:, :, None], fading=False)
    return world


def _check_they_go_together(world: CheckedWorld, logged: LoggedDevices) -> None:
    """Refuse a function that gives what the logs give already, or that has other devices than they have."""
    if world.tasks and len(logged.senders):
        raise InputError("arrival replaces the trace, so trace_columns.device has no effect. Unset that.")
    if world.snr_db is not None and logged.channels:
        raise InputError("snr_db replaces the channel log, so snr_device_column has no effect. Unset that.")
    if world.position is not None and logged.places:
        raise InputError('position cannot go with the positions of the trace. Set trace_columns.x and .y to "".')
    if world.devices != len(logged.labels):
        raise InputError(
            f"it has {world.devices:,} devices, but the log names {len(logged.labels):,}: scenario.device_labels."
        )


def _random_start(channels: Sequence[Track], rng: np.random.Generator, period: float, epochs: int) -> float:
    """The seconds of a random epoch of the channel log from which enough is left; 0 if it is too short for that."""
    logged_epochs = int(max(track.length for track in channels) / period + _A_MOMENT)
    return period * int(rng.integers(max(logged_epochs - epochs, 1)))


def _by_epoch(tracks: Sequence[Track], start: float, period: float, epochs: int) -> np.ndarray:
    """The tracks' values by decision and device. The last decision is at the end of the last epoch."""
    moments = start + period * np.arange(epochs + 1)
    return np.stack([track.at(moments) for track in tracks], axis=1)
