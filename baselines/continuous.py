"""The paper's two benchmarks, which run in continuous time on the same worlds as the epoch-stepped schedulers."""

import sys
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from edge_env import Scenario
from edge_env.checks.settings import Count, Number, Settings
from edge_env.epoch.feasibility import block_time, run_time
from edge_env.epoch.tolerance import epoch_of, within
from edge_env.machine.compiling import compiled, inlined
from edge_env.machine.sorting import descending
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.recipe import routes_of
from edge_env.worlds.seeds import tuning_seeds
from edge_env.worlds.server_speed import slowdown
from edge_env.worlds.whole import DrawnWorld, draw_world

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_TIMEOUTS = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
"""As parts of the mean deadline, or of the longest in a trace."""
_TUNING_WORLDS = 3
_Served = tuple[np.ndarray, float, float]
"""When each task finishes, and the band's and the GPU's busy time."""


class Fifo(Settings):
    """Single-instance inference: upload a task, compute it alone, and only then take the next.

    `drop="expired"`, the paper's rule, drops a task once its deadline has passed. `drop="hopeless"` drops it as
    soon as it could not finish even alone.
    """

    kind = "fifo option"
    drop: Literal["expired", "hopeless"] = "expired"

    def run(self, scenario: Scenario, seed: int) -> Outcome:
        return _outcome(scenario, seed, self.drop, _fifo)


class StaticBatch(Settings):
    """Upload while computing; start a batch when `size` tasks are ready or the oldest has waited `timeout` seconds.

    Whichever of the two is not given is tuned for the scenario. `drop` is as in `Fifo`.
    """

    kind = "static-batch option"
    size: Count | None = None
    timeout: Annotated[Number, Field(ge=0)] | None = None
    drop: Literal["expired", "hopeless"] = "expired"

    def tuned(self, scenario: Scenario) -> Self:
        """With `size` and `timeout` filled in by a grid search, on worlds that no evaluation uses."""
        if self.size is not None and self.timeout is not None:
            return self
        return self.replace(**_grid_search(self, scenario))

    def run(self, scenario: Scenario, seed: int) -> Outcome:
        tuned = self.tuned(scenario)
        size, timeout = min(tuned.size or 1, sys.maxsize), tuned.timeout or 0.0
        return _outcome(scenario, seed, self.drop, lambda server: _static_batch(server, size, timeout))


@lru_cache(maxsize=16)
def _grid_search(given: StaticBatch, scenario: Scenario) -> dict[str, float]:
    worlds = [draw_world(scenario, seed) for seed in tuning_seeds(_TUNING_WORLDS)]
    servers = [server for world in worlds for _, server in _servers(world, scenario, given.drop)]
    sizes = _SIZES if given.size is None else [given.size]
    mean_deadline = scenario.longest_deadline - (0 if scenario.trace else np.ptp(max(scenario.deadlines, key=max)) / 2)
    timeouts = [float(f"{part * mean_deadline:.10g}") for part in _TIMEOUTS]
    grid = [(size, timeout) for size in sizes for timeout in (timeouts if given.timeout is None else [given.timeout])]
    size, timeout = min(grid, key=lambda point: -sum(np.isfinite(_static_batch(s, *point)[0]).sum() for s in servers))
    return {"size": size, "timeout": timeout}


class _Tasks(NamedTuple):
    """A server's part of a `DrawnWorld`."""

    arrival: np.ndarray
    deadline: np.ndarray
    entry: np.ndarray
    exit: np.ndarray
    epoch: np.ndarray
    upload: np.ndarray


class _Server(NamedTuple):
    world: _Tasks
    number: int
    table: np.ndarray
    largest: int
    """The largest batch that its profile knows."""
    period: float
    streams: int
    drops_hopeless: bool
    margin: float
    jitter: float
    key: np.uint64


def _servers(world: DrawnWorld, scenario: Scenario, drop: str) -> Iterator[tuple[np.ndarray, _Server]]:
    """Each with the tasks that are at home on it."""
    for number, profile in enumerate(scenario.latencies):
        own = routes_of(scenario)["server"][world.home] == number
        tasks = _Tasks(*(getattr(world, name)[own] for name in _Tasks._fields))
        parts = scenario.model_profiles if scenario.models else [profile]
        largest = min(part.block_seconds.shape[1] if part.extra_seconds is None else sys.maxsize for part in parts)
        rules = scenario.period, scenario.streams, drop == "hopeless", scenario.margin, scenario.compute_jitter
        yield own, _Server(tasks, number, profile.table, largest, *rules, world.key)


