"""An upper bound on every epoch-stepped scheduler: a linear programme over the whole known world.

A variable is an offer: a task on a route in an epoch in which it could be served alone. Each task is served at most
once, and each epoch has limits on its band and its compute load. The programme is solved window by window, but only to
find prices for the epochs' limits. Any prices give a bound, by weak duality, so cutting it up cannot make it wrong.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from baselines.loads import Loads, least_loads
from edge_env import Scenario
from edge_env.epoch.tolerance import TOLERANCE, within
from edge_env.simulation.offers import share_of
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.recipe import constants_of, routes_of
from edge_env.worlds.whole import DrawnWorld, draw_world

_SHORTEST_WINDOW = 100
_MOST_FOR_SIMPLEX = 2000
# With more variables than that, the programme is so degenerate that simplex and interior points are over ten times
# slower than this first-order method. Stopping it early can only loosen the bound.
_FIRST_ORDER = {"solver": "pdlp", "presolve": "off", "pdlp_iteration_limit": 600}


class _Offers(NamedTuple):
    task: np.ndarray
    epoch: np.ndarray
    bandwidth: np.ndarray
    budget: np.ndarray
    stage: np.ndarray
    route: np.ndarray
    entry: np.ndarray
    exit: np.ndarray


class _Limits(NamedTuple):
    """matrix @ (offers, then helper variables) <= limit. Each row belongs to one epoch."""

    matrix: Any
    limit: np.ndarray
    epoch: np.ndarray


def hindsight_bound(scenario: Scenario, seed: int, window: int | None = None) -> Outcome:
    """`completed` is at least what any epoch-stepped scheduler completes in this world. `window` is in epochs."""
    world = draw_world(scenario, seed)
    generated = len(world.arrival)
    completed = min(generated, int(_bound(scenario, world, window) + 1e-6)) if generated else 0
    return Outcome(generated, completed, generated - completed, 0, np.empty(0), np.nan, np.nan)


def _bound(scenario: Scenario, world: DrawnWorld, window: int | None) -> float:
    ages = world.upload.shape[1]
    window = window or max(_SHORTEST_WINDOW, 4 * ages)
    exits = np.unique(world.exit)
    most_waiting = (np.searchsorted(world.epoch, world.epoch + ages) - np.arange(len(world.epoch))).max()
    limits_of: Callable[[_Offers], _Limits]
    if scenario.is_network:
        slopes = [least_loads(own, scenario.compute_seconds, int(most_waiting)) for own in scenario.planned_latencies]
        limits_of = partial(_network_limits, routes=routes_of(scenario), loads=np.array(slopes))
    else:
        loads = Loads(scenario.planned_latencies[0], exits, scenario.compute_seconds, int(most_waiting))
        limits_of = partial(_limits, loads=loads)

    profit = np.zeros(len(world.arrival))  # each task's best reward, less the prices it pays, in any epoch so far
    rent = 0.0  # the limits of those epochs, at their prices
    for start in range(1, world.epoch[-1] + ages, window):
        # The epochs that follow the window keep its prices from being short-sighted.
        offers = _offers(scenario, world, exits, start, start + window + 2 * ages)
        if not len(offers.task):
            continue
        limits, reward = limits_of(offers), 1 - profit[offers.task]
        prices = _prices(offers, limits, reward) * (limits.epoch < start + window)
        paid, helpers = np.split(limits.matrix.T @ prices, [len(offers.task)])
        rent += prices @ limits.limit + (-helpers).clip(0).sum()  # The second term pays for inexact prices.
        inside = offers.epoch < start + window
        np.maximum.at(profit, offers.task[inside], 1 - paid[inside])
    return rent + profit.sum()


def _offers(scenario: Scenario, world: DrawnWorld, exits: np.ndarray, start: int, stop: int) -> _Offers:
    ages = np.arange(1, world.upload.shape[1] if scenario.carry_over else 2)
    first, last = np.searchsorted(world.epoch, [start - ages[-1], stop - 1])
    grids = np.meshgrid(np.arange(first, last), np.arange(scenario.routes), ages, indexing="ij")
    task, route, age = (grid.ravel() for grid in grids)
    epoch, entry, exit = world.epoch[task] + age, world.routes.entry[task, route], world.exit[task]
    bandwidth = share_of(world.routes.upload[task, route, age], 1 / scenario.upload_seconds, 1 / scenario.streams)
    budget = np.minimum(world.deadline[task] - epoch * scenario.period - scenario.slot, scenario.compute_seconds)
    alone = constants_of(scenario).scales["alone"][routes_of(scenario)["server"][route], entry - 1, exit - 1]
    kept = (start <= epoch) & (epoch < stop) & within(bandwidth, 1.0) & within(alone, budget)
    kept &= world.routes.ready[task, route] <= age
    columns = task, epoch, bandwidth, budget, exits.searchsorted(exit), route, entry, exit
    return _Offers(*(column[kept] for column in columns))


def _network_limits(offers: _Offers, routes: np.ndarray, loads: np.ndarray) -> _Limits:
    """For each epoch, a row for each band and for each server's GPU. It is looser: tight budgets do not count."""
    from scipy import sparse

    server, bands = routes["server"][offers.route], routes["band"].max() + 1
    epochs, place = np.unique(offers.epoch, return_inverse=True)
    each, column = bands + len(loads), np.arange(len(server))
    rows = np.concatenate([place * each + routes["band"][offers.route], place * each + bands + server])
    values = np.concatenate([offers.bandwidth, loads[server, offers.exit] - loads[server, offers.entry - 1]])
    matrix = sparse.csr_array((values, (rows, np.tile(column, 2))), (len(epochs) * each, len(column)))
    return _Limits(matrix, np.full(len(epochs) * each, 1 + TOLERANCE), epochs.repeat(each))


