"""Packing in all of a simulator's environments at once."""

import numpy as np

from edge_env.epoch.packing import pack_rows
from edge_env.epoch.scores import DECLINE
from edge_env.machine.compiling import compiled
from edge_env.simulation.simulator import Simulator


def pack_all(simulator: Simulator, log_values: np.ndarray) -> np.ndarray:
    """The action that serves the packed set, for each of the simulator's environments."""
    system, state = simulator.system, simulator.state
    return _pack_all(state.rows, state.status["waiting"].copy(), system.table, system.exits, log_values)


@compiled
def _pack_all(
    rows: np.ndarray, waiting: np.ndarray, table: np.ndarray, scales: np.ndarray, log_values: np.ndarray
) -> np.ndarray:
    actions = np.full(rows.shape, DECLINE)
    for env in range(len(rows)):
        for task in pack_rows(rows[env, : waiting[env]], table, scales, log_values[env]):
            actions[env, task] = 1
    return actions
