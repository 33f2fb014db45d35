"""The index rule: a linear score of each task's features, with weights tuned by the cross-entropy method."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from baselines.tuning import Effort, cross_entropy
from edge_env import FEATURES, Problem, Scenario, observe
from edge_env.checks.arrays import numbers
from edge_env.machine.compiling import compiled
from edge_env.simulation.simulator import Simulator

# The features that it weighs, the value each is clipped at, and the weight that tuning starts from.
_TERMS = {
    "log_bandwidth": (np.inf, -1),
    "bandwidth": (0.4, 0),
    "slack": (np.inf, 0),
    "share": (np.inf, 0),
    "log_room": (np.inf, 1),
    "budget": (np.inf, 0),
    "room_next": (np.inf, 0),
    "room_later": (np.inf, 0),
}
_COLUMNS = np.array([FEATURES.index(name) for name in _TERMS])
_CLIPS, FIRST_WEIGHTS = np.array(list(_TERMS.values())).T.copy()
_CANDIDATES, _EFFORT = 40, Effort(rounds=24, worlds=2, epochs=300, spread=1.0)


class Index:
    """Offers the tasks for admission in descending order of their score."""

    def __init__(self, weights: ArrayLike) -> None:
        self.weights = numbers("weights", weights, length=len(_TERMS))

    @classmethod
    def tuned(cls, scenario: Scenario) -> "Index":
        """With the best weights found for this scenario, on worlds that no evaluation uses."""
        return cls(_tune(scenario.replace(epochs=_EFFORT.epochs, trace_start="random")))

    def __call__(self, problem: Problem) -> np.ndarray:
        scores = index_scores(observe(problem)[None], self.weights[None].copy())[0]
        return problem.admit(np.argsort(-scores, kind="stable"))


@compiled
def index_scores(observations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Actions for a batch of observations, each with its own weights. No task is declined."""
    scores = np.zeros(observations.shape[:2])
    for env, rows in enumerate(observations):
        for task, row in enumerate(rows):
            if not row[0]:
                continue
            score = 0.0
            for term in range(len(_COLUMNS)):
                score += weights[env, term] * min(row[_COLUMNS[term]], _CLIPS[term])
            scores[env, task] = score / (1 + abs(score))
    return scores


@lru_cache(maxsize=64)
def _tune(scenario: Scenario) -> np.ndarray:
    simulator = Simulator(scenario, _CANDIDATES)
    mean = cross_entropy(simulator, index_scores, FIRST_WEIGHTS, _EFFORT)
    return (mean / np.abs(mean).max()).round(4)
