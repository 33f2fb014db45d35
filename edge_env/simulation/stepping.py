"""The compiled calls that Python makes: from actions, through an epoch, to observations."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import Batch, new_batch
from edge_env.machine.compiling import compiled, uncounted
from edge_env.machine.threads import fetch_and_add
from edge_env.search.packing import pack_rows
from edge_env.simulation.dynamics import begin, next_epoch, serve
from edge_env.simulation.state import BAND, COUNTS, GPU, State
from edge_env.spaces.features import FEATURES, describe
from edge_env.spaces.network_features import NETWORK_FEATURES, describe_context
from edge_env.spaces.scores import rank
from edge_env.spaces.summary import SIZE, sum_up
from edge_env.spaces.worths import NETWORK_WEIGHED, worths_of_values, worths_of_weights
from edge_env.worlds.recipe import System

_CLAIM = 8
_COLUMNS, _NETWORK_COLUMNS, _NETWORK_WEIGHTS = len(FEATURES), len(NETWORK_FEATURES), len(NETWORK_WEIGHED)


class Log(NamedTuple):
    """What an evaluation keeps."""

    latency: np.ndarray
    """For each task, in arrival order."""
    route: np.ndarray
    """That completed it, or -1."""
    busy: np.ndarray
    counts: np.ndarray
    """The `COUNTS`, and how many were late."""


@compiled
def scratch_for(state: State) -> np.ndarray:
    return np.empty((2, state.rows.shape[1] + state.busy.shape[1]), np.float64)


@compiled
def _batch_for(system: System, state: State) -> Batch:
    return new_batch(system.tables, system.routes[-1].band + 1, state.results.shape[1])


@uncounted
def _describe(system: System, state: State, env: int, out: np.ndarray, scratch: np.ndarray) -> int:
    """As many features as `out` has columns. Returns the number of rows."""
    status = state.status[env]
    rows = state.rows[env, : status.waiting * len(system.routes)]
    describe(rows, system.scales, out, scratch)
    if out.shape[1] > _COLUMNS:
        describe_context(rows, system.scales, system.settings[0].fading_correlation, status.arrivals, out, scratch)
    return len(rows)


@uncounted
def _show(
    system: System, state: State, env: int, observation: np.ndarray, features: np.ndarray, scratch: np.ndarray
) -> None:
    is_summary = observation.shape[1] == SIZE
    count = _describe(system, state, env, features if is_summary else observation, scratch)
    if is_summary:
        sum_up(features, state.rows[env, :count], len(system.tables), observation[0])
        return
    numbers = observation.flat
    for index in range(np.uint64(count * observation.shape[1]), np.uint64(observation.size)):
        numbers[index] = 0


@uncounted
def _worths(
    system: System, state: State, env: int, action: np.ndarray, weighs: bool, features: np.ndarray, scratch: np.ndarray
) -> int:
    """Into the first row of `scratch`. Returns their number."""
    worths = scratch[0, : state.status[env].waiting * len(system.routes)]
    if weighs:
        _describe(system, state, env, features, scratch)
        worths_of_weights(action, features, worths)
    else:
        worths_of_values(action, worths)
    return len(worths)


@compiled
def start(system: System, state: State, env: int, seed: np.uint64) -> None:
    begin(system, state, env, seed, scratch_for(state))


@compiled
def show(system: System, state: State, observations: np.ndarray) -> None:
    features, scratch = np.empty((state.rows.shape[1], _COLUMNS), np.float32), scratch_for(state)
    for env in range(len(observations)):
        _show(system, state, env, observations[env], features, scratch)


@compiled
def step(
    system: System, state: State, envs: np.ndarray, actions: np.ndarray, weighs: bool | None, observations: np.ndarray
) -> None:
    """Act in each of `envs`, and observe the next epoch. `weighs` is None for scores, which compiles no packing."""
    batch, scratch = _batch_for(system, state), scratch_for(state)
    columns = _NETWORK_COLUMNS if actions.shape[1] == _NETWORK_WEIGHTS else _COLUMNS
    features = np.empty((state.rows.shape[1], columns), np.float32)
    for env in envs:
        if weighs is None:
            order = rank(actions[env, : state.status[env].waiting * len(system.routes)])
        else:
            count = _worths(system, state, env, actions[env], weighs, features, scratch)
            order = pack_rows(state.rows[env, :count], system.tables, scratch[0, :count])
        serve(system, state, env, order, batch)
        next_epoch(system, state, env, scratch)
        _show(system, state, env, observations[env], features, scratch)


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
    routes = state.rows.shape[1] // state.results.shape[1]
    for result in state.results[0, : state.status[0].served]:
        log.latency[result.id] = result.latency
        log.route[result.id] = -1 if np.isnan(result.latency) else result.row % routes
    for server in range(len(log.busy)):
        log.busy[server, BAND] += state.busy[0, server, BAND]
        log.busy[server, GPU] += state.busy[0, server, GPU]
    for kind in range(len(COUNTS)):
        log.counts[kind] += state.counts[0, kind]
    log.counts[-1] += state.status[0].late


@compiled
def serve_and_record(system: System, state: State, chosen: np.ndarray, log: Log) -> int:
    """In the first environment. Returns the length of the next queue."""
    serve(system, state, 0, chosen, _batch_for(system, state))
    next_epoch(system, state, 0, scratch_for(state))
    record(state, log)
    return state.status[0].waiting
