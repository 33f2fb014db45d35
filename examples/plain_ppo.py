"""PPO in one file of plain torch, on the native vector environment. Pass a number of steps, such as 200000."""

import sys
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Distribution, Independent, Normal

import edge_bench
import edge_env

STEPS = int(sys.argv[1]) if sys.argv[1:] else 4096
ENVS = 64  # worlds that are played at once
ROLLOUT = 32  # steps in each of them between two updates
PASSES = 4  # over a rollout, in one update
MINIBATCHES = 4  # in one pass
GAMMA = 0.9  # the discount
LAMBDA = 0.95  # of generalised advantage estimation
CLIP = 0.2  # the change in an action's probability beyond which an update gains nothing
LEARNING_RATE = 2e-3


class ActorCritic:
    """A Gaussian policy and a value function, each with two hidden layers."""

    def __init__(self, inputs: int, outputs: int) -> None:
        self.actor = network(inputs, outputs)
        self.critic = network(inputs, 1)
        self.log_std = nn.Parameter(torch.full((outputs,), -0.5))
        self.parameters = [*self.actor.parameters(), *self.critic.parameters(), self.log_std]

    def policy(self, observations: Tensor) -> Distribution:
        return Independent(Normal(self.actor(observations), self.log_std.exp()), 1)

    def value(self, observations: Tensor) -> Tensor:
        return self.critic(observations)[:, 0]

    def best_action(self, observation: np.ndarray) -> np.ndarray:
        return self.actor(torch.from_numpy(observation)).detach().numpy()


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs))


class Rollout(NamedTuple):
    """What was played, with a row for each step of each world."""

    observations: Tensor
    actions: Tensor
    advantages: Tensor


@torch.no_grad()
def play(model: ActorCritic, envs: gym.vector.VectorEnv, observation: Tensor) -> tuple[Rollout, Tensor]:
    """Play on from an observation of all worlds. Returns the rollout, and the observation at its end."""
    steps = []
    for _ in range(ROLLOUT):
        action = model.policy(observation).sample()
        next_observation, reward, _, truncated, info = envs.step(action.numpy())
        # Episodes are only ever cut short, and all at once. So the value of their last observation still counts.
        reached = np.stack(info["final_obs"]) if truncated.all() else next_observation
        change_in_value = GAMMA * model.value(torch.from_numpy(reached)) - model.value(observation)
        td_error = torch.from_numpy(reward).float() + change_in_value
        steps.append((observation, action, td_error, torch.from_numpy(~truncated)))
        observation = torch.from_numpy(next_observation)

    observations, actions, td_errors, goes_on = map(torch.stack, zip(*steps, strict=True))
    advantages = td_errors.clone()
    for step in reversed(range(ROLLOUT - 1)):
        advantages[step] += GAMMA * LAMBDA * goes_on[step] * advantages[step + 1]
    return Rollout(observations.flatten(0, 1), actions.flatten(0, 1), advantages.flatten(0, 1)), observation


def update(model: ActorCritic, optimizer: torch.optim.Optimizer, rollout: Rollout) -> None:
    """Improve the policy by PPO's clipped objective, and the value function by its squared error."""
    observations, actions, advantages = rollout
    with torch.no_grad():
        returns = model.value(observations) + advantages
        old_log_probs = model.policy(observations).log_prob(actions)
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)

    for _ in range(PASSES):
        for rows in torch.randperm(len(observations)).chunk(MINIBATCHES):
            log_probs = model.policy(observations[rows]).log_prob(actions[rows])
            ratio = (log_probs - old_log_probs[rows]).exp()
            gain = torch.min(ratio * advantages[rows], ratio.clamp(1 - CLIP, 1 + CLIP) * advantages[rows])
            value_error = model.value(observations[rows]) - returns[rows]
            loss = 0.5 * value_error.square().mean() - gain.mean()
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(model.parameters, 0.5)
            optimizer.step()


torch.manual_seed(0)
torch.set_num_threads(1)
envs = gym.make_vec("EdgeInferenceCompact-v0", ENVS, scenario="busy", autoreset_mode="same-step")
model = ActorCritic(inputs=envs.single_observation_space.shape[0], outputs=envs.single_action_space.shape[0])
optimizer = torch.optim.Adam(model.parameters, LEARNING_RATE)

first_observation, _ = envs.reset(seed=0)
observation = torch.from_numpy(first_observation)
for _ in range(STEPS // (ENVS * ROLLOUT)):
    rollout, observation = play(model, envs, observation)
    update(model, optimizer, rollout)

agent = edge_env.Agent(model.best_action, envs)
print(edge_bench.evaluate(edge_env.load_scenario("busy", epochs=200), {"plain PPO": agent, "oracle": "tree-search"}))
