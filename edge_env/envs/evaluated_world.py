"""The world that an environment plays in its evaluation mode."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.envs.columns import plain_modes, showing
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.simulation.rollout import Rollout
from edge_env.simulation.simulator import Simulator

OnFrame = Callable[[np.ndarray], object]
"""A function that gets each epoch as an RGB picture."""


class EvaluatedWorld(Rollout):
    """One world of an evaluation, in the spaces of an environment that may have been made for another scenario.

    Step the environment until `is_over`, and then ask for the `outcome()`.

    Args:
        own: The environment's own simulator, which has the shapes of its spaces.
        scenario: The system to play. Tasks that the spaces have no room for count as overflowed.
        seed: The world's number.
        fits_any_queue: Lets the queue outgrow the spaces, for a wrapper that hides them from the agent.
        on_frame: Gets a picture of each epoch.
    """

    def __init__(
        self, own: Simulator, scenario: ScenarioLike, seed: int, fits_any_queue: bool, on_frame: OnFrame | None
    ) -> None:
        scenario = load_scenario(scenario)
        capacity = 0  # As much as the scenario needs.
        if not (fits_any_queue or own.modes.fit_any_queue):
            own.modes.check_fit(scenario, own.routes)
            capacity = own.capacity
            if capacity < scenario.queue_capacity:
                scenario = scenario.replace(capacity=capacity)
        super().__init__(scenario, seed, plain_modes(own.modes), capacity)
        self.simulator = showing(self.simulator, own.modes)
        self.on_frame = on_frame

    def on_reset(self, options: Mapping[str, Any] | None, assigned: object) -> None:
        """Let the evaluated scenario win over what a wrapper asks for at a reset, and note what was ignored.

        Args:
            options: The options of that reset.
            assigned: The environment's `scenario` attribute, which a wrapper may have assigned.
        """
        if self.simulator.state.status["epoch"][0] > 1:
            raise InputError("a wrapper reset the environment in the middle of an evaluation. Leave that one out.")
        if options:
            names = ", ".join(map(str, options))
            self.note(f"the evaluated scenario holds, so a wrapper's reset options were ignored: {names}")
        if assigned is not self.simulator.scenario:
            self.note("the evaluated scenario holds, so the scenario that a wrapper assigned was ignored")
