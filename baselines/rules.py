"""Simple schedulers: each puts the tasks in an order, and the shared admission step takes those that fit."""

import numpy as np

from edge_env import Problem


class Random:
    """Offers the tasks in a random order."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def __call__(self, problem: Problem) -> np.ndarray:
        return problem.admit(self._generator.permutation(len(problem)))
