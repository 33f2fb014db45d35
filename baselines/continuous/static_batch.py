"""The paper's static batching: uploads fill a buffer, and the GPU takes batches of a fixed size from it.

A batch starts when the buffer holds `size` tasks, or when the oldest has waited for `timeout`. With a size of 2:

    band  |-1-|-2-|-3-|-4-|         |-5-|
    GPU           |--1, 2--|--3, 4--|    timeout |--5--|

Uploads never wait for the GPU. So they are all played first (`_fill_buffer`), and the batches after (`_serve_buffer`).
"""

from functools import lru_cache
from itertools import product
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from baselines.continuous.playing import DropRule, Served, play, servers_of, with_homes_on_arrival
from baselines.continuous.server import Server, compute, is_dropped, seconds_at_work, upload
from baselines.tuning import world_digest
from edge_env import Scenario
from edge_env.checks.settings import Count, Number, Settings
from edge_env.machine.compiling import compiled, in_place, inlined
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.seeds import tuning_seeds
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.whole import DrawnWorld, draw_world

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
"""The batch sizes that tuning tries."""
_TIMEOUTS = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
"""The timeouts that tuning tries, as fractions of a typical deadline."""
_TUNING_WORLDS = 3
"""The number of worlds on which each pair of a size and a timeout is tried."""
_ROUNDING = 1 + 1e-14
"""Allows for rounding: a task joins a batch if its upload ends by the batch's start times this factor."""


class StaticBatch(Settings):
    """The paper's static batching: keep uploading, and start a batch when it is full or a task has waited too long.

    Attributes:
        size: How many ready tasks start a batch, and the most that it takes. By default it is tuned for the scenario.
        timeout: Seconds that a task waits after its upload, before a batch starts without being full. By default it
            is tuned for the scenario.
        drop: When a task is given up. With "expired", the paper's rule, that is once its deadline has passed. With
            "hopeless", it is as soon as it could not finish even alone.
    """

    kind = "static-batch option"
    size: Count | None = None
    timeout: Annotated[Number, Field(ge=0)] | None = None
    drop: DropRule = "expired"

    def tuned(self, scenario: ScenarioLike) -> Self:
        """Fill in whichever of `size` and `timeout` is missing, by a grid search on worlds that no evaluation uses.

        Args:
            scenario: The system to tune for: a preset's name, a scenario file or a `Scenario`.

        Returns:
            The same benchmark, with both set.
        """
        if self.size is not None and self.timeout is not None:
            return self
        system = load_scenario(scenario)
        trigger = _best_trigger(self, system, world_digest(system))
        return self.replace(**trigger._asdict())

    def run(self, scenario: Scenario, seed: int) -> Outcome:
        """Play one world, in continuous time. A missing `size` or `timeout` is tuned first.

        Args:
            scenario: The system. Its slots only set how often a channel changes.
            seed: The world's number.

        Returns:
            What became of the world's tasks.
        """
        tuned = self.tuned(scenario)
        assert tuned.size is not None
        assert tuned.timeout is not None
        trigger = _Trigger(tuned.size, tuned.timeout)
        return play(scenario, seed, self.drop, lambda server: _serve_buffer(server, _fill_buffer(server), trigger))


class _Trigger(NamedTuple):
    """What starts a batch."""

    size: int
    timeout: float


class _Buffer(NamedTuple):
    """The tasks whose uploads get through, in the order in which their uploads end."""

    tasks: np.ndarray
    ready: np.ndarray
    """The moment at which each upload ends."""
    airtime: np.ndarray
    """For each of the server's tasks, whether or not it got through, the seconds for which it sent."""
    band_seconds: float
    """The total duration of the uploads, including those that were abandoned."""


def _fill_buffer(server: Server) -> _Buffer:
    """Play all of a server's uploads."""
    ready = np.full(len(server.tasks.arrival), np.nan)
    airtime = np.zeros(len(ready))
    band_seconds = _upload_in_turn(server, np.zeros(server.streams), ready, airtime)
    uploaded = np.flatnonzero(~np.isnan(ready))
    tasks = uploaded[np.argsort(ready[uploaded], kind="stable")]  # On several streams, one upload can overtake another.
    return _Buffer(tasks, ready[tasks], airtime, band_seconds)


@in_place
def _upload_in_turn(server: Server, free_at: np.ndarray, ready: np.ndarray, airtime: np.ndarray) -> float:
    """Upload each task on the stream that is free first, and return the total duration of the uploads.

    `free_at` holds when each stream is next free. For each task that gets through, `ready` gets its upload's end.
    `airtime` gets each upload's duration.
    """
    arrival = server.tasks.arrival
    band_seconds = 0.0
    for task in range(len(arrival)):
        stream = _earliest(free_at)
        start = max(free_at[stream], arrival[task])
        end, got_through = upload(server, task, start)
        free_at[stream] = end
        airtime[task] = end - start
        band_seconds += airtime[task]
        if got_through:
            ready[task] = end
    return band_seconds


