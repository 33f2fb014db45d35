"""A whole world at once, for what does not go epoch by epoch: `fifo`, `static-batch`, the hindsight bound, reports."""

import math
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS
from edge_env.epoch.tolerance import epoch_of
from edge_env.machine.compiling import in_place, unchecked
from edge_env.scenarios.scenario import Scenario
from edge_env.seeds import seed_key
from edge_env.worlds.arrivals import SOURCE, move_on, open_source
from edge_env.worlds.channels import age_by_one_epoch, draw_channels
from edge_env.worlds.preparing import PreparedWorld, has_own_tasks, prepare_world
from edge_env.worlds.recipe import Recipe, recipe_of
from edge_env.worlds.records import TASK
from edge_env.worlds.tasks import take_task


class Routes(NamedTuple):
    """What differs between a task's routes, by task and route."""

    entry: np.ndarray
    """The first block on the server, counted from 1."""
    ready: np.ndarray
    """The task's age, in epochs since the one in which it arrived, from which the route is offered."""
    upload: np.ndarray
    """The seconds that the upload takes on the whole band, with a third axis for the age."""


class DrawnWorld(NamedTuple):
    """Every task of an evaluation, in arrival order. In a network, `snr`, `upload` and `entry` are the home route's."""

    arrival: np.ndarray
    """When the task arrives, in seconds from the world's start."""
    deadline: np.ndarray
    """When its result is due, also from the world's start."""
    exit: np.ndarray
    """Its last block, counted from 1."""
    epoch: np.ndarray
    """The epoch during which the task arrives. The first decision that sees it starts the next."""
    snr: np.ndarray
    """The linear SNR, by task and age: column a is for the epoch `epoch + a`."""
    upload: np.ndarray
    """Likewise, the seconds that its upload takes on the whole band."""
    period: float
    """The seconds from one epoch's start to the next."""
    key: np.uint64
    """The random key to pass to `server_speed.slowdown`."""
    entry: np.ndarray
    """The task's first block on the server, counted from 1."""
    model: np.ndarray
    """Which of the scenario's models it asks for, counted from 0."""
    home: np.ndarray
    """The number of its home route."""
    routes: Routes
    device: np.ndarray | None = None
    """Its device, or None in a world without. Its home is then that of the first decision that sees it."""
    prepared: PreparedWorld | None = None
    """What a world function gave, such as `extra`, and in its `recipe` the `gpu_share` and the `mean_snr`."""


def draw_world(scenario: Scenario, seed: int) -> DrawnWorld:
    """Draw all at once what the simulator reveals epoch by epoch.

    Args:
        scenario: The system, whose `evaluation_epochs` say for how long tasks arrive.
        seed: The world's number.

    Returns:
        Every task, with its channel at every age at which it could still be waiting.
    """
    epochs = scenario.evaluation_epochs
    prepared = prepare_world(scenario, recipe_of(scenario, epochs), seed, epochs)
    recipe = prepared.recipe
    routes = scenario.routes
    ages = math.ceil(prepared.longest_deadline / scenario.period) + 2
    count = count_tasks(scenario, recipe, seed, most=min(MAX_EVALUATED_TASKS, MAX_WORLD_DRAWS // ages // routes))
    source = np.empty(1, SOURCE)
    records = np.empty(count * routes, TASK)
    snr = np.empty((ages, count * routes))
    upload = np.empty((ages, count * routes))
    _draw_all(recipe, source, seed_key(seed), records, snr, upload)

    at_home = np.flatnonzero(records["home"])
    tasks = records[at_home]
    home_upload = np.ascontiguousarray(upload.T[at_home])
    if routes == 1:
        every_upload = home_upload[:, None]  # spares a second copy
    else:
        every_upload = upload.T.reshape(count, routes, ages)
    return DrawnWorld(
        arrival=tasks["arrival"].copy(),
        deadline=tasks["deadline"].copy(),
        exit=tasks["exit"].astype(np.int64),
        epoch=epoch_of(tasks["arrival"], scenario.period).astype(np.int64),
        snr=snr.T[at_home],
        upload=home_upload,
        period=scenario.period,
        key=source["server_key"][0],
        entry=tasks["entry"].astype(np.int64),
        model=tasks["model"].astype(np.int64),
        home=tasks["route"].astype(np.int64),
        routes=Routes(
            entry=records["entry"].reshape(count, routes).astype(np.int64),
            ready=records["ready_age"].reshape(count, routes).astype(np.int64),
            upload=every_upload,
        ),
        device=tasks["device"].astype(np.int64) if prepared.devices else None,
        prepared=prepared,
    )


def count_tasks(scenario: Scenario, recipe: Recipe, seed: int, most: int = MAX_EVALUATED_TASKS) -> int:
    """Count the tasks of an evaluation's world, by drawing their arrivals alone.

    Args:
        scenario: The system.
        recipe: Its recipe, which must have a finite `last_epoch`.
        seed: The world's number.
        most: A world that is expected to have more tasks than this is refused with an `InputError`.

    Returns:
        How many tasks arrive before the last epoch's decision.
    """
    expected = scenario.without_world.mean_rate * scenario.period * scenario.evaluation_epochs
    if has_own_tasks(recipe):
        expected = len(recipe.requests)
    if min(expected, len(recipe.requests) or np.inf) > most:
        raise InputError(f"a world may hold {most:,} tasks here, not {expected:,.0f}. Lower epochs or arrival_rate.")
    return _count_tasks(recipe, np.empty(1, SOURCE), seed_key(seed))


@unchecked
@in_place
def _count_tasks(recipe: Recipe, sources: np.ndarray, seed: np.uint64) -> int:
    source = sources[0]
    open_source(recipe, source, seed)
    while source.next_epoch < recipe.keys[0].last_epoch:
        move_on(recipe, source)
    return source.next_task - source.first_task


@unchecked
@in_place
def _draw_all(
    recipe: Recipe, sources: np.ndarray, seed: np.uint64, records: np.ndarray, snr: np.ndarray, upload: np.ndarray
) -> None:
    """Fill `records` by task and route, and `snr` and `upload` by age and record. `sources` is room for one source."""
    open_source(recipe, sources[0], seed)
    routes = len(recipe.routes)
    for first in range(0, len(records), routes):
        take_task(recipe, sources[0], records[first : first + routes])
    for age in range(len(snr)):
        if age > 0:
            age_by_one_epoch(recipe.keys[0], records)
        draw_channels(recipe, records, snr[age], upload[age])
