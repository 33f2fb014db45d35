"""How an epoch passes: serve a batch, and form the next queue.

An index is cast to unsigned where that spares a hot loop the check for a negative one.
"""

import numpy as np

from edge_env.epoch.feasibility import Batch, admit, end_of, within
from edge_env.machine.compiling import Record, inlined, uncounted
from edge_env.simulation.state import BAND, COMPLETED, DELAY, EXPIRED, GPU, OVERFLOWED, State
from edge_env.simulation.system import System
from edge_env.simulation.world import draw_channels, open_source, pace, take_task

_SERVED = -1
"""Stands in for the number of a task that is leaving the queue."""
_RECENT = 8
"""The running mean of the arrivals looks back about this many epochs."""


@inlined
def begin(system: System, state: State, env: int, seed: np.uint64, scratch: np.ndarray) -> None:
    """Start a world, and form its first queue."""
    status = state.status[env]
    status.epoch = status.waiting = status.served = status.late = 0
    status.arrivals = system.settings[0].mean_arrivals
    for server in range(state.busy.shape[1]):
        state.busy[env, server, DELAY] = 0
    open_source(system, status.source, seed)
    next_epoch(system, state, env, scratch)


@uncounted
def serve(system: System, state: State, env: int, order: np.ndarray, batch: Batch) -> None:
    """Admit rows in this order, and run their batch."""
    settings, status, rows, busy = system.settings[0], state.status[env], state.rows[env], state.busy[env]
    status.served, status.late = admit(batch, rows, order), 0
    stretch = settings.real * pace(status.source.burst_key, settings.jitter, 0, status.epoch)
    for place in range(status.served):
        row, result = rows[np.uint64(order[place])], state.results[env, place]
        end = busy[row.server, DELAY] + stretch * end_of(batch, row.server, row.exit)
        is_late = settings.jitter > 0 and not within(end, row.slack)
        result.row, result.id = order[place], row.id
        result.latency = np.nan if is_late else row.waited + settings.slot + end
        status.late += is_late
        state.tasks[env, np.uint64(order[place])].number = _SERVED
    busy[0, BAND], busy[0, GPU] = batch.used[0] * settings.upload_slot, stretch * end_of(batch, 0, len(batch.blocks[0]))
    busy[0, DELAY] = max(busy[0, DELAY] + busy[0, GPU] - settings.period, 0.0) if settings.jitter else 0.0


@inlined
def _can_finish(task: Record, batch_start: float) -> bool:
    return within(task.alone, task.deadline - batch_start)


@uncounted
def next_epoch(system: System, state: State, env: int, scratch: np.ndarray) -> None:
    """Remove the served and the expired, let the arrivals in, and draw everyone's channel."""
    settings, status, tasks = system.settings[0], state.status[env], state.tasks[env]
    status.epoch += 1
    batch_start = status.epoch * settings.period + settings.slot

    waiting = 0
    for task in range(status.waiting if settings.carry_over else 0):
        stays = (tasks[task].number != _SERVED) & _can_finish(tasks[task], batch_start)
        tasks[np.uint64(waiting)] = tasks[task]
        waiting += stays
    expired, overflowed = status.waiting - status.served - waiting + status.late, 0

    source, last_epoch, first = status.source, min(status.epoch, settings.last_epoch), status.source.next_task
    while source.epoch < last_epoch:
        arrival = tasks[np.uint64(waiting)]
        take_task(system, source, arrival)
        if not _can_finish(arrival, batch_start):
            expired += 1
        elif waiting == settings.capacity:
            overflowed += 1
        else:
            waiting += 1

    status.waiting, counts = waiting, state.counts[env]
    status.arrivals += (source.next_task - first - status.arrivals) / _RECENT
    counts[COMPLETED], counts[EXPIRED], counts[OVERFLOWED] = status.served - status.late, expired, overflowed
    form_rows(system, state, env, 1, scratch)


@inlined
def form_rows(system: System, state: State, env: int, older: int, scratch: np.ndarray) -> None:
    """What a scheduler sees of the queue, once its channels are `older` by 0 or 1 epochs."""
    settings, status, tasks, rows = system.settings[0], state.status[env], state.tasks[env], state.rows[env]
    snr, upload, now = scratch[0], scratch[1], status.epoch * settings.period
    draw_channels(system, tasks[: status.waiting], older, snr, upload)
    per_slot, compute_slot, batch_start = 1 / settings.upload_slot, settings.compute_slot, now + settings.slot
    first, delay = status.source.first_task, state.busy[env, 0, DELAY]
    for index in range(status.waiting):
        row, task = rows[index], tasks[index]
        row.bandwidth, row.mean_bandwidth = upload[index] * per_slot, task.mean_upload * per_slot
        row.slack, row.budget = task.deadline - batch_start, min(task.deadline - batch_start, compute_slot) - delay
        row.exit, row.id, row.waited, row.task = task.exit, task.number - first, now - task.arrival, index
        row.entry, row.home, row.offered = 1, True, True