@inlined
def _earliest(moments: np.ndarray) -> int:
    """Return the index of the earliest moment. `argmin` would take longer to compile."""
    earliest = 0
    for index in range(1, len(moments)):
        if moments[index] < moments[earliest]:
            earliest = index
    return earliest


def _serve_buffer(server: Server, buffer: _Buffer, trigger: _Trigger) -> Served:
    """Play all of a server's batches."""
    finish = np.full(len(server.tasks.arrival), np.nan)
    size = min(trigger.size, server.largest_batch, len(finish))
    gpu_seconds = _compute_batches(server, buffer, size, trigger.timeout, finish)
    return Served(finish, buffer.airtime, buffer.band_seconds, gpu_seconds)


@compiled
def _compute_batches(server: Server, buffer: _Buffer, size: int, timeout: float, finish: np.ndarray) -> float:
    """Run batches until the buffer is empty or the server is down for good.

    Write when each task finishes, and return the GPU's busy seconds.
    """
    batch = np.empty(size, np.int64)
    oldest = 0  # the place in the buffer of the first task that still waits
    gpu_free_at = 0.0
    gpu_seconds = 0.0
    while oldest < len(buffer.tasks) and gpu_free_at < np.inf:
        start = max(gpu_free_at, _batch_is_due_at(buffer, oldest, size, timeout))
        taken, oldest = _take_batch(server, buffer, oldest, start, batch)
        batch_number = buffer.tasks[oldest - 1]  # the last task to leave the buffer, which no other batch has
        gpu_free_at = compute(server, batch[:taken], batch_number, start, finish)
        gpu_seconds += seconds_at_work(server, start, gpu_free_at)
    return gpu_seconds


@inlined
def _batch_is_due_at(buffer: _Buffer, oldest: int, size: int, timeout: float) -> float:
    """The moment at which `size` tasks are ready, or the oldest times out, whichever is first."""
    timed_out_at = buffer.ready[oldest] + timeout
    if oldest + size > len(buffer.tasks):
        return timed_out_at
    full_at = buffer.ready[oldest + size - 1]
    return min(full_at, timed_out_at)


@inlined
def _take_batch(server: Server, buffer: _Buffer, oldest: int, now: float, batch: np.ndarray) -> tuple[int, int]:
    """Fill `batch` with the oldest tasks that are ready. Those that are dropped leave the buffer, and take no place.

    Returns how many tasks the batch has, and the new `oldest`.
    """
    taken = 0
    while taken < len(batch) and oldest < len(buffer.tasks):
        if buffer.ready[oldest] > now * _ROUNDING:
            break
        task = buffer.tasks[oldest]
        oldest += 1
        if not is_dropped(server, task, now, 0.0):
            batch[taken] = task
            taken += 1
    return taken, oldest


@lru_cache(maxsize=16)
def _best_trigger(benchmark: StaticBatch, scenario: Scenario, digest: str) -> _Trigger:
    """Find the size and timeout that complete the most tasks in the tuning worlds. The first wins a tie.

    `digest` is only part of the cache's key.
    """
    worlds = [with_homes_on_arrival(draw_world(scenario, seed), scenario) for seed in tuning_seeds(_TUNING_WORLDS)]
    servers = [server for world in worlds for server, _ in servers_of(world, scenario, benchmark.drop)]
    buffers = [_fill_buffer(server) for server in servers]

    def completed(trigger: _Trigger) -> int:
        total = 0
        for server, buffer in zip(servers, buffers, strict=True):
            total += np.isfinite(_serve_buffer(server, buffer, trigger).finish).sum()
        return total

    return max(_grid(benchmark, _typical_deadline(scenario, worlds)), key=completed)


def _grid(benchmark: StaticBatch, deadline: float) -> list[_Trigger]:
    """The triggers to try, for tasks with this typical deadline. A size or a timeout that was given is kept."""
    sizes = list(_SIZES)
    if benchmark.size is not None:
        sizes = [benchmark.size]
    timeouts = [float(f"{part * deadline:.10g}") for part in _TIMEOUTS]  # rounded, since reports print them
    if benchmark.timeout is not None:
        timeouts = [benchmark.timeout]
    return [_Trigger(size, timeout) for size, timeout in product(sizes, timeouts)]


def _typical_deadline(scenario: Scenario, worlds: list[DrawnWorld]) -> float:
    """The middle of the range of deadlines that has the highest upper end. With a trace, it is the longest deadline.

    A world function may ignore that range. Then it is the mean in these tuning worlds, to three digits.
    """
    if scenario.world is not None:
        deadlines = np.concatenate([world.deadline - world.arrival for world in worlds])
        mean = deadlines.sum() / max(len(deadlines), 1)
        return float(f"{mean:.3g}")
    if scenario.trace:
        return scenario.longest_deadline
    furthest_range = max(scenario.deadlines, key=max)
    return scenario.longest_deadline - np.ptp(furthest_range) / 2
