"""Looking ahead without a neural network.

Fixed weights of the features give each task a value. `edge_env.pack` then finds a feasible set of high total value.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from baselines.tuning import Effort, cross_entropy, for_tuning, world_digest
from edge_env import InputError, Problem, Scenario, observe, observe_network
from edge_env.checks.arrays import numbers
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.search.packing import pack_checked
from edge_env.simulation.simulator import Simulator
from edge_env.spaces.modes import Modes
from edge_env.spaces.worths import NETWORK_WEIGHED, WEIGHED, weighed

_ROUNDS = 16
"""The rounds of tuning, each on one new world."""
_CANDIDATES = 30
"""The sets of weights that each round tries."""
_OFFERS = 10_000
"""A tuning world lasts long enough to bring this many offers."""
_DEADLINES = 5
"""It also lasts at least this many of the longest deadline, so that looking ahead can pay."""
_FEWEST_EPOCHS = 10
"""No tuning world is shorter, however heavy the load."""
_FEWEST_OWN_EPOCHS = 100
"""The same with a world function or devices, whose changes take seconds: an outage, or a crowd at one server.

Weights that are tuned on shorter worlds may never meet a backlog, and then fail to clear one.
"""
_MOST_EPOCHS = 1000
"""No tuning world is longer, however light the load."""


class PackedIndex:
    """Values each task by fixed weights of its features, and packs a set of high total value.

    It is an agent that always plays the same action in an environment with `action="weights"`. `PackedIndex.tuned`
    finds good weights.

    Args:
        weights: That action: 7 values from -1 to 1, or 10 for a network's features.
    """

    def __init__(self, weights: ArrayLike) -> None:
        self.weights = numbers("weights", weights, low=-1, high=1)
        if len(self.weights) not in (len(WEIGHED), len(NETWORK_WEIGHED)):
            raise InputError(f"weights needs {len(WEIGHED)} values or {len(NETWORK_WEIGHED)}, not {len(self.weights)}.")

    @classmethod
    def tuned(cls, scenario: ScenarioLike) -> "PackedIndex":
        """Tune the weights, on worlds that no evaluation uses.

        Args:
            scenario: The system to tune for: a preset's name, a scenario file or a `Scenario`.

        Returns:
            A scheduler with the best weights found.
        """
        system = load_scenario(scenario)
        system = for_tuning(system, _tuning_epochs(system))
        return cls(_tune(system, world_digest(system)))

    def __call__(self, problem: Problem) -> np.ndarray:
        """Schedule one epoch.

        Args:
            problem: The epoch's tasks, with their `slack` and the `slot`.

        Returns:
            The indices of the rows to serve: a feasible set.
        """
        describe = observe if len(self.weights) == len(WEIGHED) else observe_network
        return pack_checked(problem, weighed(self.weights, describe(problem)))


def _tuning_epochs(scenario: Scenario) -> int:
    """Choose how many epochs a tuning world lasts."""
    offers_per_epoch = max(scenario.mean_rate * scenario.period * scenario.routes, 1)
    for_offers = _OFFERS / offers_per_epoch
    for_deadlines = _DEADLINES * scenario.longest_deadline / scenario.period
    fewest = _FEWEST_OWN_EPOCHS if scenario.has_own_world else _FEWEST_EPOCHS
    return round(min(max(for_offers, for_deadlines, fewest), _MOST_EPOCHS))


@lru_cache(maxsize=64)
def _tune(scenario: Scenario, digest: str) -> np.ndarray:
    """Find the weights. `digest` is only part of the cache's key."""
    modes = Modes(action="weights", observation="summary", network=scenario.is_network)
    simulator = Simulator(scenario, _CANDIDATES, modes=modes)
    effort = Effort(rounds=_ROUNDS, worlds=1, epochs=scenario.evaluation_epochs, spread=0.5, widest=1.0)
    first_weights = np.zeros(simulator.action_shape)
    return cross_entropy(simulator, _play_the_weights, first_weights, effort).round(4)


def _play_the_weights(observations: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return each environment's action, which is its candidate weights, whatever it observes."""
    return candidates
