"""The index rule: admit the tasks by a linear score of their features, with weights that are tuned for the scenario."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.tuning import Effort, cross_entropy, for_tuning, world_digest
from edge_env import FEATURES, Problem, Scenario, observe
from edge_env.checks.arrays import numbers
from edge_env.machine.compiling import compiled, inlined
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.features import PRESENT


class _Term(NamedTuple):
    """One feature in the score's weighted sum."""

    feature: str
    first_weight: float = 0.0
    """The weight that tuning starts from."""
    highest: float = np.inf
    """The value at which the feature is clipped."""


_TERMS = (
    _Term("log_bandwidth", first_weight=-1.0),
    _Term("bandwidth", highest=0.4),
    _Term("slack"),
    _Term("share"),
    _Term("log_room", first_weight=1.0),
    _Term("budget"),
    _Term("room_next"),
    _Term("room_later"),
)
FIRST_WEIGHTS = np.array([term.first_weight for term in _TERMS])
_COLUMNS = np.array([FEATURES.index(term.feature) for term in _TERMS])
_HIGHEST = np.array([term.highest for term in _TERMS])

_CANDIDATES = 40
"""The sets of weights that each round of tuning tries."""
_EFFORT = Effort(rounds=24, worlds=2, epochs=300, spread=1.0)


class Index:
    """Admits the tasks by a weighted sum of their features, the highest first. `Index.tuned` finds good weights.

    Args:
        weights: One for each of these features: `log_bandwidth`, `bandwidth` clipped at 0.4, `slack`, `share`,
            `log_room`, `budget`, `room_next` and `room_later`. `edge_env.observe` computes them.
    """

    def __init__(self, weights: ArrayLike) -> None:
        self.weights = numbers("weights", weights, length=len(_TERMS))

    @classmethod
    def tuned(cls, scenario: ScenarioLike) -> "Index":
        """Tune the weights, on worlds that no evaluation uses. It takes some seconds.

        Args:
            scenario: The system to tune for: a preset's name, a scenario file or a `Scenario`.

        Returns:
            A scheduler with the best weights found.
        """
        system = for_tuning(load_scenario(scenario), _EFFORT.epochs)
        return cls(_tune(system, world_digest(system)))

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch.

        Args:
            problem: The epoch's tasks, with their `slack` and the `slot`.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        weights = self.weights.copy()  # For a read-only array, `index_scores` would be compiled a second time.
        scores = index_scores(observe(problem)[None], weights[None])[0]
        return problem.admit(np.argsort(-scores, kind="stable"))


@compiled
def index_scores(observations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Score the tasks of many environments at once, each environment with weights of its own.

    Args:
        observations: The tasks' features, of shape (environments, tasks, features).
        weights: A row of `Index` weights for each environment.

    Returns:
        Scores of shape (environments, tasks), to be used as actions. They lie strictly between -1 and 1, so no task
        is declined. An empty place in the queue gets 0.
    """
    envs, tasks, _ = observations.shape
    scores = np.empty((envs, tasks), np.float64)
    for env in range(envs):
        for task in range(tasks):
            scores[env, task] = _score(observations[env, task], weights[env])
    return scores


@inlined
def _score(features: np.ndarray, weights: np.ndarray) -> float:
    if not features[PRESENT]:
        return 0.0
    total = 0.0
    for term in range(len(_COLUMNS)):
        total += weights[term] * min(features[_COLUMNS[term]], _HIGHEST[term])
    return total / (1 + abs(total))  # This keeps the order, and fits an action's range.


@lru_cache(maxsize=64)
def _tune(scenario: Scenario, digest: str) -> np.ndarray:
    """Find the weights. `digest` is only part of the cache's key."""
    simulator = Simulator(scenario, _CANDIDATES)
    effort = _EFFORT._replace(epochs=scenario.evaluation_epochs)
    weights = cross_entropy(simulator, index_scores, FIRST_WEIGHTS, effort)
    # Only the order of the scores matters, so the weights may have any scale.
    return (weights / np.abs(weights).max()).round(4)
