"""A network as a PettingZoo environment, with an agent for each server."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv

from edge_env.checks.errors import InputError
from edge_env.envs import interface
from edge_env.envs.single import EdgeNetworkEnv
from edge_env.scenarios.presets import ScenarioLike


class ServersEnv(ParallelEnv):
    """A network in which each server is an agent, which sees and scores its own offers.

    A task goes to the server that scores it highest, among those that have room for it. The agents are named
    `server_0`, `server_1` and so on.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario`, or a dict of scenario keys.
        reward: With "own", each agent gets the tasks that its server completed. With "completed", "missed" or
            "scaled", each gets the whole network's reward.
        **keys: Further arguments of `EdgeNetworkEnv`, and scenario keys. The observation must be "rows", and the
            action "scores" or "values".
    """

    metadata = interface.METADATA | {"name": "edge_network_v0"}

    def __init__(self, scenario: ScenarioLike, *, reward: str = "completed", **keys: Any) -> None:
        self._is_selfish = reward == "own"
        if self._is_selfish:
            reward = "completed"
        self.env = EdgeNetworkEnv(scenario, reward=reward, **keys)
        if self.env.modes.action == "weights" or self.env.modes.observation != "rows":
            raise InputError('agents that are servers need observation="rows", and action="scores" or "values".')
        self.possible_agents = [f"server_{server}" for server in range(self.env.scenario.server_count)]
        self.agents: list[str] = []
        self.render_mode = self.env.render_mode
        self.state_space = self.env.observation_space
        self.observation_spaces = self._split_space(self.env.observation_space)
        self.action_spaces = self._split_space(self.env.action_space)

    def observation_space(self, agent: str) -> spaces.Box:
        """Say what an agent sees.

        Args:
            agent: Its name.

        Returns:
            A box with a row of features for each task and each of its server's routes.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        """Say how an agent acts.

        Args:
            agent: Its name.

        Returns:
            A box with a score or a value for each task and each of its server's routes.
        """
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        """Start a new world, and form its first queue.

        Args:
            seed: Fixes the world's tasks and channels, whatever the agents do.
            options: Scenario keys to change, or a whole `scenario`. They stay changed in later episodes.

        Returns:
            The observations and the infos, each by agent. Every agent's info is the whole network's.
        """
        self._state, info = self.env.reset(seed=seed, options=options)
        self.agents = self.possible_agents.copy()
        return self._split(self._state), {agent: info.copy() for agent in self.agents}

    def step(self, actions: dict[str, np.ndarray]) -> tuple[dict, dict, dict, dict, dict]:
        """Serve a batch on every server, and advance by one epoch.

        Args:
            actions: For each agent, an array of its action space's shape.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by agent. No agent terminates, and
            all are truncated together.
        """
        agents = self.agents
        self._state, team_reward, _, truncated, info = self.env.step(self._joined(actions))
        if self._is_selfish:
            rewards = dict(zip(agents, self._completed_by_server(), strict=True))
        else:
            rewards = dict.fromkeys(agents, team_reward)
        if truncated:
            self.agents = []
        terminations = dict.fromkeys(agents, False)
        truncations = dict.fromkeys(agents, truncated)
        infos = {agent: info.copy() for agent in agents}
        return self._split(self._state), rewards, terminations, truncations, infos

    def state(self) -> np.ndarray:
        """Give what all the agents see together, as for a centralised critic.

        Returns:
            A copy of the whole network's observation.
        """
        return self._state.copy()

    def render(self) -> Any:
        """Show the latest decision.

        Returns:
            An RGB array with `render_mode="rgb_array"`, a string with "ansi", and otherwise None.
        """
        return self.env.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        self.env.close()

    def _joined(self, actions: dict[str, np.ndarray]) -> np.ndarray:
        """The whole network's action, from a checked one of each agent."""
        if not self.agents:
            raise InputError("no episode is running. Call reset().")
        for agent in self.agents:
            shape = self.action_spaces[agent].shape
            if agent not in actions or np.shape(actions[agent]) != shape:
                raise InputError(f"{agent} needs an action of shape {shape}.")
        return np.hstack([actions[agent] for agent in self.agents])

    def _completed_by_server(self) -> list[float]:
        """How many tasks each server completed in time in the latest step."""
        simulator = self.env.simulator
        results = simulator.results(0)
        routes = results["row"] % simulator.routes
        servers = simulator.recipe.routes["server"][routes]
        is_in_time = ~np.isnan(results["latency"])
        completed = np.bincount(servers, weights=is_in_time, minlength=len(self.agents))
        return [float(count) for count in completed]

    def _split(self, whole: np.ndarray) -> dict[str, np.ndarray]:
        """Each agent's part of an array whose second axis is the routes, which go server by server."""
        parts = np.split(whole, len(self.possible_agents), axis=1)
        return {agent: part.copy() for agent, part in zip(self.possible_agents, parts, strict=True)}

    def _split_space(self, space: Any) -> dict[str, spaces.Box]:
        lows = self._split(space.low)
        highs = self._split(space.high)
        return {agent: spaces.Box(lows[agent], highs[agent], dtype=np.float32) for agent in self.possible_agents}


def layers_around_servers(env: Any) -> list[Any]:
    """List a PettingZoo environment's wrappers from the outermost inwards, and last the `ServersEnv` inside them.

    Args:
        env: What a user gave to an `Agent`.

    Returns:
        Those layers. SuperSuit puts turn-based ones between the parallel ones, and they are listed too.

    Raises:
        InputError: If it is not a parallel environment, or if its wrappers do not lead to ours.
    """
    if not isinstance(env, ParallelEnv):
        raise InputError(
            f"an Agent's servers act together, so it cannot play through a {type(env).__name__}. Give it the parallel "
            "environment: pettingzoo.utils.aec_to_parallel(env) makes one of a turn-based one."
        )
    layers: list[Any] = [env]
    while not isinstance(layers[-1], ServersEnv):
        attributes = vars(layers[-1])
        inner = attributes.get("aec_env", attributes.get("env"))
        if not isinstance(inner, ParallelEnv | AECEnv):
            raise InputError(
                f"an Agent cannot play through a {type(layers[-1]).__name__}. Give it edge_env.parallel_env(...), "
                "in wrappers that keep it as their attribute env, as PettingZoo's BaseParallelWrapper does."
            )
        layers.append(inner)
    return layers
