"""What is pinned of release efdf74f, under which `python second_release.py FOLDER` wrote the stored files."""

import hashlib
import json
import os
import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

import agents
import edge_env
from baselines import packed
from edge_bench import evaluate
from edge_bench.cli import main
from edge_env import Problem, load_profile, load_scenario, observe_network

TIMES = np.arange(600) / 150
EVERYTHING = {
    "arrival_rate": 60,
    "servers": [{"position": (100, 100)}, {"position": (300, 100), "gpu_speed": 0.3, "band_hz": 5e6}],
    "area": (400, 200),
    "models": [{"profile": "tx2"}, {"profile": "five-exits", "deadline": (0.5, 1.2)}],
    "splits": [{"blocks": 1, "feature_bits": 30_000, "device_seconds": 0.4}],
    "gpu_speed": 0.4,
    "noma_level_db": -8,
    "antennas": 3,
    "streams": 2,
    "fading_correlation": 0.7,
    "shadowing_db": 4,
    "compute_jitter": 0.2,
    "burst_factors": (0.5, 2),
}
SCENARIOS = {
    **{name: {"scenario": name} for name in ("busy", "three-cells", "two-models", "split", "mimo", "noma")},
    "jitter": {"scenario": "busy", "compute_jitter": 0.25, "margin": 0.1, "slot_overhead": 0.02},
    "no-carry-over": {"scenario": "busy", "carry_over": False, "capacity": 30, "compute_slot": 0.3},
    "requests": {"scenario": "paper", "trace": {"time_s": TIMES, "deadline_s": 0.5 + TIMES % 1, "bits": 9e3 * TIMES}},
    "counts": {"scenario": "paper", "trace": {"time_s": range(5), "requests": [90, 200, 10, 150, 170]}},
    "channel-log": {"scenario": "narrow-uplink", "snr_log": {"snr_db": -10 + 6 * np.sin(np.arange(50))}},
    "everything": {"scenario": "paper", **EVERYTHING},
}
MODES = [("scores", "rows"), ("values", "flat"), ("weights", "summary")]
POLICIES = ["tree-search", "best-shelf", "fifo", "static-batch,size=8,timeout=0.05", "nexus", "packed", "learned"]
POLICIES += ["least-loaded", "clipper", "hindsight-bound"]


def act_and_watch(env, steps):
    """Fixed actions. Gives the counts exactly, and observations as a sum, whose last digits depend on the machine."""
    digest = hashlib.sha256()
    total = 0.0
    for step in range(steps):
        action = (np.arange(env.action_space.low.size) * 7 + step) % 11 / 5 - 1
        observation, _, _, truncated, info = env.step(action.reshape(env.action_space.shape))
        counts = [np.asarray(info[name]).tolist() for name in ("completed", "expired", "overflowed")]
        digest.update(json.dumps(counts).encode())
        total += observation.sum(dtype=float)
        if truncated is True:
            env.reset()
    return {"counts": digest.hexdigest()[:16], "observed": total}


def fingerprint_of_steps(scenario, action, observation):
    env = gym.make("EdgeNetwork-v0", action=action, observation=observation, **SCENARIOS[scenario])
    env.reset(seed=0)
    return act_and_watch(env, 30)


def fingerprint_of_policies(scenario):
    keys = dict(SCENARIOS[scenario])
    evaluation = evaluate(load_scenario(keys.pop("scenario"), epochs=25, **keys), POLICIES, 1)
    found = {}
    for result in evaluation.results:
        [outcome] = result.outcomes
        busy = np.nan_to_num([outcome.band_seconds, outcome.gpu_seconds]).tolist()
        counts = [outcome.generated, outcome.completed, outcome.overflowed, outcome.late]
        found[result.policy] = [*counts, float(np.nansum(outcome.latency)), *busy]
    return found


def all_of(problem):
    """Every column of a problem, and what is made of it."""
    columns = ("bandwidth", "budget", "slack", "exit", "id", "waited", "mean_bandwidth", "task", "home")
    found = {name: getattr(problem, name).tolist() for name in (*columns, "server", "band", "entry")}
    found["constants"] = [problem.slot, problem.compute_slot, problem.fading_correlation, problem.arrival_rate]
    found["observed"] = observe_network(problem).sum(axis=0, dtype=float).tolist()
    found["packed"] = packed(problem).tolist()
    return found


