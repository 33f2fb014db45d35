"""What users stored keeps opening, and a registered id keeps its behaviour.

The files in data/stored were written by a release, the first being e11a6a3.
They are never rewritten: a new format adds its own.
"""

import hashlib
import json
import shutil
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from edge_bench import evaluate
from edge_bench.running.store import Store
from edge_env import Scenario, load_scenario

STORED = Path(__file__).parents[1] / "data/stored"
FINGERPRINTS = [json.loads(path.read_text()) for path in STORED.glob("fingerprints*.json")]


def pinned(name):
    """The fingerprint of an id or of the suite, from whichever release added it."""
    [found] = [every[name] for every in FINGERPRINTS if name in every]
    return found


def fingerprint(env_id):
    """Counts exactly, and observations as sums, whose last digits may differ between machines."""
    env, digest, sums = gym.make(env_id), hashlib.sha256(), 0
    env.reset(seed=0)
    for step in range(200):
        scores = (np.arange(env.action_space.shape[0]) * 7 + step) % 11 / 5 - 1
        observation, *rest = env.step(scores)
        digest.update(json.dumps(rest).encode())
        sums += observation.sum(axis=0, dtype=float)
    return {"shape": list(observation.shape), "steps": digest.hexdigest()[:16], "sums": sums.round(3).tolist()}


@pytest.mark.parametrize("env_id", [env_id for env_id in gym.registry if env_id.startswith("EdgeInference-")])
def test_a_change_of_dynamics_needs_a_new_id(env_id):
    expected = pinned(env_id)
    assert fingerprint(env_id) == expected | {"sums": pytest.approx(expected["sums"], abs=0.01)}


def fingerprint_in_any_mode(env_id):
    env, digest, sums = gym.make(env_id), hashlib.sha256(), 0
    env.reset(seed=0)
    for step in range(50):
        action = (np.arange(env.action_space.low.size) * 7 + step) % 11 / 5 - 1
        observation, _, _, _, info = env.step(action.reshape(env.action_space.shape))
        digest.update(json.dumps(info).encode())
        sums += observation.reshape(-1, observation.shape[-1]).sum(axis=0, dtype=float)
    return {"shape": list(observation.shape), "steps": digest.hexdigest()[:16], "sums": sums.round(3).tolist()}


LATER_IDS = [env_id for env_id in gym.registry if env_id.startswith("Edge") and not env_id.startswith("EdgeInference-")]


@pytest.mark.parametrize("env_id", LATER_IDS)
def test_the_same_holds_for_the_compact_and_the_network_ids(env_id):
    expected = pinned(env_id)
    assert fingerprint_in_any_mode(env_id) == expected | {"sums": pytest.approx(expected["sums"], abs=0.05)}


def test_a_change_of_the_suite_needs_a_new_version():
    keys = json.dumps(tomllib.loads((STORED.parents[2] / "edge_bench/suites/v0.toml").read_text()))
    expected = pinned("suite v0")
    assert hashlib.sha256(keys.encode()).hexdigest() == expected


def test_stored_results_and_runs_give_the_same_numbers_again(monkeypatch):
    monkeypatch.chdir(STORED)
    stored = json.loads(Path("results.json").read_text())
    policies = [result["policy"] for result in stored["results"]]
    again = evaluate(Scenario(**stored["scenario"]), policies, stored["seeds"]).to_dict()
    assert again.keys() >= stored.keys()
    for old, new in zip(stored["results"], again["results"], strict=True):
        assert new.keys() >= old.keys()
        assert new["per_seed"] == pytest.approx(old["per_seed"], abs=0.005)


@pytest.mark.parametrize("name", ["run", "run-sac", "run-maskable"])
def test_a_stored_run_resumes(cli, name):
    shutil.copytree(STORED / name, "run")
    status, words, _ = cli("train", "--out=run", "--resume", "--steps=128")
    assert (status, "128 steps" in words) == (0, True)


def test_a_stored_sweep_opens_whole():
    cells = sorted(Store(STORED / "sweep"), key=lambda cell: cell["job"]["seed"])
    [result] = evaluate(Scenario(**cells[0]["job"]["scenario"]), ["tree-search"], 2).results
    assert [cell["result"]["completed"] for cell in cells] == result.counts("completed").tolist()


def test_a_stored_scenario_and_its_profile_load():
    scenario = load_scenario(STORED / "scenario.toml")
    assert (scenario.arrival_rate, scenario.deadline) == (130, (0.5, 1.5))
    assert scenario.latency.block_seconds[:, [0, -1]].tolist() == [[0.004, 0.1], [0.006, 0.16]]
