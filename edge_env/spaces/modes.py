"""The ways to act and to observe, and the shapes that they give an environment's spaces."""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box

from edge_env.checks.errors import InputError, unknown
from edge_env.scenarios.scenario import Scenario
from edge_env.spaces import features, network_features, summary
from edge_env.spaces.worths import NETWORK_WEIGHED, WEIGHED, WIDEST

ACTIONS = ("scores", "values", "weights")
OBSERVATIONS = ("rows", "flat", "summary")


@dataclass(frozen=True)
class Modes:
    """How an agent acts and observes: an environment's arguments `action` and `observation`, and its family."""

    action: str = "scores"
    observation: str = "rows"
    network: bool = False
    """Whether rows have an axis of routes, and the network's further features."""

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise unknown("action", self.action, ACTIONS)
        if self.observation not in OBSERVATIONS:
            raise unknown("observation", self.observation, OBSERVATIONS)

    @property
    def fit_any_queue(self) -> bool:
        """Whether neither space has a place for each task."""
        return self.action == "weights" and self.observation == "summary"

    @property
    def columns(self) -> int:
        """The number of features in a row."""
        if self.network:
            return len(network_features.NETWORK_FEATURES)
        return len(features.FEATURES)

    def check_fit(self, scenario: Scenario, routes: int) -> None:
        """Refuse a scenario that spaces made for this many routes cannot hold."""
        if self.fit_any_queue:
            return
        if scenario.is_network and not self.network:
            raise InputError("this scenario has several routes or models, which need the spaces of EdgeNetwork-v0.")
        if scenario.routes != routes:
            raise InputError(f"this scenario has {scenario.routes} routes, and the spaces have {routes}.")

    def action_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Of one action, for a queue of this capacity."""
        if self.action != "weights":
            return self._shape_of_offers(capacity, routes)
        if self.network:
            return (len(NETWORK_WEIGHED),)
        return (len(WEIGHED),)

    def observation_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Of one observation, for a queue of this capacity."""
        if self.observation == "summary":
            return (summary.SIZE,)
        if self.observation == "flat":
            return (capacity * routes * self.columns,)
        return (*self._shape_of_offers(capacity, routes), self.columns)

    def action_space(self, capacity: int, routes: int) -> Box:
        """Of one environment."""
        widest = WIDEST if self.action == "values" else 1
        return Box(-widest, widest, self.action_shape(capacity, routes), np.float32)

    def observation_space(self, capacity: int, routes: int) -> Box:
        """Of one environment."""
        shape = self.observation_shape(capacity, routes)
        if self.observation == "summary":
            return Box(0, self._released_bound_of_a_summary(), shape, np.float32)
        bounds = network_features if self.network else features
        return Box(np.resize(bounds.LOW, shape), np.resize(bounds.HIGH, shape), dtype=np.float32)

    def _shape_of_offers(self, capacity: int, routes: int) -> tuple[int, ...]:
        if self.network:
            return (capacity, routes)
        return (capacity * routes,)

    def _released_bound_of_a_summary(self) -> float:
        """A summary's space ends at `HIGHEST` with weights, and one higher with any other action.

        Nothing in the simulator reads this. But a stored model keeps only its spaces, and loads only into equal ones.
        And without the difference, a file that acts by 7 weights would look like one that scores a queue of 7.
        """
        if self.action == "weights":
            return summary.HIGHEST
        return summary.HIGHEST + 1
