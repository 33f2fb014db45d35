"""How an epoch passes. This is the one simulator: every environment and every evaluation calls `advance`.

At time `epoch * period` a decision is made. The chosen tasks upload for one slot, and then run as a batch on their
servers. Meanwhile other tasks arrive, and the next decision sees them.
"""

import numpy as np

from edge_env.machine.compiling import helper, in_place, unchecked
from edge_env.machine.prefetching import prefetch
from edge_env.simulation.offers import write_offers
from edge_env.simulation.queueing import add_to_totals, let_arrivals_in, remove_served_and_expired
from edge_env.simulation.records import Environment, Log, State, Workspace
from edge_env.simulation.serving import serve, write_log
from edge_env.spaces.queues import Orders
from edge_env.worlds.arrivals import open_source
from edge_env.worlds.channels import age_by_one_epoch, draw_channels
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.routes import follow_devices
from edge_env.worlds.server_speed import share_in_epoch


@unchecked
@in_place
def advance(
    recipe: Recipe, rules: np.ndarray, state: State, orders: Orders, work: Workspace, log: Log, envs: np.ndarray
) -> None:
    """In each of `envs`, serve the chosen rows that fit, and form the queue that the next decision sees.

    Args:
        recipe: What the worlds are drawn from.
        rules: The scenario's settings, from `rules_of`.
        state: The queues and servers of all environments. It is changed in place.
        orders: For each environment, the rows that its scheduler wants served, the most wanted first.
        work: Arrays to work in, which no other thread uses.
        log: Gets what became of each served task, unless it is empty.
        envs: The numbers of the environments to advance.
    """
    rule = rules[0]
    routes = len(recipe.routes)
    for number in envs:
        _prefetch_queue(state, number + 1)
        env = Environment(
            status=state.status[number],
            tasks=state.tasks[number],
            rows=state.queues.rows[number],
            header=state.queues.headers[number],
            results=state.results[number],
            servers=state.servers[number],
        )
        serve(rule, recipe.keys[0].jitter, env, orders.rows[number, : orders.lengths[number]], work.batch)
        write_log(rule, env, log)

        env.status.epoch += 1
        remove_served_and_expired(rule, env, routes, work.stays)
        let_arrivals_in(rule, recipe, env)
        add_to_totals(env.status)

        waiting = env.tasks[: env.status.waiting * routes]
        age_by_one_epoch(recipe.keys[0], waiting)
        follow_devices(recipe, waiting, env.status.epoch)
        draw_channels(recipe, waiting, work.snr, work.upload)
        for server in range(len(env.servers)):
            env.servers[server].gpu_share = share_in_epoch(recipe.gpu_share, env.status.epoch, server)
        write_offers(rule, recipe.routes, env, work.upload)


@helper
def _prefetch_queue(state: State, number: int) -> None:
    """Start to load an environment's queue into the processor's cache, which is too small to hold many queues.

    With 256 environments, this saves a twentieth of a step.
    """
    if number < len(state.status):
        length = state.queues.headers[number].length
        prefetch(state.queues.rows[number, :length])
        prefetch(state.tasks[number, :length])


@unchecked
@in_place
def open_world(recipe: Recipe, status: np.ndarray, env: int, seed: np.uint64) -> None:
    """Give environment `env`, whose state is all zeros, the world of this seed. The first `advance` fills its queue."""
    open_source(recipe, status[env].source, seed)