def scores_of(model, env):
    observation = torch.from_numpy(env.reset(seed=0)[0])[None]
    return model.policy(observation, deterministic=True)[0].ravel().tolist()


def set_policy_env():
    return gym.make("EdgeNetwork-v0", action="values", arrival_rate=30)


def _environments_in_mid_episode():
    counts = {"trace": SCENARIOS["counts"]["trace"], "arrival_rate": 30}
    made = {
        "single": gym.make("EdgeInference-v0", scenario="slow-fading", arrival_rate=30, epochs=9, details=True),
        "network": gym.make("EdgeNetwork-v0", scenario=EVERYTHING, arrival_rate=20, action="values", epochs=9),
        "replaying": gym.make("EdgeInference-v0", epochs=9, **counts),
        "vector": gym.make_vec("EdgeInferenceCompact-v0", 2, arrival_rate=40, gpu_speed=0.3, epochs=9),
    }
    for env in made.values():
        env.reset(seed=1)
        act_and_watch(env, 5)
    return made


def _write_objects():
    expected = {}
    environments = _environments_in_mid_episode()
    by_hand = {"bandwidth": [0.5, 0.2, 0.6], "budget": [0.2] * 3, "exit": [1, 3, 2], "task": [1, 0, 1]}
    problems = {
        "problem": environments["network"].unwrapped.problem,
        "problem-by-hand": Problem(
            **by_hand, server=[0, 1, 1], slack=[1] * 3, slot=0.25, profile=load_profile("tx2"), arrival_rate=9
        ),
    }
    for name, problem in problems.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(problem))
        expected[name] = all_of(problem)
    for name, env in environments.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(env))
        expected[name] = act_and_watch(env, 12)

    servers = edge_env.parallel_env(arrival_rate=30, epochs=9)
    servers.reset(seed=1)
    Path("servers.pickle").write_bytes(pickle.dumps(servers))
    expected["servers"] = act_and_watch(servers.env, 12)

    Path("spec.json").write_text(environments["network"].spec.to_json())
    env = gym.make(environments["network"].spec)
    env.reset(seed=3)
    expected["spec"] = act_and_watch(env, 12)

    evaluation = evaluate(load_scenario("two-models", epochs=5), ["learned", "fifo"], 2)
    Path("evaluation.pickle").write_bytes(pickle.dumps(evaluation))
    expected["evaluation"] = evaluation.to_dict()["results"]
    Path("learned.pickle").write_bytes(pickle.dumps(agents.load("general")))
    expected["learned"] = agents.load("general")(problems["problem"]).tolist()

    small = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "learning_rate": 0.05, "seed": 0}
    model = PPO(agents.SetPolicy, set_policy_env(), policy_kwargs={"width": 4}, **small).learn(64)
    model.save("set-policy.zip")
    expected["set-policy"] = scores_of(model, set_policy_env())
    envs = agents.make_vec_env("EdgeInferenceCompact-v0", 1)
    PPO("MlpPolicy", envs, policy_kwargs={"net_arch": [4]}, **small).learn(64).save("compact.zip")
    Path("expected.json").write_text(json.dumps(expected))


def _write_files():
    quick = ["--option=envs=8", "--option=width=4", "--option=validation_epochs=5", "--option=rollout_steps=8"]
    main(["train", "--scenario=noma", "--steps=64", *quick, "--out=run"])
    worlds = ["--scenario=busy", "--epochs=20", "--seeds=2", "--set=compute_jitter=0.1"]
    policies = ["--policy=run", "--policy=compact.zip,trust=true", "--policy=learned"]
    main(["evaluate", *worlds, *policies, "--json=results.json"])
    main(["sweep", *worlds, "--policy=packed", "--jobs=1", "--out=sweep"])


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    steps = {f"{name} {mode[0]}": fingerprint_of_steps(name, *mode) for name in SCENARIOS for mode in MODES}
    policies = {name: fingerprint_of_policies(name) for name in SCENARIOS}
    Path("fingerprints.json").write_text(json.dumps({"steps": steps, "policies": policies}))
    _write_objects()
    _write_files()
