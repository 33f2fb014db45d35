"""The paper's two benchmarks, which run in continuous time on the same worlds as the epoch-stepped schedulers."""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from edge_env import Scenario
from edge_env.checks.settings import Count, Number, Settings
from edge_env.epoch.feasibility import block_time, epoch_of, run_time, within
from edge_env.machine.compiling import compiled, inlined
from edge_env.simulation.rollout import Outcome
from edge_env.simulation.seeds import tuning_seeds
from edge_env.simulation.world import World, draw_world, pace

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_TIMEOUTS = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
"""As parts of the mean deadline, or of the longest in a trace."""
_TUNING_WORLDS = 3


class Fifo(Settings):
    """Single-instance inference: upload a task, compute it alone, and only then take the next.

    `drop="expired"`, the paper's rule, drops a task once its deadline has passed. `drop="hopeless"` drops it as
    soon as it could not finish even alone.
    """

    kind = "fifo option"
    drop: Literal["expired", "hopeless"] = "expired"

    def run(self, scenario: Scenario, seed: int) -> Outcome:
        world = draw_world(scenario, seed)
        return _outcome(world, *_fifo(_server(world, scenario, self.drop)))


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
        tuned, world = self.tuned(scenario), draw_world(scenario, seed)
        assert tuned.size is not None and tuned.timeout is not None
        server = _server(world, scenario, self.drop)
        return _outcome(world, *_static_batch(server, min(tuned.size, len(world.arrival)), tuned.timeout))


@lru_cache(maxsize=16)
def _grid_search(given: StaticBatch, scenario: Scenario) -> dict[str, float]:
    worlds = [draw_world(scenario, seed) for seed in tuning_seeds(_TUNING_WORLDS)]
    servers = [_server(world, scenario, given.drop) for world in worlds]
    sizes = _SIZES if given.size is None else [given.size]
    mean_deadline = scenario.longest_deadline - (0 if scenario.trace else np.ptp(scenario.deadline) / 2)
    timeouts = [float(f"{part * mean_deadline:.10g}") for part in _TIMEOUTS]
    grid = [(size, timeout) for size in sizes for timeout in (timeouts if given.timeout is None else [given.timeout])]
    size, timeout = min(grid, key=lambda point: -sum(np.isfinite(_static_batch(s, *point)[0]).sum() for s in servers))
    return {"size": size, "timeout": timeout}


def _outcome(world: World, finish: np.ndarray, band_seconds: float, gpu_seconds: float) -> Outcome:
    done, late = np.isfinite(finish), int(np.isinf(finish).sum())
    latency, lost = np.where(done, finish - world.arrival, np.nan), int((~done).sum())
    return Outcome(len(finish), len(finish) - lost, lost, 0, latency, band_seconds, gpu_seconds, None, late)


class _Server(NamedTuple):
    world: World
    table: np.ndarray
    drops_hopeless: bool
    margin: float
    jitter: float


def _server(world: World, scenario: Scenario, drop: str) -> _Server:
    return _Server(world, scenario.latency.table, drop == "hopeless", scenario.margin, scenario.compute_jitter)


@inlined
def _is_in_time(world: World, task: int, moment: float) -> bool:
    return within(moment - world.arrival[task], world.deadline[task] - world.arrival[task])


@inlined
def _is_dropped(server: _Server, task: int, now: float, upload: float) -> bool:
    needed = upload + (1 + server.margin) * run_time(server.table, 1, server.world.exit[task], 1)
    return not _is_in_time(server.world, task, now + needed if server.drops_hopeless else now)


@inlined
def _upload(server: _Server, task: int, start: float) -> tuple[float, bool]:
    """Returns when the band is free again, and whether the task got through."""
    world = server.world
    age = min(int(epoch_of(start, world.period)) - world.epoch[task], world.upload.shape[1] - 1)
    seconds = world.upload[task, age]
    if _is_dropped(server, task, start, seconds):
        return start, False
    if not _is_in_time(world, task, start + seconds):
        return max(start, world.deadline[task]), False
    return start + seconds, True


@inlined
def _compute(server: _Server, batch: np.ndarray, number: int, start: float, finish: np.ndarray) -> float:
    """Run a batch that shrinks at each exit, note when each finishes (the late at infinity), and return its end."""
    now, size, stretch = start, len(batch), pace(server.world.key, server.jitter, 0, number)
    for block in range(len(server.table)):
        now += stretch * block_time(server.table, block, size)
        for task in batch:
            if server.world.exit[task] == block + 1:
                size -= 1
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
    count, now, band_seconds = 0, 0.0, 0.0
    for task in range(len(arrival)):
        start = max(now, arrival[task])
        now, got_through = _upload(server, task, start)
        band_seconds += now - start
        tasks[count], ready[count] = task, now
        count += got_through
    return tasks[:count], ready[:count], band_seconds


@compiled
def _static_batch(server: _Server, size: int, timeout: float) -> tuple[np.ndarray, float, float]:
    tasks, ready, band_seconds = _upload_all(server)
    finish, batch = np.full(len(server.world.arrival), np.nan), np.empty(len(tasks), np.int64)
    if np.isinf(block_time(server.table, 0, size)):
        size = server.table.shape[1] - 2  # the largest batch that the profile knows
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
