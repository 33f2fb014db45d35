"""In a world with devices, a task has its device's channel. `preparing.py` has drawn those for every epoch."""

import numpy as np

from edge_env.epoch.tolerance import epoch_of
from edge_env.machine.compiling import Record, compiled, helper, inlined, unchecked, unsigned, whole_part
from edge_env.machine.random_numbers import child_key, uniform
from edge_env.worlds import counters
from edge_env.worlds.recipe import Recipe


@inlined
def has_devices(recipe: Recipe) -> bool:
    """Whether tasks belong to devices in this world."""
    return len(recipe.snr) > 0


@inlined
def sender_of(recipe: Recipe, task_key: np.uint64, number: int) -> int:
    """The device that sends a task: as the world says, or else a uniform one."""
    if len(recipe.senders) > 0:
        return recipe.senders[number]
    return whole_part(uniform(task_key, counters.SENDER) * recipe.snr.shape[1])


@unchecked
@compiled
def senders_of(recipe: Recipe, task_keys: np.uint64, numbers: np.ndarray) -> np.ndarray:
    """The device of each task of these `numbers`. `task_keys` comes from the world's `SOURCE`."""
    senders = np.empty(len(numbers), np.int64)
    for index, number in enumerate(numbers):
        senders[index] = sender_of(recipe, child_key(task_keys, number), number)
    return senders


@inlined
def in_epoch(table: np.ndarray, epoch: float, task: Record, server: int) -> float:
    """Read a task's value from a table by epoch, device and server, whose last row holds from there on."""
    row = min(whole_part(epoch), len(table) - 1)
    return table[unsigned(row), unsigned(task.device), unsigned(server)]


@helper
def look_up_snr(recipe: Recipe, tasks: np.ndarray, snr: np.ndarray) -> None:
    """Write each task's SNR at its present age, which is that of its device in that epoch."""
    period = recipe.keys[0].period
    for index in range(len(tasks)):
        task = tasks[index]
        epoch = epoch_of(task.arrival, period) + task.age
        snr[index] = in_epoch(recipe.snr, epoch, task, recipe.routes[task.route].server)
