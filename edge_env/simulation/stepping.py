"""The compiled calls that Python makes: from actions, through an epoch, to observations."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import Batch, new_batch
from edge_env.epoch.observation import FEATURES, describe
from edge_env.epoch.packing import pack_rows
from edge_env.epoch.scores import rank
from edge_env.epoch.summary import SIZE, sum_up
from edge_env.epoch.worths import worths_of_values, worths_of_weights
from edge_env.machine.compiling import compiled, inlined
from edge_env.machine.threads import fetch_and_add
from edge_env.simulation.dynamics import begin, next_epoch, serve
from edge_env.simulation.state import State
from edge_env.simulation.system import System

_CLAIM = 8
_COLUMNS = len(FEATURES)


class Log(NamedTuple):
    """What an evaluation keeps."""

    latency: np.ndarray
    """For each task, in arrival order."""
    busy: np.ndarray
    counts: np.ndarray


@compiled
def scratch_for(state: State) -> np.ndarray:
    return np.empty((2, state.rows.shape[1]), np.float64)


@compiled
def _batch_for(system: System, state: State) -> Batch:
    return new_batch(system.tables, 1, state.rows.shape[1])


@compiled
def _features(system: System, state: State, env: int, scratch: np.ndarray) -> np.ndarray:
    features = np.empty((state.status[env].waiting, _COLUMNS), np.float32)
    describe(state.rows[env, : len(features)], system.scales, features, scratch)
    return features


@compiled
def _show(system: System, state: State, env: int, observation: np.ndarray, scratch: np.ndarray) -> None:
    if observation.shape[1] == SIZE:
        sum_up(_features(system, state, env, scratch), observation[0])
    else:
        _show_rows(system, state, env, observation, scratch)


@inlined
def _show_rows(system: System, state: State, env: int, observation: np.ndarray, scratch: np.ndarray) -> None:
    waiting = state.status[env].waiting
    describe(state.rows[env, :waiting], system.scales, observation, scratch)
    numbers = observation.flat
    for index in range(np.uint64(waiting * observation.shape[1]), np.uint64(observation.size)):
        numbers[index] = 0


@compiled
def _packed(
    system: System, state: State, env: int, action: np.ndarray, weighs: bool, scratch: np.ndarray
) -> np.ndarray:
    rows = state.rows[env, : state.status[env].waiting]
    worths = np.empty(len(rows))
    if weighs:
        worths_of_weights(action, _features(system, state, env, scratch), worths)
    else:
        worths_of_values(action, worths)
    return pack_rows(rows, system.tables, worths)


@compiled
def start(system: System, state: State, env: int, seed: np.uint64) -> None:
    begin(system, state, env, seed, scratch_for(state))


@compiled
def show(system: System, state: State, observations: np.ndarray) -> None:
    scratch = scratch_for(state)
    for env in range(len(observations)):
        _show(system, state, env, observations[env], scratch)


@compiled
def step(
    system: System, state: State, envs: np.ndarray, actions: np.ndarray, weighs: bool | None, observations: np.ndarray
) -> None:
    """Act in each of `envs`, and observe the next epoch. `weighs` is None for scores, which compiles no packing."""
    batch, scratch = _batch_for(system, state), scratch_for(state)
    for env in envs:
        if weighs is None:
            order = rank(actions[env, : state.status[env].waiting])
        else:
            order = _packed(system, state, env, actions[env], weighs, scratch)
        serve(system, state, env, order, batch)
        next_epoch(system, state, env, scratch)
        _show(system, state, env, observations[env], scratch)


@compiled
def step_together(arguments: tuple, progress: np.ndarray, thread: int) -> None:
    """`step`, for several threads at once. Thread 0 returns when all is done.

    Each thread starts on its own part, which is in its core's cache, and then helps with the others'. `progress`
    counts the environments claimed in each part, and last those that are done.
    """
    system, state, envs, actions, weighs, observations = arguments
    parts = len(progress) - 1
    for turn in range(parts):
        part = (thread + turn) % parts
        own = envs[part * len(envs) // parts : (part + 1) * len(envs) // parts]
        first = fetch_and_add(progress, part, _CLAIM)
        while first < len(own):
            claimed = own[first : first + _CLAIM]
            step(system, state, claimed, actions, weighs, observations)
            fetch_and_add(progress, parts, len(claimed))
            first = fetch_and_add(progress, part, _CLAIM)
    while thread == 0 and fetch_and_add(progress, parts, 0) < len(envs):
        pass  # What is left takes less time than waking up would.


@compiled
def record(state: State, log: Log) -> None:
    """Add the first environment's latest step to the log."""
    for result in state.results[0, : state.status[0].served]:
        log.latency[result.id] = result.latency
    for server in range(len(log.busy)):
        log.busy[server, 0] += state.busy[0, server, 0]
        log.busy[server, 1] += state.busy[0, server, 1]
    for kind in range(len(log.counts)):
        log.counts[kind] += state.counts[0, kind]


@compiled
def serve_and_record(system: System, state: State, chosen: np.ndarray, log: Log) -> int:
    """In the first environment. Returns the length of the next queue."""
    serve(system, state, 0, chosen, _batch_for(system, state))
    next_epoch(system, state, 0, scratch_for(state))
    record(state, log)
    return state.status[0].waiting
