"""Algorithm 3 in plain Python, with the paper's pruning: the yardstick for the compiled search.

It is as quick as plain Python allows, to be a fair one. That is why its tasks are tuples.
"""

from edge_env import Problem
from edge_env.epoch.tolerance import TOLERANCE

BANDWIDTH, BUDGET, INDEX = range(3)
"""The places in a task's tuple."""


def plain_search(problem: Problem) -> list[int]:
    """The indices of a largest feasible set."""
    block_seconds = problem.profile.seconds_up_to(len(problem)).tolist()
    tasks_by_exit = group_by_exit(problem)

    def dfs(depth: int, missing: int, band: float, elapsed: float) -> tuple[list[int] | None, bool]:
        """Choose `missing` tasks past `depth` exits. Returns them or None, and whether the node is fathomed."""
        if missing == 0:
            if band <= 1 + TOLERANCE:
                return [], False
            return None, False
        if depth == len(tasks_by_exit):
            return None, True
        elapsed += block_seconds[depth][missing]
        feasible = [task for task in tasks_by_exit[depth] if elapsed <= task[BUDGET]][:missing]
        for taken in range(len(feasible), -1, -1):
            bandwidth = sum(task[BANDWIDTH] for task in feasible[:taken])
            later_tasks, is_fathomed = dfs(depth + 1, missing - taken, band + bandwidth, elapsed)
            if later_tasks is not None:
                return [task[INDEX] for task in feasible[:taken]] + later_tasks, False
            if is_fathomed:
                # So are all smaller children, by Theorem 1. If this was the first child, so is the node.
                return None, taken == len(feasible)
        return None, False

    best: list[int] = []
    for size in range(1, len(problem) + 1):
        solution, _ = dfs(0, size, 0.0, 0.0)
        if solution is None:
            break
        best = solution
    return best


def group_by_exit(problem: Problem) -> list[list[tuple[float, float, int]]]:
    """The paper's K_d: for each exit, its tasks, cheapest first."""
    groups: list[list[tuple[float, float, int]]] = [[] for _ in range(problem.profile.exits)]
    for index, (bandwidth, budget, _, exit) in enumerate(problem.rows.tolist()):
        groups[exit - 1].append((bandwidth, budget + TOLERANCE, index))
    for group in groups:
        group.sort(key=lambda task: task[BANDWIDTH])
    return groups
