"""How the paper's schedulers carry over to a network: each task keeps its home route, and each server decides alone."""

from collections.abc import Callable

import numpy as np

from edge_env import InputError, Problem
from edge_env.epoch.constants import shared_constants
from edge_env.machine.compiling import compiled
from edge_env.search.tree import is_searchable


def on_home_routes(problem: Problem, solve: Callable[[Problem, int], np.ndarray]) -> np.ndarray:
    """`solve` gets each server's own problem, and its number."""
    if not problem.constants.is_routed:
        return solve(problem, 0)
    chosen, order = [np.empty(0, np.int64)], problem.by_task()
    for server, profile in enumerate(problem.profiles):
        own, rows, is_plain = _at_home(problem.records, np.arange(len(problem)) if order is None else order, server)
        setting = shared_constants((profile,), problem.slot, problem.compute_slot, problem.fading_correlation)
        if not is_plain:
            raise _not_separate()
        chosen.append(own[solve(Problem.from_rows(rows.tobytes(), setting, None, problem.slack is not None), server)])
    if not problem.is_feasible(together := np.concatenate(chosen)):
        raise _not_separate()
    return together


def _not_separate() -> InputError:
    return InputError(
        "this scheduler needs one home offer for each task, one band for each server's, and none that runs past "
        "another's entry. Mark such offers with Problem(..., home=...), or use milp or packed."
    )


@compiled
def _at_home(rows: np.ndarray, order: np.ndarray, server: int) -> tuple[np.ndarray, np.ndarray, bool]:
    places, own, count = np.empty(len(rows), np.int64), np.empty(len(rows), rows.dtype), 0
    for index in order:
        if rows[index].home and rows[index].server == server:
            places[count], own[count] = index, rows[index]
            count += 1
    is_plain = is_searchable(own[:count])
    for row in own[:count]:
        row.server = row.band = 0
    return places[:count], own[:count], is_plain
