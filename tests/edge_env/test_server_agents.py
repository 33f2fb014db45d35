"""Agents that are servers are scored as they really act, or are refused with the way out."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper, aec_to_parallel, parallel_to_aec
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

import edge_env
from baselines import packed
from edge_bench import evaluate
from edge_env import Agent, InputError, load_scenario, parallel_env, run

CELLS = load_scenario("three-cells", epochs=12)


def best_channel(observations):
    return {server: -rows[..., 1] / 3 for server, rows in observations.items()}


class Delayed(BaseParallelWrapper):
    """Plays each action one epoch late."""

    def reset(self, seed=None, options=None):
        self.pending = [{server: np.zeros(self.action_space(server).shape) for server in self.possible_agents}]
        return super().reset(seed, options)

    def step(self, actions):
        self.pending.append(actions)
        return super().step(self.pending.pop(0))


class Muted(BaseWrapper):
    """A turn-based wrapper, under which server 1 declines everything."""

    def step(self, action):
        if self.agent_selection == "server_1" and action is not None:
            action = np.full_like(action, -1)
        super().step(action)


def test_servers_score_as_the_same_rule_does_on_the_whole_network():
    whole = run(Agent(lambda rows: -rows[..., 1] / 3, gym.make("EdgeNetwork-v0")), CELLS, 3)
    servers = run(Agent(best_channel, parallel_env(reward="own", epochs=2)), CELLS, 3)
    assert np.array_equal(servers.latency, whole.latency, equal_nan=True)


def test_with_values_the_packer_coordinates():
    idle = Agent(lambda seen: {name: 0 * rows[..., 0] for name, rows in seen.items()}, parallel_env(action="values"))
    assert run(idle, CELLS, 0).completed == run(packed, CELLS, 0).completed


def test_wrappers_are_played_and_put_back():
    env, twin = (Delayed(aec_to_parallel(Muted(parallel_to_aec(parallel_env(CELLS, details=True))))) for _ in range(2))
    observations, _ = env.reset(seed=5)
    twin.reset(seed=5)
    actions = best_channel(observations)
    env.step(actions)
    twin.step(actions)

    outcome = run(Agent(best_channel, env), CELLS, 0)

    assert set(outcome.route) == {-1, 0, 2}
    assert data_equivalence(env.step(actions), twin.step(actions), exact=True)
    observations, _ = twin.reset(seed=0)
    while twin.agents:
        observations, *_, infos = twin.step(best_channel(observations))
        info = infos["server_0"]
        assert info["latency"] == tuple(outcome.latency[list(info["served"])])


def test_what_cannot_be_played_is_refused_with_the_way_out():
    class Hiding(ParallelEnv):
        def __init__(self):
            self.inner = parallel_env()

    with pytest.raises(InputError, match="aec_to_parallel"):
        Agent(best_channel, parallel_to_aec(parallel_env()))
    with pytest.raises(InputError, match=r"through a Hiding.*attribute env"):
        Agent(best_channel, Hiding())
    with pytest.raises(InputError, match="must return a dict"):
        run(Agent(lambda _: np.zeros(3), parallel_env()), CELLS, 0)
    with pytest.raises(InputError, match="has 1 servers, and the agent's environment has 3"):
        run(Agent(best_channel, parallel_env()), load_scenario("split", epochs=2), 0)


def test_the_refusal_of_a_supersuit_model_gives_two_lines_that_work():
    env = parallel_env(capacity=8)
    one_server = gym.make("EdgeNetwork-v0", scenario="paper", capacity=8)
    stand_in = type("ConcatVecEnv", (DummyVecEnv,), {"__module__": "supersuit.vector.concat_vec_env"})
    model = PPO("MlpPolicy", stand_in([lambda: one_server]), seed=0)
    with pytest.raises(InputError, match="SuperSuit") as refusal:
        evaluate(CELLS, {"shared": model}, 1)
    names = {"model": model, "env": env, "edge_env": edge_env}
    exec("\n".join(str(refusal.value).splitlines()[-2:]), names)
    assert run(names["agent"], CELLS, 0).completed > 0
