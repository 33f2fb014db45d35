"""What release efdf74f wrote still opens, and its scenarios and modes play as they did."""

import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import pytest
import second_release as pinned
from gymnasium.envs.registration import EnvSpec
from stable_baselines3 import PPO

from edge_bench import evaluate
from edge_bench.running.store import Store
from edge_env import Scenario

STORED = Path(__file__).parents[1] / "data/stored/efdf74f"
FINGERPRINTS = json.loads((STORED / "fingerprints.json").read_text())
EXPECTED = json.loads((STORED / "expected.json").read_text())


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def close_to(watched):
    return watched | {"observed": pytest.approx(watched["observed"], rel=1e-6, abs=1e-3)}


@pytest.mark.parametrize("scenario", pinned.SCENARIOS)
@pytest.mark.parametrize(("action", "observation"), pinned.MODES)
def test_each_mode_steps_as_it_did(scenario, action, observation):
    expected = FINGERPRINTS["steps"][f"{scenario} {action}"]
    assert pinned.fingerprint_of_steps(scenario, action, observation) == close_to(expected)


@pytest.mark.parametrize("scenario", pinned.SCENARIOS)
def test_each_policy_completes_the_same_tasks(scenario):
    expected = FINGERPRINTS["policies"][scenario]
    assert pinned.fingerprint_of_policies(scenario) == {name: pytest.approx(own) for name, own in expected.items()}


@pytest.mark.parametrize("name", ["problem", "problem-by-hand"])
def test_a_problem_holds_the_same_offers(name):
    expected = EXPECTED[name]
    assert pinned.all_of(unpickled(name)) == expected | {"observed": pytest.approx(expected["observed"], abs=1e-3)}


@pytest.mark.parametrize("name", ["single", "network", "replaying", "vector"])
def test_an_environment_goes_on_from_the_middle_of_its_episode_into_the_next(name):
    assert pinned.act_and_watch(unpickled(name), 12) == close_to(EXPECTED[name])


def test_a_pettingzoo_environment_goes_on_too():
    servers = unpickled("servers")
    assert pinned.act_and_watch(servers.env, 12) == close_to(EXPECTED["servers"])
    assert servers.step({agent: servers.action_space(agent).high for agent in servers.agents})[1]["server_0"] > 0


def test_a_spec_makes_the_same_environment():
    env = gym.make(EnvSpec.from_json((STORED / "spec.json").read_text()))
    env.reset(seed=3)
    assert pinned.act_and_watch(env, 12) == close_to(EXPECTED["spec"])


def test_an_evaluation_and_a_learned_scheduler_give_what_they_gave():
    evaluation = unpickled("evaluation")
    for old, new in zip(EXPECTED["evaluation"], evaluation.to_dict()["results"], strict=True):
        assert {key: new[key] for key in ("policy", "per_seed")} == {key: old[key] for key in ("policy", "per_seed")}
    assert "learned" in str(evaluation)
    assert unpickled("learned")(unpickled("problem")).tolist() == EXPECTED["learned"]


def test_a_model_with_the_set_policy_acts_alike_and_trains_on():
    model = PPO.load(STORED / "set-policy.zip", pinned.set_policy_env())
    assert pinned.scores_of(model, pinned.set_policy_env()) == pytest.approx(EXPECTED["set-policy"], abs=1e-5)
    assert model.learn(32, reset_num_timesteps=False).num_timesteps == 96


def test_a_run_and_a_stock_model_give_the_stored_results_again(monkeypatch):
    monkeypatch.chdir(STORED)
    stored = json.loads(Path("results.json").read_text())
    policies = [result["policy"] for result in stored["results"]]
    again = evaluate(Scenario(**stored["scenario"]), policies, stored["seeds"]).to_dict()
    assert again.keys() >= stored.keys()
    for old, new in zip(stored["results"], again["results"], strict=True):
        assert new.keys() >= old.keys()
        assert new["per_seed"] == pytest.approx(old["per_seed"], abs=0.005)


def test_a_run_resumes(cli):
    shutil.copytree(STORED / "run", "run")
    status, words, _ = cli("train", "--out=run", "--resume", "--steps=128")
    assert (status, "128 steps" in words) == (0, True)


def test_a_sweep_opens_whole():
    cells = sorted(Store(STORED / "sweep"), key=lambda cell: cell["job"]["seed"])
    [result] = evaluate(Scenario(**cells[0]["job"]["scenario"]), ["packed"], 2).results
    assert [cell["result"]["completed"] for cell in cells] == result.counts("completed").tolist()
