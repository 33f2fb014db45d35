"""A whole world at once, for what does not go epoch by epoch: the paper's benchmarks, the bound and reports."""

import math
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS
from edge_env.epoch.feasibility import epoch_of
from edge_env.machine.compiling import compiled
from edge_env.machine.random_numbers import child_key
from edge_env.scenarios.scenario import Scenario
from edge_env.worlds.channels import draw_channels
from edge_env.worlds.recipe import System, build_system
from edge_env.worlds.seeds import seed_key
from edge_env.worlds.tasks import SOURCE, TASK, open_source, place_of, skip_task, take_task


@compiled
def _count_tasks(system: System, seed: np.uint64) -> int:
    source = np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    while source.epoch < system.settings[0].last_epoch:
        skip_task(system, source)
    return source.next_task - source.first_task


@compiled
def _draw_all(system: System, seed: np.uint64, tasks: np.ndarray, snr: np.ndarray, upload: np.ndarray) -> np.uint64:
    source = np.empty(1, SOURCE)[0]
    open_source(system, source, seed)
    for first in range(0, len(tasks), len(system.routes)):
        take_task(system, source, tasks[first : first + len(system.routes)])
    for age in range(len(snr)):
        draw_channels(system, tasks, min(age, 1), snr[age], upload[age])
    return source.burst_key


def count_tasks(scenario: Scenario, system: System, seed: int, most: int = MAX_EVALUATED_TASKS) -> int:
    """In an evaluation's world. Refuses one that is expected to hold more than `most`."""
    expected = scenario.mean_rate * scenario.period * scenario.evaluation_epochs
    if min(expected, len(system.requests) or np.inf) > most:
        raise InputError(f"a world may hold {most:,} tasks here, not {expected:,.0f}. Lower epochs or arrival_rate.")
    return _count_tasks(system, seed_key(seed))


@compiled
def places_of(system: System, task_keys: np.uint64, numbers: np.ndarray) -> np.ndarray:
    places = np.empty((len(numbers), 2))
    for index, number in enumerate(numbers):
        places[index, 0], places[index, 1] = place_of(system, child_key(task_keys, number), number)
    return places


class Routes(NamedTuple):
    """By task and route."""

    entry: np.ndarray
    ready: np.ndarray
    """The age from which it is offered."""
    upload: np.ndarray
    """And by age."""


class DrawnWorld(NamedTuple):
    """Every task of an evaluation, in arrival order. Column a of `snr` and `upload` is epoch `epoch + a`.

    In a network, they and `entry` are those of the task's `home` route.
    """

    arrival: np.ndarray
    deadline: np.ndarray
    exit: np.ndarray
    epoch: np.ndarray
    """The epoch during which the task arrives. The first decision that sees it starts the next."""
    snr: np.ndarray
    upload: np.ndarray
    """Seconds that its upload takes on the whole band."""
    period: float
    key: np.uint64
    """For `pace`."""
    entry: np.ndarray
    model: np.ndarray
    home: np.ndarray
    routes: Routes


def draw_world(scenario: Scenario, seed: int) -> DrawnWorld:
    """The world that the simulator reveals epoch by epoch, all at once."""
    system, routes = build_system(scenario, scenario.evaluation_epochs), scenario.routes
    ages = math.ceil(scenario.longest_deadline / scenario.period) + 2
    count = count_tasks(scenario, system, seed, min(MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS // ages // routes))
    records, (snr, upload) = np.empty((count, routes), TASK), np.empty((2, ages, count * routes))
    key = np.uint64(_draw_all(system, seed_key(seed), records.reshape(-1), snr, upload))
    at_home = np.flatnonzero(records["home"])
    tasks = records.reshape(-1)[at_home]
    exit, entry, model, home = (tasks[name].astype(np.int64) for name in ("exit", "entry", "model", "route"))
    arrival, deadline = tasks["arrival"].copy(), tasks["deadline"].copy()
    epoch, own = epoch_of(arrival, scenario.period).astype(np.int64), np.ascontiguousarray(upload.T[at_home])
    every = own[:, None] if routes == 1 else upload.T.reshape(count, routes, ages)
    offers = Routes(records["entry"].astype(np.int64), records["ready"].astype(np.int64), every)
    return DrawnWorld(
        arrival, deadline, exit, epoch, snr.T[at_home], own, scenario.period, key, entry, model, home, offers
    )
