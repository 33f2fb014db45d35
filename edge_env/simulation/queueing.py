"""The second half of an epoch: tasks leave the queue, and others join it."""

import numpy as np

from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import Record, helper, inlined, unsigned
from edge_env.simulation.records import Environment
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.tasks import take_task

_RECENT_EPOCHS = 8
"""The running mean of the arrivals looks back about this far."""


@inlined
def batch_start(rules: Record, epoch: int) -> float:
    """When the batch that is decided in this epoch starts to run, in seconds from the world's start."""
    return epoch * rules.period + rules.slot


@inlined
def remove_served_and_expired(rules: Record, env: Environment, routes: int, stays: np.ndarray) -> None:
    """Drop the served and the expired tasks from the queue, and count them in `status.counts`.

    A task expires once it could not finish even alone, or without `carry_over` once a decision has passed it over.
    `routes` is the number of records for each task, and `stays` is room for a flag for each record.
    """
    status = env.status
    tasks = env.tasks[: status.waiting * routes]
    start = batch_start(rules, status.epoch)
    for index in range(len(tasks)):
        stays[index] = rules.carry_over & _can_finish(tasks[index], start)
    for place in range(status.served):
        first = env.rows[unsigned(env.results[place].row)].task * routes
        for route in range(routes):
            stays[unsigned(first + route)] = False

    kept = 0
    for index in range(len(tasks)):
        # Every record is copied, and one that leaves is overwritten: a branch here would be mispredicted.
        tasks[unsigned(kept)] = tasks[index]
        kept += stays[index]

    timed_out = status.waiting - status.served - kept // routes
    status.waiting = kept // routes
    status.counts.completed = status.served - status.late
    status.counts.expired = timed_out + status.late
    status.counts.overflowed = 0


@inlined
def let_arrivals_in(rules: Record, recipe: Recipe, env: Environment) -> None:
    """Append the tasks that arrived before this decision to the queue.

    One that could not finish even alone counts as expired instead, and one that finds the queue full as overflowed.
    """
    status = env.status
    source = status.source
    routes = len(recipe.routes)
    start = batch_start(rules, status.epoch)
    first_arrival = source.next_task
    while source.next_epoch < min(status.epoch, rules.last_epoch):
        records = env.tasks[unsigned(status.waiting * routes) : unsigned((status.waiting + 1) * routes)]
        take_task(recipe, source, records)
        if not _can_finish(records[0], start):
            status.counts.expired += 1
        elif status.waiting == rules.capacity:
            status.counts.overflowed += 1
        else:
            status.waiting += 1
    arrivals = source.next_task - first_arrival
    env.header.recent_arrivals += (arrivals - env.header.recent_arrivals) / _RECENT_EPOCHS


@helper
def add_to_totals(status: Record) -> None:
    """Add the epoch's counts to those of the whole world."""
    status.totals.completed += status.counts.completed
    status.totals.expired += status.counts.expired
    status.totals.overflowed += status.counts.overflowed
    status.total_late += status.late


@inlined
def _can_finish(task: Record, start: float) -> bool:
    """Whether the task would meet its deadline alone in a batch that starts at the time `start`."""
    return within(task.seconds_alone, task.deadline - start)
