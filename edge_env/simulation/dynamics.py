"""How an epoch passes: serve a batch on each server, and form the next queue.

An index is cast to unsigned where that spares a hot loop the check for a negative one.
"""

import numpy as np

from edge_env.epoch.feasibility import Batch, admit, end_of, within
from edge_env.machine.compiling import Record, inlined, uncounted
from edge_env.simulation.offers import form_rows
from edge_env.simulation.state import BAND, COMPLETED, DELAY, EXPIRED, GPU, OVERFLOWED, STRETCH, State
from edge_env.worlds.channels import pace
from edge_env.worlds.recipe import System
from edge_env.worlds.tasks import open_source, take_task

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
    for busy in state.busy[env]:
        busy[BAND] = busy[GPU] = busy[DELAY] = 0
    open_source(system, status.source, seed)
    next_epoch(system, state, env, scratch)


@uncounted
def serve(system: System, state: State, env: int, order: np.ndarray, batch: Batch) -> None:
    """Admit rows in this order, and run their batches."""
    settings, status, rows, busy = system.settings[0], state.status[env], state.rows[env], state.busy[env]
    status.served, status.late, routes = admit(batch, rows, order), 0, len(system.routes)
    for server, own in enumerate(busy):
        own[BAND], own[STRETCH] = (
            0,
            settings.real * pace(status.source.burst_key, settings.jitter, server, status.epoch),
        )
    for place in range(status.served):
        row, result = rows[np.uint64(order[place])], state.results[env, place]
        end = busy[row.server, DELAY] + busy[row.server, STRETCH] * end_of(batch, row.server, row.exit)
        is_late = settings.jitter > 0 and not within(end, row.slack)
        result.row, result.id, result.latency = (
            order[place],
            row.id,
            np.nan if is_late else row.waited + settings.slot + end,
        )
        status.late += is_late
        for route in range(routes):
            state.tasks[env, np.uint64(row.task * routes + route)].number = _SERVED
    layers = len(batch.used) // len(busy)
    for band, used in enumerate(batch.used):
        busy[band // layers, BAND] += used * settings.upload_slot / layers
    for server, own in enumerate(busy):
        own[GPU] = own[STRETCH] * end_of(batch, server, batch.blocks.shape[1])
        own[DELAY] = max(own[DELAY] + own[GPU] - settings.period, 0.0) if settings.jitter else 0.0


@inlined
def _can_finish(task: Record, batch_start: float) -> bool:
    return within(task.alone, task.deadline - batch_start)


@uncounted
def next_epoch(system: System, state: State, env: int, scratch: np.ndarray) -> None:
    """Remove the served and the expired, let the arrivals in, and draw everyone's channel."""
    settings, status, tasks, routes = system.settings[0], state.status[env], state.tasks[env], len(system.routes)
    status.epoch += 1
    batch_start = status.epoch * settings.period + settings.slot

    kept = 0
    for index in range(status.waiting * routes if settings.carry_over else 0):
        stays = (tasks[index].number != _SERVED) & _can_finish(tasks[index], batch_start)
        tasks[np.uint64(kept)] = tasks[index]
        kept += stays
    waiting = kept // routes
    expired, overflowed = status.waiting - status.served - waiting + status.late, 0

    source, last_epoch, first = status.source, min(status.epoch, settings.last_epoch), status.source.next_task
    while source.epoch < last_epoch:
        arrival = tasks[waiting * routes : (waiting + 1) * routes]
        take_task(system, source, arrival)
        if not _can_finish(arrival[0], batch_start):
            expired += 1
        elif waiting == settings.capacity:
            overflowed += 1
        else:
            waiting += 1

    status.waiting, counts = waiting, state.counts[env]
    status.arrivals += (source.next_task - first - status.arrivals) / _RECENT
    counts[COMPLETED], counts[EXPIRED], counts[OVERFLOWED] = status.served - status.late, expired, overflowed
    form_rows(system, state, env, 1, scratch)
