"""A network as a PettingZoo environment, with an agent for each server."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from edge_env.checks.errors import InputError
from edge_env.envs import interface
from edge_env.envs.single import EdgeNetworkEnv
from edge_env.scenarios.presets import ScenarioLike


class ServersEnv(ParallelEnv):
    """Each agent sees and scores its own server's offers. A task goes to the highest score that has room for it."""

    metadata = interface.METADATA | {"name": "edge_network_v0"}

    def __init__(self, scenario: ScenarioLike, *, reward: str = "completed", **keys: Any) -> None:
        self._is_selfish = reward == "own"
        self.env = EdgeNetworkEnv(scenario, reward="completed" if self._is_selfish else reward, **keys)
        if self.env.modes.action == "weights" or self.env.modes.observation != "rows":
            raise InputError('agents that are servers need observation="rows", and action="scores" or "values".')
        self.possible_agents = [f"server_{server}" for server in range(self.env.scenario.route_shape[0])]
        self.agents: list[str] = []
        self.render_mode, self.state_space = self.env.render_mode, self.env.observation_space
        self.observation_spaces, self.action_spaces = map(self._parts, (self.state_space, self.env.action_space))

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        self._state, info = self.env.reset(seed=seed, options=options)
        self.agents = self.possible_agents.copy()
        return self._split(self._state), {agent: info.copy() for agent in self.agents}

    def step(self, actions: dict[str, np.ndarray]) -> tuple[dict, dict, dict, dict, dict]:
        agents, simulator = self.agents, self.env.simulator
        if not agents:
            raise InputError("no episode is running. Call reset().")
        if wrong := [a for a in agents if a not in actions or np.shape(actions[a]) != self.action_spaces[a].shape]:
            raise InputError(f"{wrong[0]} needs an action of shape {self.action_spaces[wrong[0]].shape}.")
        self._state, reward, _, truncated, info = self.env.step(np.hstack([actions[agent] for agent in agents]))
        rewards = dict.fromkeys(agents, reward)
        if self._is_selfish:
            results = simulator.results(0)
            servers = simulator.recipe.routes["server"][results["row"] % simulator.routes]
            completed = np.bincount(servers, ~np.isnan(results["latency"]), len(agents))
            rewards = dict(zip(agents, map(float, completed), strict=True))
        self.agents = [] if truncated else agents
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, truncated)
        return self._split(self._state), rewards, *ends, {agent: info.copy() for agent in agents}

    def state(self) -> np.ndarray:
        return self._state.copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _split(self, whole: np.ndarray) -> dict[str, np.ndarray]:
        parts = np.split(whole, len(self.possible_agents), axis=1)
        return {agent: part.copy() for agent, part in zip(self.possible_agents, parts, strict=True)}

    def _parts(self, space: Any) -> dict[str, spaces.Box]:
        highs = self._split(space.high)
        return {agent: spaces.Box(low, highs[agent], dtype=np.float32) for agent, low in self._split(space.low).items()}
