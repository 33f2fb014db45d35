"""Chooses the batch to serve from a neural network's output, which is the log of each task's value."""

import numpy as np

import edge_env
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.scores import DECLINE


def pack_by_logs(problem: edge_env.Problem, log_values: np.ndarray) -> np.ndarray:
    """Search for the feasible set with the highest sum of values, given their logs.

    Args:
        problem: The epoch to schedule.
        log_values: The log of each row's value. Only their differences matter, and any padding is ignored.

    Returns:
        The rows to serve.
    """
    logs = np.asarray(log_values, np.float64)[: len(problem)]
    highest = logs.max(initial=-np.inf)  # Taken off, so that the exponential cannot overflow.
    return edge_env.pack(problem, np.exp(logs - highest))


def pack_all(simulator: Simulator, log_values: np.ndarray) -> np.ndarray:
    """Pack a batch in each environment of a simulator. An environment with `action="values"` does this faster.

    Args:
        simulator: The environments.
        log_values: For each environment, the log of each row's value.

    Returns:
        For each environment, an action of scores that serves the packed rows and declines the others.
    """
    scores = np.full((len(log_values), simulator.capacity), DECLINE)
    for env, logs in enumerate(log_values):
        chosen = pack_by_logs(simulator.problem(env), logs)
        scores[env, chosen] = 1
    return scores
