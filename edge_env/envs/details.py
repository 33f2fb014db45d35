"""What `details=True` adds to `info`."""

from typing import Any, NamedTuple

import numpy as np

from edge_env.simulation.simulator import Simulator


class KnownTasks(NamedTuple):
    """The tasks of one environment at one moment. Two of these tell which tasks were lost in between."""

    waiting: list[int]
    """The ids of the tasks in the queue."""
    arrived: int
    """How many tasks have arrived so far, which is also the id of the next."""


_BEFORE_THE_WORLD = KnownTasks(waiting=[], arrived=0)


def known_tasks(simulator: Simulator, env: int) -> KnownTasks:
    """Note which tasks wait in this environment, and how many have arrived."""
    source = simulator.state.status["source"][env]
    return KnownTasks(
        waiting=np.unique(simulator.problem(env).id).tolist(),
        arrived=int(source["next_task"] - source["first_task"]),
    )


def details(simulator: Simulator, env: int, before: KnownTasks | None = None) -> dict[str, Any]:
    """Say what became of each task in the latest step or reset.

    Args:
        simulator: The simulator, just after that step or reset.
        env: Which of its environments.
        before: That environment's `known_tasks` before the step, or None after a reset.

    Returns:
        The further entries of `info`. Those by task are tuples, since a vector environment cannot stack arrays whose
        lengths vary.
    """
    results = simulator.results(env)
    in_time = results[~np.isnan(results["latency"])]
    served = in_time["id"].tolist()
    lost = _lost_between(before or _BEFORE_THE_WORLD, known_tasks(simulator, env), served)
    servers = simulator.state.servers[env]
    entries = {
        "served": tuple(served),
        "latency": tuple(in_time["latency"].tolist()),
        "route": tuple((in_time["row"] % simulator.routes).tolist()),
        "lost": tuple(lost),
        "late": int(simulator.state.status["late"][env]),
        "band_used": float(servers["band_seconds"].mean()) / simulator.scenario.upload_seconds,
        "gpu_used": float(servers["gpu_seconds"].mean()) / simulator.scenario.compute_seconds,
    }
    for name, ids in (("served_devices", served), ("lost_devices", lost)):
        devices = simulator.devices(env, ids)
        if devices is not None:
            entries[name] = tuple(devices.tolist())
    return entries


def _lost_between(before: KnownTasks, after: KnownTasks, served: list[int]) -> list[int]:
    """The ids of the tasks that waited or arrived, and that neither were served in time nor still wait."""
    newcomers = range(before.arrived, after.arrived)
    present = set(before.waiting).union(newcomers)
    return sorted(present.difference(served, after.waiting))
