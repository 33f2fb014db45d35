"""What `details=True` adds to `info`."""

from typing import Any

import numpy as np

from edge_env.simulation.simulator import Simulator


def known_tasks(simulator: Simulator, env: int) -> tuple[np.ndarray, int]:
    """The ids of those that wait, and how many have arrived."""
    source = simulator.state.status["source"][env]
    return np.unique(simulator.problem(env).id), int(source["next_task"] - source["first_task"])


def details(simulator: Simulator, env: int, before: tuple[np.ndarray, int] | None = None) -> dict[str, Any]:
    """Of a step, given the `known_tasks` before it, or else of a reset. Tuples, since their lengths vary."""
    (waited, first), (waiting, end) = before or ([], 0), known_tasks(simulator, env)
    results, scenario = simulator.results(env), simulator.scenario
    results = results[~np.isnan(results["latency"])]
    lost = {*np.array(waited).tolist(), *range(first, end)} - {*waiting.tolist(), *results["id"].tolist()}
    servers = simulator.state.servers[env]
    return {
        "served": tuple(results["id"].tolist()),
        "latency": tuple(results["latency"].tolist()),
        "route": tuple((results["row"] % simulator.routes).tolist()),
        "lost": tuple(sorted(lost)),
        "late": int(simulator.state.status["late"][env]),
        "band_used": float(servers["band_seconds"].mean()) / scenario.upload_seconds,
        "gpu_used": float(servers["gpu_seconds"].mean()) / scenario.compute_seconds,
    }
