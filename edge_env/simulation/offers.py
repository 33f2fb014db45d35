"""What a scheduler sees of the queue: a row for each task and route."""

from typing import Any

import numpy as np

from edge_env.machine.compiling import Record, helper, inlined
from edge_env.simulation.queueing import batch_start
from edge_env.simulation.records import Environment


@inlined
def write_offers(rules: Record, routes: np.ndarray, env: Environment, upload: np.ndarray) -> None:
    """Fill `env.rows` from the queue: a row for each waiting task on each of `routes`.

    `upload` has the seconds that each one's upload takes on the whole band.
    """
    length = env.status.waiting * len(routes)
    env.header.length = length
    now = env.status.epoch * rules.period
    start = batch_start(rules, env.status.epoch)
    first_task = env.status.source.first_task
    per_slot = 1 / rules.upload_seconds
    per_stream = 1 / rules.streams
    place = -1
    for index in range(length):
        task = env.tasks[index]
        route = routes[task.route]
        server = env.servers[route.server]
        place += task.route == 0
        slack = task.deadline - start

        row = env.rows[index]
        row.bandwidth = share_of(upload[index], per_slot, per_stream)
        row.mean_bandwidth = task.mean_upload * per_slot * per_stream
        row.slack = slack
        row.budget = (min(slack, rules.compute_seconds) - server.delay) * server.gpu_share
        row.waited = now - task.arrival
        row.id = task.number - first_task
        row.task = place
        row.route = task.route
        row.server = route.server
        row.band = route.band
        row.entry = task.entry
        row.exit = task.exit
        row.home = task.home
        row.offered = True
    if rules.has_splits:
        for first in range(0, length, len(routes)):
            _hold_back_splits(env.tasks[first : first + len(routes)], env.rows[first:], rules.period)


@inlined
def share_of(upload: Any, per_slot: float, per_stream: float) -> Any:
    """Work out the share of the band that an upload needs: the paper's rho_min.

    With K streams the band carries K uploads at once, so the share is divided by K. But one task cannot use two
    streams. So a share above 1 is not divided, and the task stays infeasible.

    Args:
        upload: The seconds that it takes on the whole band. From Python, it may be an array.
        per_slot: 1 / the seconds of the upload slot that carry data.
        per_stream: 1 / K.

    Returns:
        The share, in the shape of `upload`.
    """
    of_one_stream = upload * per_slot
    fits_one_stream = of_one_stream <= 1
    return of_one_stream * (1 + (per_stream - 1) * fits_one_stream)


@helper
def _hold_back_splits(records: np.ndarray, rows: np.ndarray, period: float) -> None:
    """Mark one task's splits that its device is still computing as not offered.

    Each of its rows also gets `later_entry`: the highest entry among those that will be ready before its deadline.
    """
    later_entry = 0
    for route in range(len(records)):
        epochs_to_wait = records[route].ready_age - records[route].age
        if epochs_to_wait > 0:
            rows[route].offered = False
            rows[route].bandwidth = np.inf
            if epochs_to_wait * period < rows[route].slack:
                later_entry = max(later_entry, records[route].entry)
    for route in range(len(records)):
        rows[route].later_entry = later_entry
