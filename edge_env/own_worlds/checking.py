"""Check what a world function returned, and bring it into one form. Each message starts with the field at fault."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edge_env.checks import limits
from edge_env.checks.errors import InputError, notice
from edge_env.epoch.tolerance import epoch_of
from edge_env.own_worlds.world import World

_BY_TASK = ("arrival", "deadline", "bits", "device", "exit", "model")
_LARGEST = 1e30
_HIGHEST_DB = 200
_FARTHEST_METRES = 1e9
_MANY_ARRIVALS = 100
"""From so many on, arrivals are looked at for signs of a wrong unit."""
_HARDLY_ANY = 1 / 200
"""If no more than this part of them come in time, they may be in milliseconds, which would leave a thousandth."""


class CheckedWorld(NamedTuple):
    """A `World` as copies that can be relied on. What it left out is None, or missing from `tasks`.

    An array by epoch has every axis, and a single row if the function gave one row broadcast to all.
    """

    tasks: dict[str, np.ndarray]
    """The fields by task, in arrival order, for the tasks that arrive in time."""
    extra: dict[str, np.ndarray]
    devices: int
    """How many there are, or 0 if tasks have none."""
    snr_db: np.ndarray | None
    position: np.ndarray | None
    fading: bool
    gpu_share: np.ndarray | None


def checked(world: Any, scenario: Any, epochs: int) -> CheckedWorld:
    """Check a function's result against the scenario that it was drawn for.

    Args:
        world: What the function returned.
        scenario: The `Scenario`.
        epochs: For how many epochs tasks arrive.

    Returns:
        Its arrays, copied.
    """
    if not isinstance(world, World):
        raise InputError(f"it must return an edge_env.World, not {world!r:.60}.")
    if not isinstance(world.fading, bool | np.bool_):
        raise InputError(f"fading must be True or False, not {world.fading!r:.60}.")
    snr_db = _snr_db(world.snr_db, scenario.server_count, epochs)
    position = _position(world.position, epochs)
    tasks = _fields_by_task(world, scenario)
    devices = _count_devices(tasks.get("device"), snr_db, position, scenario.devices or len(scenario.device_labels))
    if position is not None and snr_db is None and not scenario.servers:
        raise InputError("position gives no path loss without the scenario's servers. Set them, or give snr_db too.")
    if not world.fading and not devices:
        raise InputError("fading=False needs devices, whose channels it makes exact. Give snr_db, position or device.")

    extra = _extra(world.extra, tasks)
    if tasks:
        _notice_unlikely_arrivals(tasks["arrival"], epochs * scenario.period)
        order = _arrival_order(tasks["arrival"], scenario.period, epochs)
        tasks = {name: column[order] for name, column in tasks.items()}
        extra = {name: column[order] for name, column in extra.items()}
    gpu_share = _gpu_share(world.gpu_share, scenario.server_count, epochs)
    return CheckedWorld(tasks, extra, devices, snr_db, position, bool(world.fading), gpu_share)


def check_size(what: str, numbers: int, most: int = limits.MAX_WORLD_NUMBERS) -> None:
    """Refuse an array of so many numbers, before it is made."""
    if numbers > most:
        raise InputError(f"{what} may have {most:,} numbers, not {numbers:,}. Lower epochs, or make the world smaller.")


def _fields_by_task(world: World, scenario: Any) -> dict[str, np.ndarray]:
    """The fields by task that the world has, in its own order."""
    if all(getattr(world, name) is None for name in _BY_TASK):
        return {}
    exits = np.array([profile.exits for profile in scenario.model_profiles])
    ranges = {
        "arrival": (0, np.inf),
        "deadline": (0, limits.MAX_EPOCHS_WAITED * scenario.period),
        "bits": (0, _LARGEST),
        "device": (0, limits.MAX_DEVICES - 1),
        "exit": (1, exits.max()),
        "model": (0, len(exits) - 1),
    }
    tasks: dict[str, np.ndarray] = {}
    for name, (low, high) in ranges.items():
        if getattr(world, name) is None:
            continue
        array = _as_numbers(name, getattr(world, name), limits.MAX_LINES)
        if array.ndim != 1:
            raise InputError(f"{name} must have the shape (tasks,), not {array.shape}.")
        if name != "arrival":
            _check_a_value_for_each_task(name, array, tasks)
        tasks[name] = _copy_in_range(name, array, low, high)
        if name in ("device", "exit", "model") and (tasks[name] % 1).any():
            raise InputError(f"{name} must hold whole numbers, counted from {low}.")

    if "exit" in tasks and len(exits) > 1:
        if "model" not in tasks:
            raise InputError("exit counts within a task's model, so give model too.")
        if (tasks["exit"] > exits[tasks["model"].astype(int)]).any():
            raise InputError(f"exit must not be past its model's last. The models have {exits.tolist()} exits.")
    return tasks


def _extra(extra: Any, tasks: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    if not isinstance(extra, Mapping):
        raise InputError(f"extra must be a dict of arrays by task, not {extra!r:.60}.")
    columns = {}
    for name, values in extra.items():
        columns[name] = _as_array(f"extra[{name!r}]", values, limits.MAX_WORLD_NUMBERS)
        _check_a_value_for_each_task(f"extra[{name!r}]", columns[name], tasks)
    return columns


def _check_a_value_for_each_task(name: str, array: np.ndarray, tasks: dict[str, np.ndarray]) -> None:
    if "arrival" not in tasks:
        raise InputError(f"{name} is by task, so give the tasks' arrival too.")
    count = len(tasks["arrival"])
    if array.shape[:1] != (count,):
        raise InputError(f"{name} must have a value for each of the {count:,} arrivals, not the shape {array.shape}.")


def _notice_unlikely_arrivals(arrival: np.ndarray, seconds: float) -> None:
    """Give notice of arrivals that seem to be in a smaller unit, or to be gaps, in a world of so many seconds."""
    if len(arrival) < _MANY_ARRIVALS:
        return
    part_in_time = (arrival < seconds).mean()
    sum_fits_the_world = arrival.sum() < 2 * seconds  # That of gaps is about its length, and that of times far more.
    if part_in_time <= _HARDLY_ANY:
        notice("arrival", "nearly all of the world's tasks come after its last epoch, and are left out. Give seconds")
    elif sum_fits_the_world and (np.diff(arrival) < 0).any():
        notice("arrival", "the world's tasks all come at its start. If these are gaps, give their running sum")


def _arrival_order(arrival: np.ndarray, period: float, epochs: int) -> np.ndarray:
    """The indices of the tasks that arrive before the last epoch ends, the earliest first."""
    order = np.argsort(arrival, kind="stable")
    return order[epoch_of(arrival[order], period) < epochs]


def _snr_db(values: Any, servers: int, epochs: int) -> np.ndarray | None:
    """By epoch, device and server."""
    if values is None:
        return None
    array = _by_epoch("snr_db", values, epochs)
    if array.ndim not in (2, 3) or array.shape[2:] not in ((), (servers,)) or array.shape[1] == 0:
        shapes = f"(epochs, devices) or (epochs, devices, {servers})"
        raise InputError(f"snr_db must have the shape {shapes}, not {np.shape(values)}.")
    check_size("snr_db, for all servers,", len(array) * array.shape[1] * servers)
    snr_db = _copy_in_range("snr_db", array, -np.inf, _HIGHEST_DB)
    return np.broadcast_to(np.atleast_3d(snr_db), (*array.shape[:2], servers))


def _position(values: Any, epochs: int) -> np.ndarray | None:
    if values is None:
        return None
    array = _by_epoch("position", values, epochs)
    if array.shape[2:] != (2,) or array.shape[1] == 0:
        raise InputError(f"position must have the shape (epochs, devices, 2), not {np.shape(values)}.")
    return _copy_in_range("position", array, -_FARTHEST_METRES, _FARTHEST_METRES)


def _gpu_share(values: Any, servers: int, epochs: int) -> np.ndarray | None:
    """By epoch and server."""
    if values is None:
        return None
    array = _by_epoch("gpu_share", values, epochs)
    if array.shape[1:] not in ((), (servers,)):
        raise InputError(f"gpu_share must have the shape (epochs,) or (epochs, {servers}), not {np.shape(values)}.")
    check_size("gpu_share, for all servers,", len(array) * servers)
    shares = _copy_in_range("gpu_share", array, 0, 1).reshape(len(array), -1)
    return np.broadcast_to(shares, (len(array), servers)).copy()


def _count_devices(
    device: np.ndarray | None, snr_db: np.ndarray | None, position: np.ndarray | None, key: int | None
) -> int:
    """Go by the arrays that are by device; or else by the scenario's key; or else by the tasks' senders."""
    counts = {name: array.shape[1] for name, array in (("snr_db", snr_db), ("position", position)) if array is not None}
    if len(set(counts.values())) > 1:
        raise InputError(
            f"snr_db has {counts['snr_db']:,} devices and position {counts['position']:,}. Make them equal."
        )
    if not counts and key:
        counts = {"the scenario": key}
    highest = -1
    if device is not None:
        highest = int(device.max(initial=0))
    for name, count in counts.items():
        if highest >= count:
            raise InputError(f"device holds {highest:,}, but {name} has {count:,} devices, counted from 0.")
        check_size(f"a row of {name}", count, limits.MAX_DEVICES)
        return count
    return highest + 1


def _by_epoch(name: str, values: Any, epochs: int) -> np.ndarray:
    """An array with enough rows, not copied yet. If they are one row that is broadcast, only that is kept."""
    is_broadcast = isinstance(values, np.ndarray) and values.strides[:1] == (0,)
    array = _as_numbers(name, values[:1] if is_broadcast else values, limits.MAX_WORLD_NUMBERS)
    if array.ndim == 0 or len(values) < epochs:
        raise InputError(f"{name} needs a row for each of the {epochs:,} epochs, but has the shape {np.shape(values)}.")
    return array


def _as_array(name: str, values: Any, most: int) -> np.ndarray:
    if isinstance(values, list | tuple | range):  # NumPy would copy these.
        check_size(name, len(values), most)
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array, with rows of equal length.") from None
    check_size(name, array.size, most)
    return array


def _as_numbers(name: str, values: Any, most: int) -> np.ndarray:
    array = _as_array(name, values, most)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}.")
    return array


def _copy_in_range(name: str, array: np.ndarray, low: float, high: float) -> np.ndarray:
    copy = np.array(array, np.float64, order="C")
    is_allowed = (copy >= low) & (copy <= high)
    if not is_allowed.all():
        place = np.argwhere(~is_allowed)[0]
        raise InputError(f"{name}{place.tolist()} is {copy[tuple(place)]:g}, but must be from {low:g} to {high:g}.")
    return copy
