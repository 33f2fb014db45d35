"""Packing by the logs of the values, as the networks give them."""

import numpy as np

import edge_env
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.scores import DECLINE


def pack_by_logs(problem: edge_env.Problem, log_values: np.ndarray) -> np.ndarray:
    """Only their differences matter."""
    exact = np.asarray(log_values, np.float64)[: len(problem)]
    return edge_env.pack(problem, np.exp(exact - exact.max(initial=-np.inf)))


def pack_all(simulator: Simulator, log_values: np.ndarray) -> np.ndarray:
    """The scores that serve the packed set in each environment. `action="values"` does this faster."""
    scores = np.full((len(log_values), simulator.capacity), DECLINE)
    for env, own in enumerate(log_values):
        scores[env, pack_by_logs(simulator.problem(env), own)] = 1
    return scores
