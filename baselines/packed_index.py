"""Packing by fixed weights of the features: looking ahead without a network."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from baselines.tuning import Effort, cross_entropy
from edge_env import InputError, Problem, Scenario, observe, observe_network
from edge_env.checks.arrays import numbers
from edge_env.search.packing import pack_checked
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.modes import Modes
from edge_env.spaces.worths import NETWORK_WEIGHED, WEIGHED, weighed

_ROUNDS, _CANDIDATES = 16, 30
_OFFERS, _DEADLINES, _MOST_EPOCHS = 10_000, 5, 1000
"""A tuning world brings this many offers, and lasts at least this many deadlines."""


class PackedIndex:
    """Plays one constant action of `action="weights"`: that of the paper's ids, or the longer one of a network's."""

    def __init__(self, weights: ArrayLike) -> None:
        self.weights = numbers("weights", weights, low=-1, high=1)
        if len(self.weights) not in (len(WEIGHED), len(NETWORK_WEIGHED)):
            raise InputError(f"weights needs {len(WEIGHED)} values or {len(NETWORK_WEIGHED)}, not {len(self.weights)}.")

    @classmethod
    def tuned(cls, scenario: Scenario) -> "PackedIndex":
        """With the best weights found for this scenario, on worlds that no evaluation uses."""
        offers = max(scenario.mean_rate * scenario.period * scenario.routes, 1)
        epochs = min(max(_OFFERS / offers, _DEADLINES * scenario.longest_deadline / scenario.period, 10), _MOST_EPOCHS)
        return cls(_tune(scenario.replace(epochs=round(epochs), trace_start="random")))

    def __call__(self, problem: Problem) -> np.ndarray:
        features = (observe if len(self.weights) == len(WEIGHED) else observe_network)(problem)
        return pack_checked(problem, weighed(self.weights, features))


@lru_cache(maxsize=64)
def _tune(scenario: Scenario) -> np.ndarray:
    simulator = Simulator(scenario, _CANDIDATES, modes=Modes("weights", "summary", scenario.is_network))
    effort = Effort(_ROUNDS, worlds=1, epochs=scenario.evaluation_epochs, spread=0.5, widest=1.0)
    return cross_entropy(simulator, lambda _, weights: weights, np.zeros(simulator.action_shape), effort).round(4)
