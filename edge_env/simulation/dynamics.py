"""The compiled simulator: serve a batch, let an epoch pass, form the next queue.

An index is cast to unsigned where that spares a hot loop the check for a negative one.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import BLOCK, ROW, admit, within
from edge_env.epoch.observation import describe
from edge_env.epoch.scores import rank
from edge_env.machine.compiling import Record, compiled, inlined, uncounted
from edge_env.machine.threads import fetch_and_add
from edge_env.simulation.system import System
from edge_env.simulation.world import SOURCE, TASK, draw_channels, open_source, take_task

COUNTS = ("completed", "expired", "overflowed")
_COMPLETED, _EXPIRED, _OVERFLOWED = range(len(COUNTS))
_SERVED = -1
"""Stands in for the number of a task that is leaving the queue."""

_CLAIM = 8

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
    """For each task, in arrival order."""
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


@compiled
def _scratch(state: State) -> np.ndarray:
    return np.empty((2, state.rows.shape[1]), np.float64)


@inlined
def _can_finish(system: System, task: Record, batch_start: float) -> bool:
    return within(system.exits[np.uint64(task.exit - 1)].alone, task.deadline - batch_start)


@uncounted
def _next_epoch(system: System, state: State, env: int, served: np.ndarray, scratch: np.ndarray) -> None:
    """Remove the served and the expired, let the arrivals in, and draw everyone's channel."""
    settings, status, tasks, rows = system.settings[0], state.status[env], state.tasks[env], state.rows[env]
    status.epoch += 1
    batch_start = status.epoch * settings.period + settings.slot
    for task in served:
        tasks[task].number = _SERVED

    waiting = 0
    for task in range(status.waiting if settings.carry_over else 0):
        stays = (tasks[task].number != _SERVED) & _can_finish(system, tasks[task], batch_start)
        tasks[np.uint64(waiting)] = tasks[task]
        waiting += stays
    expired, overflowed = status.waiting - len(served) - waiting, 0

    source, last_epoch = status.source, min(status.epoch, settings.last_epoch)
    while source.epoch < last_epoch:
        arrival = tasks[np.uint64(waiting)]
        take_task(system, source, arrival)
        if not _can_finish(system, arrival, batch_start):
            expired += 1
        elif waiting == len(rows):
            overflowed += 1
        else:
            waiting += 1

    snr, upload = scratch[0], scratch[1]
    draw_channels(system, tasks[:waiting], 1, snr, upload)
    per_slot, compute_slot = 1 / settings.slot, settings.compute_slot
    for task in range(waiting):
        row, slack = rows[task], tasks[task].deadline - batch_start
        row.bandwidth, row.exit = upload[task] * per_slot, tasks[task].exit
        row.slack, row.budget = slack, min(slack, compute_slot)
    status.waiting = waiting
    counts = state.counts[env]
    counts[_COMPLETED], counts[_EXPIRED], counts[_OVERFLOWED] = len(served), expired, overflowed


@inlined
def _show(system: System, state: State, env: int, observation: np.ndarray, scratch: np.ndarray) -> None:
    waiting = state.status[env].waiting
    describe(state.rows[env, :waiting], system.exits, observation, scratch)
    numbers = observation.flat
    for index in range(np.uint64(waiting * observation.shape[1]), np.uint64(observation.size)):
        numbers[index] = 0


@compiled
def start(system: System, state: State, env: int, seed: np.uint64) -> None:
    """Begin a world in one environment, and form its first queue."""
    status = state.status[env]
    status.epoch, status.waiting = 0, 0
    open_source(system, status.source, seed)
    _next_epoch(system, state, env, np.empty(0, np.int64), _scratch(state))


@compiled
def show(system: System, state: State, observations: np.ndarray) -> None:
    scratch = _scratch(state)
    for env in range(len(observations)):
        _show(system, state, env, observations[env], scratch)


@compiled
def step(system: System, state: State, envs: np.ndarray, scores: np.ndarray, observations: np.ndarray) -> None:
    """Admit tasks by their scores in each of `envs`, and observe the next epoch."""
    blocks, scratch = np.empty(len(system.table), BLOCK), _scratch(state)
    for env in envs:
        order = rank(scores[env, : state.status[env].waiting])
        _next_epoch(system, state, env, order[: admit(state.rows[env], order, system.table, blocks)], scratch)
        _show(system, state, env, observations[env], scratch)


@compiled
def step_together(arguments: tuple, progress: np.ndarray, thread: int) -> None:
    """`step`, for several threads at once. Thread 0 returns when all is done.

    Each thread starts on its own part, which is in its core's cache, and then helps with the others'. `progress`
    counts the environments claimed in each part, and last those that are done.
    """
    system, state, envs, scores, observations = arguments
    parts = len(progress) - 1
    for turn in range(parts):
        part = (thread + turn) % parts
        own = envs[part * len(envs) // parts : (part + 1) * len(envs) // parts]
        first = fetch_and_add(progress, part, _CLAIM)
        while first < len(own):
            claimed = own[first : first + _CLAIM]
            step(system, state, claimed, scores, observations)
            fetch_and_add(progress, parts, len(claimed))
            first = fetch_and_add(progress, part, _CLAIM)
    while thread == 0 and fetch_and_add(progress, parts, 0) < len(envs):
        pass  # What is left takes less time than waking up would.


@compiled
def serve(system: System, state: State, chosen: np.ndarray, log: Log) -> int:
    """Serve a feasible set in the first environment, and log it. Returns the length of the next queue."""
    settings, rows, blocks = system.settings[0], state.rows[0], np.empty(len(system.table), BLOCK)
    batch_start = state.status[0].epoch * settings.period + settings.slot
    served = chosen[: admit(rows, chosen, system.table, blocks)]
    for index in served:
        task = state.tasks[0, index]
        log.latency[task.number - state.status[0].source.first_task] = (
            batch_start + blocks[task.exit - 1].end - task.arrival
        )
        log.busy[0] += rows[index].bandwidth * settings.slot
    log.busy[1] += blocks[-1].end
    _next_epoch(system, state, 0, served, _scratch(state))
    for kind in range(len(log.counts)):
        log.counts[kind] += state.counts[0, kind]
    return state.status[0].waiting
