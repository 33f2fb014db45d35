"""Your own scheduler. From this folder, `edge-bench evaluate --policy own_scheduler:schedule` runs it too."""

import numpy as np

import edge_bench
from edge_env import Problem


def schedule(problem: Problem) -> np.ndarray:
    """Urgent tasks with good channels first, but not those so late that they would shrink the batch."""
    too_late = problem.budget < 0.25 * problem.exit / 3
    return problem.admit(np.argsort(problem.bandwidth * problem.rows["slack"] ** 2 + too_late))


if __name__ == "__main__":
    for result in edge_bench.evaluate("paper", [schedule, "tree-search"], seeds=2).results:
        print(f"{result.policy}: {result.completion.value:.1%}")
