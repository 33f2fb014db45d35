"""Every chance that a task has: each route and epoch in which it could be served alone."""

from typing import NamedTuple

import numpy as np

from edge_env import Scenario
from edge_env.epoch.tolerance import within
from edge_env.simulation.offers import share_of
from edge_env.worlds.recipe import constants_of, routes_of
from edge_env.worlds.whole import DrawnWorld


class Offers(NamedTuple):
    """Tasks on routes in epochs. Each array has a value for each offer, with the meaning that it has in a `Problem`."""

    task: np.ndarray
    """The task's number in the world."""
    route: np.ndarray
    epoch: np.ndarray
    """The epoch whose decision would serve it."""
    bandwidth: np.ndarray
    budget: np.ndarray
    entry: np.ndarray
    exit: np.ndarray
    work_per_slot: np.ndarray
    """The profile's seconds that its server gets through in that epoch: the compute slot times the `gpu_share`."""


def offers_between(scenario: Scenario, world: DrawnWorld, start: int, stop: int) -> Offers:
    """List the offers of some epochs.

    Args:
        scenario: The system.
        world: Its tasks and their channels.
        start: The first epoch.
        stop: The epoch after the last.

    Returns:
        The offers that could be served in those epochs, if each had the band and the server to itself.
    """
    task, route, age = _combinations(scenario, world, start, stop)
    epoch = world.epoch[task] + age
    upload_seconds = world.routes.upload[task, route, age]
    slack = world.deadline[task] - epoch * scenario.period - scenario.slot
    gpu_share = _gpu_share(scenario, world, epoch, route)
    offers = Offers(
        task=task,
        route=route,
        epoch=epoch,
        bandwidth=share_of(upload_seconds, 1 / scenario.upload_seconds, 1 / scenario.streams),
        budget=np.minimum(slack, scenario.compute_seconds) * gpu_share,
        entry=world.routes.entry[task, route],
        exit=world.exit[task],
        work_per_slot=scenario.compute_seconds * gpu_share,
    )
    is_in_range = (start <= epoch) & (epoch < stop)
    is_ready = world.routes.ready[task, route] <= age
    is_kept = is_in_range & is_ready & _is_feasible_alone(scenario, offers)
    return Offers(*(column[is_kept] for column in offers))


def _combinations(scenario: Scenario, world: DrawnWorld, start: int, stop: int) -> list[np.ndarray]:
    """Combine each task that may wait in these epochs with each route and each age, as three flat arrays.

    A task's age is the number of epochs since the one in which it arrived.
    """
    oldest_age = world.upload.shape[1] - 1 if scenario.carry_over else 1
    ages = np.arange(1, oldest_age + 1)  # The first decision that sees a task is that of the epoch after its arrival.
    first_task, stop_task = np.searchsorted(world.epoch, [start - oldest_age, stop - 1])
    grids = np.meshgrid(np.arange(first_task, stop_task), np.arange(scenario.routes), ages, indexing="ij")
    return [grid.ravel() for grid in grids]


def _gpu_share(scenario: Scenario, world: DrawnWorld, epoch: np.ndarray, route: np.ndarray) -> np.ndarray:
    """The part of its speed that each route's server has in each of these epochs."""
    assert world.prepared is not None
    shares = world.prepared.recipe.gpu_share
    if not len(shares):
        return np.ones(len(epoch))
    return shares[np.minimum(epoch, len(shares) - 1), routes_of(scenario)["server"][route]]


def _is_feasible_alone(scenario: Scenario, offers: Offers) -> np.ndarray:
    server = routes_of(scenario)["server"][offers.route]
    seconds_alone = constants_of(scenario).scales["alone"][server, offers.entry - 1, offers.exit - 1]
    return within(offers.bandwidth, 1.0) & within(seconds_alone, offers.budget)
