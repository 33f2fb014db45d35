"""PPO in one file of plain torch, on the native vector environment. Pass a number of steps, such as 200000."""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import edge_bench
import edge_env

STEPS = int(sys.argv[1]) if sys.argv[1:] else 4096
ENVS, ROLLOUT, PASSES, MINIBATCHES = 64, 32, 4, 4
GAMMA, LAMBDA, CLIP, RATE = 0.9, 0.95, 0.2, 2e-3


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs))


torch.manual_seed(0)
torch.set_num_threads(1)
envs = gym.make_vec("EdgeInferenceCompact-v0", ENVS, scenario="busy", autoreset_mode="same-step")
(inputs,), (outputs,) = envs.single_observation_space.shape, envs.single_action_space.shape
actor, critic, log_std = network(inputs, outputs), network(inputs, 1), nn.Parameter(torch.full((outputs,), -0.5))
parameters = [*actor.parameters(), *critic.parameters(), log_std]
optimizer = torch.optim.Adam(parameters, RATE)


def policy(observations: torch.Tensor) -> torch.distributions.Distribution:
    return torch.distributions.Independent(torch.distributions.Normal(actor(observations), log_std.exp()), 1)


now = torch.from_numpy(envs.reset(seed=0)[0])
for _ in range(STEPS // (ENVS * ROLLOUT)):
    played = []
    with torch.no_grad():
        for _ in range(ROLLOUT):
            action = policy(now).sample()
            after, reward, _, truncated, info = envs.step(action.numpy())
            # Episodes are only ever cut short, so the value of their last observation still counts.
            last = np.stack(info["final_obs"]) if truncated.all() else after
            surprise = torch.from_numpy(reward).float() + (GAMMA * critic(torch.from_numpy(last)) - critic(now))[:, 0]
            played.append((now, action, surprise, torch.from_numpy(~truncated)))
            now = torch.from_numpy(after)
        seen, actions, advantages, goes_on = map(torch.stack, zip(*played, strict=True))
        for step in reversed(range(ROLLOUT - 1)):
            advantages[step] += GAMMA * LAMBDA * goes_on[step] * advantages[step + 1]
        seen, actions, advantages = (tensor.flatten(0, 1) for tensor in (seen, actions, advantages))
        returns, old = critic(seen)[:, 0] + advantages, policy(seen).log_prob(actions)
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)

    for _ in range(PASSES):
        for part in torch.randperm(len(seen)).chunk(MINIBATCHES):
            ratio = (policy(seen[part]).log_prob(actions[part]) - old[part]).exp()
            gain = torch.min(ratio * advantages[part], ratio.clamp(1 - CLIP, 1 + CLIP) * advantages[part])
            error = critic(seen[part])[:, 0] - returns[part]
            optimizer.zero_grad()
            (0.5 * error.square().mean() - gain.mean()).backward()
            nn.utils.clip_grad_norm_(parameters, 0.5)
            optimizer.step()

agent = edge_env.Agent(lambda observation: actor(torch.from_numpy(observation)).detach().numpy(), envs)
print(edge_bench.evaluate(edge_env.load_scenario("busy", epochs=200), {"plain PPO": agent, "oracle": "tree-search"}))
