"""What a seed fixes of the radio: each task's channel to each server, in each epoch."""

import math
from typing import Any

import numpy as np

from edge_env.machine.compiling import Record, inlined, uncounted
from edge_env.machine.logarithm import log
from edge_env.machine.random_numbers import child_key, complex_normal, exponential, normal, uniform
from edge_env.worlds.recipe import System

# The counters of a task's draws. Its fading takes two for each epoch of its age.
_SHADOWING, _PLACE_IN_LOG, _MORE_PATHS, _FADING = 3, 5, 10, 16


@inlined
def open_channel(system: System, task: Record, path_gain: float) -> None:
    """`gain` is kept only under correlated fading."""
    settings = system.settings[0]
    task.mean_snr, task.gain = settings.mean_snr * path_gain, 0j
    if settings.shadowing_db:
        task.mean_snr *= 10 ** (settings.shadowing_db * normal(task.key, _SHADOWING) / 10)
    if settings.fading_correlation:
        _fade(task, 0.0, settings.more_paths)


@uncounted
def _fade(task: Record, memory: float, more_paths: int) -> None:
    """With several paths only the gain's length matters, so it is turned onto the first, and one number holds it."""
    fresh = 1 - memory * memory
    task.gain = memory * task.gain + math.sqrt(fresh) * complex_normal(task.key, _FADING + 2 * task.age)
    if more_paths:
        task.gain = math.sqrt(abs(task.gain) ** 2 + fresh * _power_of(more_paths, task))


@inlined
def _power_of(paths: int, task: Record) -> float:
    key, power = child_key(task.key, _MORE_PATHS), 0.0
    for path in range(paths):
        power += exponential(key, task.age * paths + path)
    return power


@inlined
def _in_layer(system: System, task: Record, snr: float) -> float:
    level = system.settings[0].noma_level
    return min(snr, level) if system.routes[task.route].layer else snr / (1 + level)


@inlined
def _logged_snr(system: System, task: Record, drawn: float) -> float:
    """The request's own, or else the channel log's, which a task follows from a random place."""
    if len(system.requests) and not math.isnan(system.requests[task.number].snr):
        return system.requests[task.number].snr
    epochs = len(system.logged_snr)
    if epochs:
        return system.logged_snr[(int(uniform(task.key, _PLACE_IN_LOG) * epochs) + task.age) % epochs]
    return drawn


@inlined
def mean_upload(system: System, task: Record) -> float:
    """Seconds on the whole band at its mean SNR; with a logged one, at its first."""
    snr = _logged_snr(system, task, task.mean_snr * (1 + system.settings[0].more_paths))
    return task.cost / log(1 + _in_layer(system, task, snr)) if task.cost else 0.0


@inlined
def draw_channels(system: System, tasks: np.ndarray, older: int, snr: np.ndarray, upload: np.ndarray) -> None:
    """Make the records `older` by 0 or 1 epochs, and write their SNR and their upload times on the whole band."""
    settings = system.settings[0]
    memory, more_paths = settings.fading_correlation, settings.more_paths
    for index in range(len(tasks)):
        task = tasks[index]
        task.age += older
        if memory and older:
            _fade(task, memory, more_paths)
        snr[index] = task.mean_snr
        upload[index] = (
            (task.gain * task.gain.conjugate()).real if memory else uniform(task.key, _FADING + 2 * task.age)
        )
    # Loops of their own, over plain arrays, run on vector instructions.
    for index in range(len(tasks)):
        snr[index] *= upload[index] if memory else -log(upload[index])
    for index in range(len(tasks) if more_paths and not memory else 0):
        snr[index] += tasks[index].mean_snr * _power_of(more_paths, tasks[index])
    for index in range(len(tasks) if len(system.requests) or len(system.logged_snr) or settings.noma_level else 0):
        snr[index] = _in_layer(system, tasks[index], _logged_snr(system, tasks[index], snr[index]))
    for index in range(len(tasks)):
        upload[index] = 1 / log(1 + snr[index])
    for index in range(len(tasks)):
        upload[index] = upload[index] * tasks[index].cost if tasks[index].cost else 0.0


@inlined
def share_of(upload: Any, per_slot: float, per_stream: float) -> Any:
    """Of the band. The streams lie on top of each other, but one task cannot have two."""
    alone = upload * per_slot
    return alone * (1 + (per_stream - 1) * (alone <= 1))


@inlined
def pace(key: np.uint64, jitter: float, server: int, batch: int) -> float:
    """A batch's real time over the profile's. `key` is the source's `burst_key`, whose own draws count upwards."""
    return math.exp(jitter * normal(child_key(key, -2 - server), 2 * batch)) if jitter else 1.0
