"""Algorithm 3 in plain Python, with the paper's pruning: the yardstick for the compiled search."""

from edge_env import Problem
from edge_env.epoch.tolerance import TOLERANCE


def plain_search(problem: Problem) -> list[int]:
    seconds = problem.profile.seconds_up_to(len(problem)).tolist()
    groups: list[list[tuple[float, float, int]]] = [[] for _ in seconds]
    for task, (bandwidth, budget, _, exit) in sorted(enumerate(problem.rows.tolist()), key=lambda item: item[1][0]):
        groups[exit - 1].append((bandwidth, budget + TOLERANCE, task))

    def dfs(depth: int, missing: int, band: float, elapsed: float) -> tuple[list[int] | None, bool]:
        """A solution or None, and whether the node is fathomed."""
        if not missing:
            return [] if band <= 1 + TOLERANCE else None, False
        if depth == len(groups):
            return None, True
        elapsed += seconds[depth][missing]
        feasible = [task for task in groups[depth] if elapsed <= task[1]][:missing]
        for taken in range(len(feasible), -1, -1):
            rest, fathomed = dfs(depth + 1, missing - taken, band + sum(task[0] for task in feasible[:taken]), elapsed)
            if rest is not None:
                return [task[2] for task in feasible[:taken]] + rest, False
            if fathomed:
                return None, taken == len(feasible)
        return None, False

    best: list[int] = []
    while len(best) < len(problem) and (found := dfs(0, len(best) + 1, 0.0, 0.0)[0]) is not None:
        best = found
    return best
