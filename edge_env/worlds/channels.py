"""Each task's channel to each server, in each epoch.

    snr    = mean SNR * fading
    upload = bits / (band * log2(1 + snr))      seconds, if the task had the whole band

The mean SNR holds the path loss and the shadowing, and stays. The fading is Rayleigh's: drawn anew in each epoch, or
correlated with the last. A logged SNR replaces both.
"""

import math

import numpy as np

from edge_env.machine.compiling import Record, helper, inlined, whole_part
from edge_env.machine.logarithm import log, take_logs
from edge_env.machine.random_numbers import child_key, complex_normal, exponential, normal, uniform
from edge_env.worlds import counters
from edge_env.worlds.recipe import Recipe


@helper
def open_channel(keys: Record, task: Record, path_gain: float) -> None:
    """Give a task that has just arrived its mean SNR, and under correlated fading its first gain."""
    task.mean_snr = keys.mean_snr * path_gain
    if keys.shadowing_db:
        task.mean_snr *= 10 ** (keys.shadowing_db * normal(task.key, counters.SHADOWING) / 10)
    task.gain = 0j
    if keys.fading_correlation:
        _move_gain(task, 0.0, keys.extra_paths)


@helper
def age_by_one_epoch(keys: Record, tasks: np.ndarray) -> None:
    """Move the tasks' channels on to the next epoch."""
    for task in tasks:
        task.age += 1
    if keys.fading_correlation:
        for task in tasks:
            _move_gain(task, keys.fading_correlation, keys.extra_paths)


@helper
def draw_channels(recipe: Recipe, tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> None:
    """Write each task's SNR at its present age, and the seconds that its upload would take on the whole band."""
    keys = recipe.keys[0]
    if keys.fading_correlation:
        _apply_correlated_fading(tasks, snr)
    else:
        _draw_fading(tasks, snr)
        if keys.extra_paths:
            _add_antenna_gain(tasks, keys.extra_paths, snr)
    if len(recipe.requests) > 0 or len(recipe.logged_snr) > 0:
        for index in range(len(tasks)):
            snr[index] = _logged_or(snr[index], tasks[index], recipe.requests, recipe.logged_snr)
    if keys.noma_level:
        for index in range(len(tasks)):
            snr[index] = _in_layer(snr[index], recipe.routes[tasks[index].route].layer, keys.noma_level)
    _time_uploads(tasks, snr, upload)


@helper
def mean_upload(recipe: Recipe, task: Record) -> float:
    """Seconds on the whole band at the task's mean SNR; with a logged SNR, at its first."""
    if task.upload_cost == 0:
        return 0.0
    keys = recipe.keys[0]
    snr = _logged_or(task.mean_snr * (1 + keys.extra_paths), task, recipe.requests, recipe.logged_snr)
    snr = _in_layer(snr, recipe.routes[task.route].layer, keys.noma_level)
    return task.upload_cost / log(1 + snr)


@inlined
def _draw_fading(tasks: np.ndarray, snr: np.ndarray) -> None:
    """Rayleigh fading: the power is an exponential draw, which is minus the logarithm of a uniform one."""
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
    key = child_key(task.key, counters.EXTRA_PATHS)
    power = 0.0
    for path in range(paths):
        power += exponential(key, task.age * paths + path)
    return power


@inlined
def _apply_correlated_fading(tasks: np.ndarray, snr: np.ndarray) -> None:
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
        # Only the length of the paths' gains together matters. So it is turned onto the first, and one number holds it.
        task.gain = math.sqrt(abs(task.gain) ** 2 + new_power * _power_of_paths(task, extra_paths))


@inlined
def _logged_or(drawn_snr: float, task: Record, requests: np.ndarray, channel_log: np.ndarray) -> float:
    """The request's own SNR; or else the channel log's, which each task follows from a random place."""
    if len(requests) > 0 and not math.isnan(requests[task.number].snr):
        return requests[task.number].snr
    if len(channel_log) > 0:
        start = whole_part(uniform(task.key, counters.PLACE_IN_CHANNEL_LOG) * len(channel_log))
        return channel_log[(start + task.age) % len(channel_log)]
    return drawn_snr


@inlined
def _in_layer(snr: float, layer: int, noma_level: float) -> float:
    """Under NOMA, the lower layer's power is capped at the level, and the upper layer hears that much as noise."""
    if layer == 0:
        return snr / (1 + noma_level)
    return min(snr, noma_level)


@inlined
def _time_uploads(tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> None:
    """By Shannon's rate. An empty upload takes no time, even over a dead channel."""
    for index in range(len(tasks)):
        upload[index] = 1 / log(1 + snr[index])  # In a loop of its own, this runs on vector instructions.
    for index in range(len(tasks)):
        if tasks[index].upload_cost == 0:
            upload[index] = 0.0
        else:
            upload[index] *= tasks[index].upload_cost
