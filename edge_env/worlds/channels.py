"""Each task's channel to each server, in each epoch.

    snr    = mean SNR * fading
    upload = bits / (band * log2(1 + snr))      seconds, if the task had the whole band

The mean SNR holds the path loss and the shadowing, and stays. The fading is Rayleigh's: drawn anew in each epoch, or
correlated with the last. A logged SNR replaces both. In a world with devices, the channel is the device's instead.
"""

import math

import numpy as np

from edge_env.machine.compiling import Record, helper, inlined, whole_part
from edge_env.machine.logarithm import log, take_logs
from edge_env.machine.random_numbers import child_key, complex_normal, exponential, normal, uniform
from edge_env.worlds import counters
from edge_env.worlds.devices import has_devices, look_up_snr
from edge_env.worlds.recipe import Recipe


@helper
def open_channel(keys: Record, task: Record, path_gain: float) -> None:
    """Give a task that has just arrived its mean SNR, and under correlated fading its first gain.

    `path_gain` is the factor for its distance from the server, from `places.path_gain`.
    """
    task.mean_snr = keys.mean_snr * path_gain
    if keys.shadowing_db:
        task.mean_snr *= 10 ** (keys.shadowing_db * normal(task.key, counters.SHADOWING) / 10)
    task.gain = 0j
    if keys.fading_correlation:
        _move_gain(task, 0.0, keys.extra_paths)


@helper
def age_by_one_epoch(keys: Record, tasks: np.ndarray) -> None:
    """Add an epoch to each task's age, which gives it new fading draws. A correlated gain takes one step."""
    for task in tasks:
        task.age += 1
    if keys.fading_correlation:
        for task in tasks:
            _move_gain(task, keys.fading_correlation, keys.extra_paths)


@helper
def draw_channels(recipe: Recipe, tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> None:
    """Fill `snr` and `upload` for each of `tasks`, at its present age. To call it again gives the same numbers.

    `snr` is linear, and under NOMA that of the task's layer. `upload` is the seconds that it needs on the whole band.
    """
    keys = recipe.keys[0]
    draw_snr(recipe, tasks, snr)
    if keys.noma_level:
        for index in range(len(tasks)):
            snr[index] = _in_layer(snr[index], recipe.routes[tasks[index].route].layer, keys.noma_level)
    _time_uploads(tasks, snr, upload)


@inlined
def draw_snr(recipe: Recipe, tasks: np.ndarray, snr: np.ndarray) -> None:
    """Write the linear SNR that each task's server receives from it, at its present age."""
    keys = recipe.keys[0]
    if has_devices(recipe):
        look_up_snr(recipe, tasks, snr)
    elif keys.fading_correlation:
        _apply_correlated_fading(tasks, snr)
    else:
        _draw_fading(tasks, snr)
        if keys.extra_paths:
            _add_antenna_gain(tasks, keys.extra_paths, snr)
    if len(recipe.requests) > 0 or len(recipe.logged_snr) > 0:
        for index in range(len(tasks)):
            snr[index] = _logged_or(snr[index], tasks[index], recipe.requests, recipe.logged_snr)


@helper
def mean_upload(recipe: Recipe, task: Record) -> float:
    """The seconds that a task's upload takes on the whole band at its mean SNR, or at its SNR on arrival if logged."""
    if task.upload_cost == 0:
        return 0.0
    keys = recipe.keys[0]
    snr = _logged_or(task.mean_snr * (1 + keys.extra_paths), task, recipe.requests, recipe.logged_snr)
    snr = _in_layer(snr, recipe.routes[task.route].layer, keys.noma_level)
    return task.upload_cost / log(1 + snr)


@inlined
def _draw_fading(tasks: np.ndarray, snr: np.ndarray) -> None:
    """Write each task's SNR under Rayleigh fading. The power is exponential: minus the logarithm of a uniform draw."""
    for index in range(len(tasks)):
        snr[index] = uniform(tasks[index].key, counters.FADING + 2 * tasks[index].age)
    take_logs(snr[: len(tasks)])
    for index in range(len(tasks)):
        snr[index] = tasks[index].mean_snr * -snr[index]


@helper
def _add_antenna_gain(tasks: np.ndarray, extra_paths: int, snr: np.ndarray) -> None:
    """Each further antenna adds the power of a path of its own."""
    for index in range(len(tasks)):
        snr[index] += tasks[index].mean_snr * _power_of_paths(tasks[index], extra_paths)


@helper
def _power_of_paths(task: Record, paths: int) -> float:
    """Draw the summed power of so many independent Rayleigh paths, each of mean 1, at the task's present age."""
    key = child_key(task.key, counters.EXTRA_PATHS)
    power = 0.0
    for path in range(paths):
        power += exponential(key, task.age * paths + path)
    return power


@inlined
def _apply_correlated_fading(tasks: np.ndarray, snr: np.ndarray) -> None:
    """Write each task's SNR from the gain that `_move_gain` has left it."""
    for index in range(len(tasks)):
        gain = tasks[index].gain
        snr[index] = tasks[index].mean_snr * (gain.real * gain.real + gain.imag * gain.imag)


@helper
def _move_gain(task: Record, correlation: float, extra_paths: int) -> None:
    """One step of Gauss-Markov fading: the gain keeps a part of itself, and the rest of its power is drawn anew."""
    new_power = 1 - correlation * correlation
    draw = complex_normal(task.key, counters.FADING + 2 * task.age)
    task.gain = correlation * task.gain + math.sqrt(new_power) * draw
    if extra_paths:
        # Only the norm of the vector of all paths' gains matters, and the noise is the same in every direction. So we
        # rotate the vector onto the first path, and keep one number.
        task.gain = math.sqrt(abs(task.gain) ** 2 + new_power * _power_of_paths(task, extra_paths))


@inlined
def _logged_or(drawn_snr: float, task: Record, requests: np.ndarray, channel_log: np.ndarray) -> float:
    """The task's SNR from the request log, or else from the channel log, or else `drawn_snr`.

    Each task follows the channel log from a random place of its own.
    """
    if len(requests) > 0 and not math.isnan(requests[task.number].snr):
        return requests[task.number].snr
    if len(channel_log) > 0:
        start = whole_part(uniform(task.key, counters.PLACE_IN_CHANNEL_LOG) * len(channel_log))
        return channel_log[(start + task.age) % len(channel_log)]
    return drawn_snr


@inlined
def _in_layer(snr: float, layer: int, noma_level: float) -> float:
    """The SINR in a NOMA layer. Without NOMA the level is 0, and this is the SNR itself.

    The lower layer (1) has its power capped at the level, and the upper layer (0) hears that much as noise.
    """
    if layer == 0:
        return snr / (1 + noma_level)
    return min(snr, noma_level)


@inlined
def _time_uploads(tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> None:
    """Write each upload's seconds on the whole band, at Shannon's rate. An empty one takes none, even at SNR 0."""
    for index in range(len(tasks)):
        upload[index] = 1 / log(1 + snr[index])  # In a loop of its own, this runs on vector instructions.
    for index in range(len(tasks)):
        if tasks[index].upload_cost == 0:
            upload[index] = 0.0
        else:
            upload[index] *= tasks[index].upload_cost
