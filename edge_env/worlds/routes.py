"""A task's routes: to which server it goes, after how many blocks on its own device, and in which NOMA layer."""

import math

import numpy as np

from edge_env.epoch.tolerance import epoch_of, within
from edge_env.machine.compiling import Record, helper, whole_part
from edge_env.machine.random_numbers import child_key
from edge_env.worlds import counters
from edge_env.worlds.channels import mean_upload, open_channel
from edge_env.worlds.devices import has_devices, in_epoch, sender_of
from edge_env.worlds.places import path_gain, place_of
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.records import NEVER


@helper
def open_routes(recipe: Recipe, records: np.ndarray, epoch: float) -> None:
    """Fill in a new task's record for each route: its channel, its upload, and when it is first offered.

    `records[0]` has the task's arrival and needs already, and they are copied to the others. `epoch` is the one in
    which it arrives.
    """
    keys = recipe.keys[0]
    task_key = records[0].key
    x = y = 0.0
    if has_devices(recipe):
        records[0].device = sender_of(recipe, task_key, records[0].number)
    else:
        x, y = place_of(keys, recipe.requests, task_key, records[0].number)
    home = 0
    quickest = np.inf
    for index in range(len(records)):
        if index > 0:
            records[index] = records[index - 1]
        task = records[index]
        task.route = index
        route = recipe.routes[index]
        if route.split == 0 and route.layer == 0:
            # The first route to a server. The others to it share this channel, which they copy.
            if route.server > 0:
                task.key = child_key(task_key, counters.CHANNELS_TO_SERVERS - route.server)
            if has_devices(recipe):
                task.mean_snr = in_epoch(recipe.mean_snr, epoch + 1, task, route.server)
            else:
                open_channel(keys, task, path_gain(keys, route, x, y))
            if task.mean_snr > records[home].mean_snr:
                home = index
        describe_upload(recipe, task)
        if route.split > 0:
            task.ready_age = max(task.ready_age, _age_when_computed(keys, task, route, epoch))
        if _could_finish(keys, task, epoch):
            quickest = min(quickest, task.seconds_alone)
    for index in range(len(records)):
        records[index].seconds_alone = quickest
        records[index].home = index == home


@helper
def follow_devices(recipe: Recipe, records: np.ndarray, epoch: int) -> None:
    """Where devices' mean SNRs change, give their waiting tasks those of this epoch, and the home that is best now."""
    if len(recipe.mean_snr) <= 1:
        return
    routes = len(recipe.routes)
    for first in range(0, len(records), routes):
        home = first
        for index in range(first, first + routes):
            task = records[index]
            task.mean_snr = in_epoch(recipe.mean_snr, epoch, task, recipe.routes[task.route].server)
            task.mean_upload = mean_upload(recipe, task)
            task.home = False
            if task.mean_snr > records[home].mean_snr:  # Of a server's routes, the plain upload comes first.
                home = index
        records[home].home = True


@helper
def describe_upload(recipe: Recipe, task: Record) -> None:
    """Fill in what a task uploads on its route, and what that leaves the server to run."""
    keys = recipe.keys[0]
    route = recipe.routes[task.route]
    bits = keys.bits[task.model]
    if route.split > 0:
        bits = route.bits
    elif len(recipe.requests) > 0 and not math.isnan(recipe.requests[task.number].bits):
        bits = recipe.requests[task.number].bits
    task.upload_cost = bits * route.cost_per_bit
    task.mean_upload = mean_upload(recipe, task)

    task.entry = keys.first_block[task.model] + route.blocks + 1
    task.ready_age = 1
    if task.entry > task.exit:
        task.entry = task.exit
        task.ready_age = NEVER
    task.seconds_alone = recipe.scales[route.server, task.entry - 1, task.exit - 1].alone


@helper
def _age_when_computed(keys: Record, task: Record, route: Record, epoch: float) -> int:
    """The task's age at the first decision by which its device has run the split's blocks."""
    # Rounding down the negative rounds up, and a device that ends just at a decision is in time for it.
    decision = -epoch_of(-task.arrival - route.device_seconds, keys.period)
    return whole_part(min(decision - epoch, NEVER))


@helper
def _could_finish(keys: Record, task: Record, epoch: float) -> bool:
    """Whether the task would be on time if it were served alone as soon as this route is offered."""
    if task.ready_age == NEVER or (task.ready_age > 1 and not keys.carry_over):
        return False
    slack = task.deadline - (epoch + task.ready_age) * keys.period - keys.slot
    return within(task.seconds_alone, slack)
