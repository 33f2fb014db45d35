"""Plays a whole world in continuous time. Each task goes to its home server, and each server works alone."""

import sys
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from baselines.continuous.server import Server, Tasks
from edge_env import LatencyProfile, Scenario
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.recipe import routes_of
from edge_env.worlds.whole import DrawnWorld, draw_world

DropRule: TypeAlias = Literal["expired", "hopeless"]
"""When a task is given up: once its deadline has passed, or as soon as it could not finish even alone."""


class Served(NamedTuple):
    """What one server did with its tasks."""

    finish: np.ndarray
    """The moment at which each task finished. It is infinite if that was too late, and NaN if it was never computed."""
    airtime: np.ndarray
    """The seconds for which each task sent, even if its upload was abandoned."""
    band_seconds: float
    """The total duration of its uploads."""
    gpu_seconds: float
    """The total duration of its batches."""


def play(scenario: Scenario, seed: int, drop: DropRule, serve: Callable[[Server], Served]) -> Outcome:
    """Draw a world, and let each server work through its tasks.

    Args:
        scenario: The system.
        seed: The world's number.
        drop: When a server gives a task up.
        serve: The benchmark itself: a function that works through one server's tasks.

    Returns:
        What became of the world's tasks.
    """
    world = with_homes_on_arrival(draw_world(scenario, seed), scenario)
    _, _, layers = scenario.route_shape
    uploads_at_once = scenario.streams * layers  # The band is fully busy only while it carries this many.
    finish = np.empty(len(world.arrival))
    airtime = np.empty(len(world.arrival))
    server_seconds = np.zeros((len(scenario.latencies), 2))
    for server, is_at_home in servers_of(world, scenario, drop):
        served = serve(server)
        finish[is_at_home] = served.finish
        airtime[is_at_home] = served.airtime
        server_seconds[server.number] = (served.band_seconds / uploads_at_once, served.gpu_seconds)
    return _outcome(world, finish, airtime, server_seconds)


def with_homes_on_arrival(world: DrawnWorld, scenario: Scenario) -> DrawnWorld:
    """Send each task to the server at which its device has the best mean SNR in the epoch of the task's arrival.

    A drawn world has the homes of the next decision, which a task in continuous time does not wait for. A task that has
    joined a server's queue stays there, and its device's later tasks go to the new home.

    Args:
        world: The tasks.
        scenario: The system that they were drawn for.

    Returns:
        The world, with `home` and `upload` changed to match. `snr` is not, since no benchmark reads it.
    """
    if world.device is None or scenario.server_count == 1:
        return world
    assert world.prepared is not None
    mean_snr = world.prepared.recipe.mean_snr
    row = np.minimum(world.epoch, len(mean_snr) - 1)
    server = mean_snr[row, world.device].argmax(axis=1)
    routes_per_server = scenario.routes // scenario.server_count
    home = server * routes_per_server  # Of a server's routes, the plain upload comes first.
    return world._replace(home=home, upload=world.routes.upload[np.arange(len(home)), home])


def servers_of(world: DrawnWorld, scenario: Scenario, drop: DropRule) -> Iterator[tuple[Server, np.ndarray]]:
    """Deal a world's tasks out to their home servers.

    Args:
        world: The tasks, from `with_homes_on_arrival`.
        scenario: The system that they were drawn for.
        drop: When a server gives a task up.

    Yields:
        Each server, and a mask of the world's tasks that it has.
    """
    assert world.prepared is not None
    home_server = routes_of(scenario)["server"][world.home]
    for number, profile in enumerate(scenario.latencies):
        is_at_home = home_server == number
        server = Server(
            tasks=Tasks(*(getattr(world, field)[is_at_home] for field in Tasks._fields)),
            number=number,
            table=profile.table,
            largest_batch=_largest_batch(scenario, profile),
            period=float(scenario.period),
            streams=scenario.streams,
            drops_hopeless=drop == "hopeless",
            margin=float(scenario.margin),
            jitter=float(scenario.compute_jitter),
            key=world.key,
            gpu_share=world.prepared.recipe.gpu_share,
        )
        yield server, is_at_home


def _largest_batch(scenario: Scenario, profile: LatencyProfile) -> int:
    """The largest batch whose time is known for every model. A profile with `extra_seconds` knows every size."""
    models = scenario.model_profiles if scenario.models else [profile]
    limits = [model.block_seconds.shape[1] for model in models if model.extra_seconds is None]
    return min(limits, default=sys.maxsize)


def _outcome(world: DrawnWorld, finish: np.ndarray, airtime: np.ndarray, server_seconds: np.ndarray) -> Outcome:
    """Count the completed, late and expired tasks from `Served.finish`. There is no queue that could overflow."""
    assert world.prepared is not None
    is_completed = np.isfinite(finish)
    completed = int(is_completed.sum())
    band_seconds, gpu_seconds = server_seconds.sum(axis=0).tolist()
    return Outcome(
        generated=len(finish),
        completed=completed,
        expired=len(finish) - completed,
        overflowed=0,
        latency=np.where(is_completed, finish - world.arrival, np.nan),
        band_seconds=band_seconds,
        gpu_seconds=gpu_seconds,
        late=int(np.isinf(finish).sum()),
        route=np.where(is_completed, world.home, -1),
        server_seconds=server_seconds,
        airtime=airtime,
        device=world.device,
        extra=world.prepared.extra,
    )
