"""Adds up the hindsight bound, window by window: the rent of all limits, plus each task's best profit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from baselines.hindsight.limits import Limits, network_limits, one_server_limits
from baselines.hindsight.loads import Loads
from baselines.hindsight.offers import Offers, offers_between
from baselines.hindsight.prices import best_prices
from edge_env import Scenario
from edge_env.checks.errors import check_count
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.recipe import routes_of
from edge_env.worlds.whole import DrawnWorld, draw_world

_SHORTEST_WINDOW = 100
"""The fewest epochs in a window, by default. Longer windows give a tighter bound, and larger programmes."""
_LIFETIMES_PER_WINDOW = 4
"""A window also lasts at least this many lifetimes, so that few tasks straddle two. No task waits a whole lifetime."""
_LIFETIMES_AHEAD = 2
"""A window's programme looks this many lifetimes past its end, so that its last prices are not short-sighted."""
_ROUNDING = 1e-6
"""Added before the bound is rounded down, in case rounding has put it just below a whole number."""


def hindsight_bound(scenario: Scenario, seed: int, window: int | None = None) -> Outcome:
    """Bound the tasks that any scheduler which decides epoch by epoch can complete in a world.

    `Fifo` and `StaticBatch` ignore the epochs, so they may exceed it.

    Args:
        scenario: The system. Its queue's capacity is ignored.
        seed: The world's number.
        window: How many epochs are priced at a time; by default 100, or more if deadlines are long. Any positive
            window gives a true bound, and a longer one usually gives a tighter one.

    Returns:
        An outcome whose `completed` is the bound. It has no latencies and no busy times, since no schedule is made.
    """
    if window:  # 0 asks for the default, as None does.
        check_count("window", window)
    world = draw_world(scenario, seed)
    generated = len(world.arrival)
    completed = 0
    if generated:
        completed = min(generated, int(_rent_plus_profits(scenario, world, window) + _ROUNDING))
    return Outcome(
        generated=generated,
        completed=completed,
        expired=generated - completed,
        overflowed=0,
        latency=np.empty(0),
        band_seconds=np.nan,
        gpu_seconds=np.nan,
    )


def _rent_plus_profits(scenario: Scenario, world: DrawnWorld, window: int | None) -> float:
    """The bound, before it is rounded down."""
    lifetime = world.upload.shape[1]  # in epochs: longer than any task can wait
    window = window or max(_SHORTEST_WINDOW, _LIFETIMES_PER_WINDOW * lifetime)
    limits_of = _choose_limits(scenario, world, lifetime)
    rent = 0.0
    best_profit = np.zeros(len(world.arrival))  # of each task, in the windows so far
    for start in range(1, world.epoch[-1] + lifetime, window):
        stop = start + window
        offers = offers_between(scenario, world, start, stop + _LIFETIMES_AHEAD * lifetime)
        if not len(offers.task):
            continue
        limits = limits_of(offers)
        # Serving a task here is worth 1, minus the profit that earlier windows have already counted for it.
        prices = best_prices(offers, limits, rewards=1 - best_profit[offers.task])
        prices[limits.epoch >= stop] = 0  # The next window prices those epochs.
        offers_pay, helpers_pay = np.split(limits.matrix.T @ prices, [len(offers.task)])
        # The limits also have helper variables, from 0 to 1, which complete no task. Inexact prices can make a
        # helper's payment negative, and that counts as a profit too.
        helpers_profit = (-helpers_pay).clip(0).sum()
        rent += prices @ limits.limit + helpers_profit
        in_window = offers.epoch < stop
        np.maximum.at(best_profit, offers.task[in_window], 1 - offers_pay[in_window])
    return rent + best_profit.sum()


def _choose_limits(scenario: Scenario, world: DrawnWorld, lifetime: int) -> Callable[[Offers], Limits]:
    """Return the function that builds this scenario's `Limits` from a window's offers."""
    largest_batch = _most_waiting(world, lifetime)
    profiles = scenario.planned_latencies
    if scenario.is_network:
        return partial(network_limits, routes=routes_of(scenario), profiles=profiles, most_tasks=largest_batch)
    exits = np.unique(world.exit)
    loads = Loads(profiles[0], exits, scenario.compute_seconds, largest_batch)
    return partial(one_server_limits, exits=exits, loads=loads)


def _most_waiting(world: DrawnWorld, lifetime: int) -> int:
    """The most tasks that arrive within one lifetime. No more can ever wait together."""
    tasks = np.arange(len(world.epoch))
    first_a_lifetime_later = np.searchsorted(world.epoch, world.epoch + lifetime)
    return int((first_a_lifetime_later - tasks).max())