def _outcome(scenario: Scenario, seed: int, drop: str, serve: Callable[[_Server], _Served]) -> Outcome:
    world, busy = draw_world(scenario, seed), np.zeros((len(scenario.latencies), 2))
    finish = np.empty(len(world.arrival))
    for own, server in _servers(world, scenario, drop):
        finish[own], busy[server.number, 0], busy[server.number, 1] = serve(server)
    busy[:, 0] /= scenario.streams * scenario.route_shape[2]
    done, late = np.isfinite(finish), int(np.isinf(finish).sum())
    latency, route = np.where(done, finish - world.arrival, np.nan), np.where(done, world.home, -1)
    completed, (band, gpu) = int(done.sum()), busy.sum(axis=0).tolist()
    return Outcome(len(done), completed, len(done) - completed, 0, latency, band, gpu, None, late, route, busy)


@inlined
def _is_in_time(world: _Tasks, task: int, moment: float) -> bool:
    return within(moment - world.arrival[task], world.deadline[task] - world.arrival[task])


@inlined
def _is_dropped(server: _Server, task: int, now: float, upload: float) -> bool:
    needed = upload + (1 + server.margin) * run_time(server.table, server.world.entry[task], server.world.exit[task], 1)
    return not _is_in_time(server.world, task, now + needed if server.drops_hopeless else now)


@inlined
def _upload(server: _Server, task: int, start: float) -> tuple[float, bool]:
    """Returns when the band is free again, and whether the task got through."""
    world = server.world
    age = min(int(epoch_of(start, server.period)) - world.epoch[task], world.upload.shape[1] - 1)
    seconds = world.upload[task, age]
    if _is_dropped(server, task, start, seconds):
        return start, False
    if not _is_in_time(world, task, start + seconds):
        return max(start, world.deadline[task]), False
    return start + seconds, True


@inlined
def _compute(server: _Server, batch: np.ndarray, number: int, start: float, finish: np.ndarray) -> float:
    """Run a batch that shrinks at each exit, note when each finishes (the late at infinity), and return its end."""
    now, stretch = start, slowdown(server.key, server.jitter, server.number, number)
    for block in range(len(server.table)):
        size = 0
        for task in batch:
            size += server.world.entry[task] <= block + 1 <= server.world.exit[task]
        now += stretch * block_time(server.table, block, size)
        for task in batch:
            if server.world.exit[task] == block + 1:
                finish[task] = now if _is_in_time(server.world, task, now) else np.inf
    return now


@compiled
def _fifo(server: _Server) -> tuple[np.ndarray, float, float]:
    arrival = server.world.arrival
    finish, tasks = np.full(len(arrival), np.nan), np.arange(len(arrival))
    now = band_seconds = gpu_seconds = 0.0
    for task in range(len(arrival)):
        start = max(now, arrival[task])
        uploaded, got_through = _upload(server, task, start)
        now = _compute(server, tasks[task : task + 1], task, uploaded, finish) if got_through else uploaded
        band_seconds += uploaded - start
        gpu_seconds += now - uploaded
    return finish, band_seconds, gpu_seconds


@compiled
def _upload_all(server: _Server) -> tuple[np.ndarray, np.ndarray, float]:
    """The tasks that reach the buffer, when each does, and the band's busy time. Uploads never wait for the GPU."""
    arrival = server.world.arrival
    tasks, ready = np.empty(len(arrival), np.int64), np.empty(len(arrival))
    count, free, band_seconds = 0, np.zeros(server.streams), 0.0
    for task in range(len(arrival)):
        stream = free.argmin()
        start = max(free[stream], arrival[task])
        now, got_through = _upload(server, task, start)
        free[stream] = now
        band_seconds += now - start
        tasks[count], ready[count] = task, now
        count += got_through
    order = descending(-ready[:count]) if server.streams > 1 else np.arange(count)
    return tasks[order], ready[order], band_seconds


@compiled
def _static_batch(server: _Server, size: int, timeout: float) -> tuple[np.ndarray, float, float]:
    tasks, ready, band_seconds = _upload_all(server)
    finish, batch = np.full(len(server.world.arrival), np.nan), np.empty(len(tasks), np.int64)
    size = min(size, server.largest, len(finish))
    oldest, now, gpu_seconds = 0, 0.0, 0.0
    while oldest < len(tasks):
        full = ready[oldest + size - 1] if oldest + size <= len(tasks) else np.inf
        start = max(now, min(full, ready[oldest] + timeout))
        taken = 0
        while taken < size and oldest < len(tasks) and ready[oldest] <= start * (1 + 1e-14):
            batch[taken] = tasks[oldest]
            taken += not _is_dropped(server, tasks[oldest], start, 0.0)
            oldest += 1
        now = _compute(server, batch[:taken], tasks[oldest - 1], start, finish)
        gpu_seconds += now - start
    return finish, band_seconds, gpu_seconds
