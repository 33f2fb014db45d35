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
    """How an agent acts and observes: an environment's arguments `action` and `observation`, and its kind of spaces."""

    action: str = "scores"
    """A score for each row ("scores"), the log of each row's worth ("values"), or the features' "weights"."""
    observation: str = "rows"
    """The features of each row ("rows"), the same as one vector ("flat"), or a "summary" of the queue."""
    network: bool = False
    """Whether the spaces are those of `EdgeNetwork-v0`, with an axis of routes and further features."""

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise unknown("action", self.action, ACTIONS)
        if self.observation not in OBSERVATIONS:
            raise unknown("observation", self.observation, OBSERVATIONS)

    @property
    def fit_any_queue(self) -> bool:
        """Whether the shapes of both spaces are the same for a queue of any capacity, with any number of routes."""
        return self.action == "weights" and self.observation == "summary"

    @property
    def columns(self) -> int:
        """The number of features in a row."""
        if self.network:
            return len(network_features.NETWORK_FEATURES)
        return len(features.FEATURES)

    def check_fit(self, scenario: Scenario, routes: int) -> None:
        """Make sure that spaces in these modes can hold a scenario's routes and models. Its capacity is not checked.

        Args:
            scenario: The system to play.
            routes: The number of routes that the spaces were made for.

        Raises:
            InputError: If they cannot.
        """
        if self.fit_any_queue:
            return
        if scenario.is_network and not self.network:
            raise InputError("this scenario has several routes or models, which need the spaces of EdgeNetwork-v0.")
        if scenario.routes != routes:
            raise InputError(f"this scenario has {scenario.routes} routes, and the spaces have {routes}.")

    def action_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Work out the shape of one environment's action.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            A shape with a place for each task and route, or else for each weight.
        """
        if self.action != "weights":
            return self._shape_of_offers(capacity, routes)
        if self.network:
            return (len(NETWORK_WEIGHED),)
        return (len(WEIGHED),)

    def observation_shape(self, capacity: int, routes: int) -> tuple[int, ...]:
        """Work out the shape of one environment's observation.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            A shape with a place for each task, route and feature, or else for each number of the summary.
        """
        if self.observation == "summary":
            return (summary.SIZE,)
        if self.observation == "flat":
            return (capacity * routes * self.columns,)
        return (*self._shape_of_offers(capacity, routes), self.columns)

    def action_space(self, capacity: int, routes: int) -> Box:
        """Make one environment's action space.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            A float32 box of `action_shape`: from -10 to 10 for values, and otherwise from -1 to 1.
        """
        widest = WIDEST if self.action == "values" else 1
        return Box(-widest, widest, self.action_shape(capacity, routes), np.float32)

    def observation_space(self, capacity: int, routes: int) -> Box:
        """Make one environment's observation space.

        Args:
            capacity: The most tasks in its queue.
            routes: The number of routes of each task.

        Returns:
            A float32 box of `observation_shape`, which holds the range that each number is clipped to.
        """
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
        """The upper bound of a summary's space: `HIGHEST` with weights, and one more with any other action.

        Nothing in the simulator reads this. But a stored model keeps only its spaces, and loads only into equal ones.
        And without the difference, a file that acts by 7 weights would look like one that scores a queue of 7.
        """
        if self.action == "weights":
            return summary.HIGHEST
        return summary.HIGHEST + 1
