"""Your own scheduler. From this folder, `edge-bench evaluate --policy own_scheduler:schedule` runs it too."""

import numpy as np

import edge_bench
from edge_env import Problem


def schedule(problem: Problem) -> np.ndarray:
    """Urgent tasks with good channels first, but not those so late that they would shrink the batch."""
    full_batch_seconds = 0.25 * problem.exit / 3  # roughly: the slot lasts 0.25 s, and there are 3 blocks
    too_late = problem.budget < full_batch_seconds
    cost = problem.bandwidth * problem.rows["slack"] ** 2 + too_late
    return problem.admit(np.argsort(cost))  # It takes each task in turn, if that still fits.


if __name__ == "__main__":
    for result in edge_bench.evaluate("paper", [schedule, "tree-search"], seeds=2).results:
        print(f"{result.policy}: {result.completion.value:.1%}")
