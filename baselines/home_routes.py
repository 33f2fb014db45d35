"""How the paper's schedulers carry over to a network: each task keeps its home route, and each server decides alone."""

from collections.abc import Callable

import numpy as np

from edge_env import InputError, Problem
from edge_env.epoch.constants import shared_constants
from edge_env.epoch.problem import WorldColumns
from edge_env.machine.compiling import compiled, unchecked
from edge_env.search.tree import is_searchable

_NOT_SEPARATE = (
    "this scheduler needs one home offer for each task, one band for each server's, and none that runs past "
    "another's entry. Mark such offers with Problem(..., home=...), or use milp or packed."
)


def on_home_routes(problem: Problem, solve: Callable[[Problem, int], np.ndarray]) -> np.ndarray:
    """Cut a network's problem into one for each server, solve each, and join the answers.

    Args:
        problem: One epoch's offers. A problem without routes goes to `solve` as it is.
        solve: A scheduler of one server. It gets the problem of that server's home offers, and the server's number.

    Returns:
        The indices of the rows of `problem` to serve.

    Raises:
        InputError: If the servers' problems are not separate, or not of the paper's kind: one offer for each task, all
            on one band, and none that runs past the block at which another enters.
    """
    if not problem.constants.is_routed:
        return solve(problem, 0)
    by_task = problem.by_task()
    if by_task is None:
        by_task = np.arange(len(problem))
    columns = WorldColumns(problem.device, problem.extra, problem.gpu_share)
    chosen_by_server = []
    for server in range(len(problem.profiles)):
        at_home, indices = _problem_of(problem, columns, server, by_task)
        chosen_by_server.append(indices[solve(at_home, server)])
    chosen = np.concatenate(chosen_by_server)
    if not problem.is_feasible(chosen):  # Two servers share a band or a task.
        raise InputError(_NOT_SEPARATE)
    return chosen


def _problem_of(
    network: Problem, columns: WorldColumns, server: int, by_task: np.ndarray
) -> tuple[Problem, np.ndarray]:
    """Return the problem of one server's home offers, and the index that each of its rows has in `network`."""
    rows, indices, is_plain = _home_offers(network.records, by_task, server)
    if not is_plain:
        raise InputError(_NOT_SEPARATE)
    profiles = (network.profiles[server],)
    constants = shared_constants(profiles, network.slot, network.compute_slot, network.fading_correlation)
    problem = Problem.from_rows(
        rows.tobytes(),
        constants,
        arrival_rate=None,
        has_slack=network.slack is not None,
        columns=_columns_of(columns, server, indices),
    )
    return problem, indices


def _columns_of(network: WorldColumns, server: int, indices: np.ndarray) -> WorldColumns:
    """Cut what a world function adds to a network's problem down to one server, and to the rows at `indices`."""
    assert network.gpu_share is not None
    device = None
    if network.device is not None:
        device = network.device[indices]
    extra = {name: column[indices] for name, column in network.extra.items()}
    return WorldColumns(device, extra, network.gpu_share[server : server + 1])


@unchecked
@compiled
def _home_offers(rows: np.ndarray, by_task: np.ndarray, server: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """Copy a server's home offers in the order `by_task`, and renumber their server and band as 0.

    Returns the copies, their indices in `rows`, and whether they are a problem of the paper's kind.
    """
    copies = np.empty(len(rows), rows.dtype)
    indices = np.empty(len(rows), np.int64)
    count = 0
    for index in by_task:
        if rows[index].home and rows[index].server == server:
            copies[count] = rows[index]
            indices[count] = index
            count += 1
    is_plain = is_searchable(copies[:count])
    for row in copies[:count]:
        row.server = 0
        row.band = 0
    return copies[:count], indices[:count], is_plain
