"""The compiled simulator: serve a batch, let an epoch pass, form the next queue."""

from typing import NamedTuple

import numpy as np

from edge_env.compiling import Record, compiled, inlined
from edge_env.feasibility import BLOCK, ROW, admit, exit_time, within
from edge_env.observation import describe
from edge_env.ranking import rank
from edge_env.system import System
from edge_env.world import SOURCE, TASK, channel_snr, grow_older, open_source, take_task, upload_seconds

COUNTS = ("completed", "expired", "overflowed")
_COMPLETED, _EXPIRED, _OVERFLOWED = range(len(COUNTS))
_SERVED = -1
"""Stands in for the number of a task that is leaving the queue."""

_STATUS = np.dtype([("epoch", "i8"), ("waiting", "i8"), ("source", SOURCE)])


class State(NamedTuple):
    """Each array's first axis is the environment."""

    status: np.ndarray
    tasks: np.ndarray
    """The queue, in arrival order, with one spare place for an arrival that may not get in."""
    rows: np.ndarray
    """What a scheduler sees of `tasks`."""
    counts: np.ndarray
    """The `COUNTS` of the latest step or reset."""


class Log(NamedTuple):
    """What an evaluation keeps."""

    latency: np.ndarray
    """By task number."""
    busy: np.ndarray
    """Seconds for which the whole band, and the GPU, were in use."""
    counts: np.ndarray


def empty_state(envs: int, capacity: int) -> State:
    return State(
        status=np.zeros(envs, _STATUS),
        tasks=np.zeros((envs, capacity + 1), TASK),
        rows=np.zeros((envs, capacity), ROW),
        counts=np.zeros((envs, len(COUNTS)), np.int64),
    )


@inlined
def _slack(settings: Record, task: Record, epoch: int) -> float:
    return task.deadline - epoch * settings.period - settings.slot


@inlined
def _can_finish(system: System, task: Record, epoch: int) -> bool:
    return within(exit_time(system.table, task.exit, 1), _slack(system.settings[0], task, epoch))


@inlined
def _next_epoch(system: System, state: State, env: int, served: np.ndarray) -> None:
    """Remove the served and the expired, let the arrivals in, and draw everyone's channel."""
    settings, status, tasks, rows = system.settings[0], state.status[env], state.tasks[env], state.rows[env]
    status.epoch += 1
    for task in served:
        tasks[task].number = _SERVED

    waiting = 0
    for task in range(status.waiting):
        stays = (tasks[task].number != _SERVED) & _can_finish(system, tasks[task], status.epoch)
        tasks[waiting] = tasks[task]
        waiting += stays & (settings.carry_over != 0)
    expired, overflowed = status.waiting - len(served) - waiting, 0

    while status.source.epoch < min(status.epoch, settings.last_epoch):
        take_task(system, status.source, tasks[waiting])
        if not _can_finish(system, tasks[waiting], status.epoch):
            expired += 1
        elif waiting == len(rows):
            overflowed += 1
        else:
            waiting += 1

    for task in range(waiting):
        grow_older(settings, tasks[task])
        rows[task].bandwidth = upload_seconds(settings, channel_snr(settings, tasks[task])) / settings.slot
        rows[task].slack = _slack(settings, tasks[task], status.epoch)
        rows[task].budget = min(rows[task].slack, settings.compute_slot)
        rows[task].exit = tasks[task].exit
    status.waiting = waiting
    counts = state.counts[env]
    counts[_COMPLETED], counts[_EXPIRED], counts[_OVERFLOWED] = len(served), expired, overflowed


@compiled
def _advance(system: System, state: State, env: int, served: np.ndarray) -> None:
    # Not inlined, so that its callers share one compilation.
    _next_epoch(system, state, env, served)


@inlined
def _show(system: System, state: State, env: int, observation: np.ndarray) -> None:
    waiting = state.status[env].waiting
    describe(state.rows[env, :waiting], system.scales, observation)
    for row in range(waiting, observation.shape[0]):
        for column in range(observation.shape[1]):
            observation[row, column] = 0


@compiled
def start(system: System, state: State, env: int, seed: np.uint64) -> None:
    """Begin a world in one environment, and form its first queue."""
    status = state.status[env]
    status.epoch, status.waiting = 0, 0
    open_source(system, status.source, seed)
    _advance(system, state, env, np.empty(0, np.int64))


@compiled
def show(system: System, state: State, observations: np.ndarray) -> None:
    for env in range(len(observations)):
        _show(system, state, env, observations[env])


@compiled
def step(system: System, state: State, envs: np.ndarray, scores: np.ndarray, observations: np.ndarray) -> None:
    """Admit tasks by their scores in each of `envs`, and observe the next epoch."""
    blocks = np.empty(len(system.table), BLOCK)
    for env in envs:
        order = rank(scores[env, : state.status[env].waiting])
        _advance(system, state, env, order[: admit(state.rows[env], order, system.table, blocks)])
        _show(system, state, env, observations[env])


@compiled
def serve(system: System, state: State, chosen: np.ndarray, log: Log) -> int:
    """Serve a feasible set in the first environment, and log it. Returns the length of the next queue."""
    settings, rows, blocks = system.settings[0], state.rows[0], np.empty(len(system.table), BLOCK)
    batch_start = state.status[0].epoch * settings.period + settings.slot
    served = chosen[: admit(rows, chosen, system.table, blocks)]
    for index in served:
        task = state.tasks[0, index]
        log.latency[task.number] = batch_start + blocks[task.exit - 1].end - task.arrival
        log.busy[0] += rows[index].bandwidth * settings.slot
    log.busy[1] += blocks[-1].end
    _advance(system, state, 0, served)
    for kind in range(len(log.counts)):
        log.counts[kind] += state.counts[0, kind]
    return state.status[0].waiting
