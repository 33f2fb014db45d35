"""What a scheduler sees of the queue: a row for each task and route."""

import numpy as np

from edge_env.machine.compiling import inlined
from edge_env.simulation.state import DELAY, State
from edge_env.worlds.channels import draw_channels, share_of
from edge_env.worlds.recipe import System


@inlined
def form_rows(system: System, state: State, env: int, older: int, scratch: np.ndarray) -> None:
    """Once the channels are `older` by 0 or 1 epochs."""
    settings, status, rows, busy = system.settings[0], state.status[env], state.rows[env], state.busy[env]
    tasks, upload = state.tasks[env, : status.waiting * len(system.routes)], scratch[1]
    draw_channels(system, tasks, older, scratch[0], upload)
    now, compute_slot, first = status.epoch * settings.period, settings.compute_slot, status.source.first_task
    batch_start, per_slot, per_stream, place = now + settings.slot, 1 / settings.upload_slot, 1 / settings.streams, -1
    delay, is_routed = busy[0, DELAY], settings.is_routed
    for index in range(len(tasks)):
        row, task = rows[index], tasks[index]
        slack, place = task.deadline - batch_start, place + (task.route == 0)
        if is_routed:
            route = system.routes[task.route]
            row.server, row.band, row.route, delay = route.server, route.band, task.route, busy[route.server, DELAY]
        row.bandwidth = share_of(upload[index], per_slot, per_stream)
        row.mean_bandwidth = task.mean_upload * per_slot * per_stream
        row.slack, row.budget = slack, min(slack, compute_slot) - delay
        row.id, row.waited, row.task = task.number - first, now - task.arrival, place
        row.entry, row.exit, row.home, row.offered = task.entry, task.exit, task.home, True
    for start in range(0, len(tasks) if settings.has_splits else 0, len(system.routes)):
        _hold_back(tasks[start : start + len(system.routes)], rows[start:], settings.period)


@inlined
def _hold_back(records: np.ndarray, rows: np.ndarray, period: float) -> None:
    """A task's splits that are not offered, and the deepest of them that will be before its deadline."""
    later = 0
    for route, task in enumerate(records):
        if task.ready > task.age:
            rows[route].offered, rows[route].bandwidth = False, np.inf
            later = max(later, task.entry * ((task.ready - task.age) * period < rows[route].slack))
    for route in range(len(records)):
        rows[route].later_entry = later
