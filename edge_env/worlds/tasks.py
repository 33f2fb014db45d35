"""What each task asks for: its model, its deadline and its exit."""

import math

import numpy as np

from edge_env.machine.compiling import Record, inlined, unsigned
from edge_env.machine.random_numbers import child_key, uniform
from edge_env.worlds import counters
from edge_env.worlds.arrivals import move_on
from edge_env.worlds.channels import mean_upload
from edge_env.worlds.devices import has_devices, in_epoch, sender_of
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.routes import open_routes


@inlined
def take_task(recipe: Recipe, source: Record, records: np.ndarray) -> None:
    """Write the source's next task into `records`, which has a `TASK` for each route, and move the source on."""
    keys = recipe.keys[0]
    task = records[0]
    task.number = source.next_task
    task.key = child_key(source.task_keys, source.next_task)
    task.arrival = source.next_arrival
    task.age = 0
    epoch = source.next_epoch
    move_on(recipe, source)  # Early, so that the processor takes its logarithm while it draws the needs.
    _draw_needs(keys, recipe.requests, task)
    if keys.tasks_are_alike:
        _open_the_only_route(keys, recipe.scales, task)
        if has_devices(recipe):
            _take_the_devices_channel(recipe, task, epoch)
    else:
        open_routes(recipe, records, epoch)


@inlined
def _draw_needs(keys: Record, requests: np.ndarray, task: Record) -> None:
    """Give a task its model, deadline and exit: those that a log has for it, or else drawn ones."""
    is_logged = len(requests) > 0
    if is_logged and not math.isnan(requests[task.number].model):
        task.model = requests[task.number].model
    else:
        task.model = _draw_model(keys, task.key)
    model = unsigned(task.model)

    if is_logged and not math.isnan(requests[task.number].deadline):
        task.deadline = task.arrival + requests[task.number].deadline
    else:
        shortest = keys.shortest_deadline[model]
        spread = keys.longest_deadline[model] - shortest
        task.deadline = task.arrival + shortest + spread * uniform(task.key, counters.DEADLINE)

    if is_logged and not math.isnan(requests[task.number].exit):
        task.exit = keys.first_block[model] + requests[task.number].exit
    else:
        task.exit = _draw_exit(keys, task.key, task.model)


@inlined
def _draw_model(keys: Record, key: np.uint64) -> int:
    """Draw the model of the task with this random key, counted from 0."""
    model = 0
    for other in range(keys.models - 1):
        model += uniform(key, counters.MODEL) > keys.model_odds[other]
    return model


@inlined
def _draw_exit(keys: Record, key: np.uint64, model: int) -> int:
    """Draw the exit of the task with this random key, counted from 1 along the chain of all models' blocks."""
    draw = uniform(key, counters.EXIT)
    first_block = keys.first_block[model]
    exit = first_block + 1
    for block in range(first_block, keys.first_block[model + 1] - 1):
        exit += draw > keys.exit_odds[unsigned(block)]
    return exit


@inlined
def _open_the_only_route(keys: Record, scales: np.ndarray, task: Record) -> None:
    """Write what `open_routes` would where all tasks are alike, as in the paper. It saves an eighth of a step."""
    task.route = 0
    task.home = True
    task.entry = 1
    task.ready_age = 1
    task.mean_snr = keys.mean_snr
    task.gain = 0j
    task.upload_cost = keys.upload_cost
    task.mean_upload = keys.mean_upload
    task.seconds_alone = scales[0, 0, unsigned(task.exit - 1)].alone


@inlined
def _take_the_devices_channel(recipe: Recipe, task: Record, epoch: float) -> None:
    """On the only route, give a task that arrives in this epoch its device, and that device's mean SNR."""
    task.device = sender_of(recipe, task.key, task.number)
    task.mean_snr = in_epoch(recipe.mean_snr, epoch + 1, task, 0)
    task.mean_upload = mean_upload(recipe, task)