def _limits(offers: _Offers, loads: Loads) -> _Limits:
    """For each epoch, a row for the band and a row for the load up to each stage; then three for each tight offer.

    A tight offer's budget allows less load than the compute slot. Those of one epoch and stage form a chain, sorted
    by the load they allow, with two helpers in [0, 1] for each:
    - z[i] is 1 once any of the first i is served, and then takes the step to the next allowance off the load's limit.
    - left[i] is what the first i leave of the allowance they brought in. It cannot be negative.
    """
    from scipy import sparse

    count, stages = len(offers.task), len(loads.top)
    epochs, place = np.unique(offers.epoch, return_inverse=True)
    band_row, column = place * (1 + stages), np.arange(count)
    entries: list[tuple[np.ndarray, np.ndarray, Any]] = [(band_row, column, offers.bandwidth)]
    load, allowed = loads.weight.cumsum(), np.empty(count)
    for stage in range(stages):
        entries.append((band_row + 1 + stage, column, load[np.minimum(offers.stage, stage)]))
        allowed[offers.stage == stage] = loads.most(stage, offers.budget[offers.stage == stage])

    load_row = band_row + 1 + offers.stage
    x = np.flatnonzero(allowed < 0.995 * loads.top[offers.stage])
    x = x[np.lexsort((allowed[x], load_row[x]))]
    load_row, allowed, load, top = load_row[x], allowed[x], load[offers.stage[x]], loads.top[offers.stage[x]]
    has_next, later = np.diff(load_row, append=-1) == 0, np.diff(load_row, prepend=-1) == 0
    z, left = count + np.arange(2 * len(x)).reshape(2, -1)
    own_row, chain_row, left_row = len(epochs) * (1 + stages) + np.arange(3 * len(x)).reshape(3, -1)
    entries += [(load_row, z, np.where(has_next, np.roll(allowed, -1), top) - allowed)]
    # x[i] <= z[i], and z[i - 1] <= z[i]
    entries += [(own_row, x, 1), (own_row, z, -1), (chain_row[later], z[later] - 1, 1), (chain_row, z, -1)]
    # top * (left[i] - left[i - 1]) <= allowed[i] * (z[i] - z[i - 1]) - load * x[i]
    entries += [(left_row, left, top), (left_row, z, -allowed), (left_row, x, load)]
    entries += [(left_row[later], left[later] - 1, -top[later]), (left_row[later], z[later] - 1, allowed[later])]

    limit = np.concatenate([np.tile([1 + TOLERANCE, *loads.top], len(epochs)), np.zeros(3 * len(x))])
    epoch = np.concatenate([epochs.repeat(1 + stages), np.tile(offers.epoch[x], 3)])
    rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True))
    return _Limits(sparse.csr_array((values, (rows, columns)), (len(limit), count + 2 * len(x))), limit, epoch)


def _prices(offers: _Offers, limits: _Limits, reward: np.ndarray) -> np.ndarray:
    """The dual values of the limits."""
    import highspy
    from scipy import sparse

    tasks, task = np.unique(offers.task, return_inverse=True)
    count, variables = len(task), limits.matrix.shape[1]
    once = sparse.csr_array((np.ones(count), (task, np.arange(count))), (len(tasks), variables))
    matrix, limit = sparse.vstack([limits.matrix, once], "csr"), np.concatenate([limits.limit, np.ones(len(tasks))])
    solver: Any = highspy.Highs()
    solver.silent()
    if variables > _MOST_FOR_SIMPLEX:
        for option, value in _FIRST_ORDER.items():
            solver.setOptionValue(option, value)
    cost = np.pad(-reward, (0, variables - count))
    solver.addCols(variables, cost, np.zeros(variables), np.full(variables, np.inf), 0, [], [], [])
    solver.addRows(
        len(limit), np.full(len(limit), -np.inf), limit, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    solver.run()
    duals = np.array(solver.getSolution().row_dual)
    if len(duals) != len(limit) or not np.isfinite(duals).all():
        raise RuntimeError(f"HiGHS found no prices for a window of the bound: {solver.getModelStatus()}")
    return (-duals[: len(limits.limit)]).clip(0)
