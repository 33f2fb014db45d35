"""Specs, pickles and a Stable-Baselines3 file, as release e11a6a3 wrote them, beside what that release made of them."""

import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec
from playing import play
from stable_baselines3 import PPO

from baselines import tree_search
from edge_env import InputError, Scenario, load_profile, load_scenario, observe, run

OBJECTS = Path(__file__).parents[1] / "data/stored/objects"
EXPECTED = json.loads((OBJECTS / "expected.json").read_text())


def unpickled(name):
    return pickle.loads((OBJECTS / f"{name}.pickle").read_bytes())


def test_a_spec_makes_the_same_environment():
    spec = EnvSpec.from_json((OBJECTS / "spec.json").read_text())
    env = gym.make(spec)
    env.reset(seed=3)
    np.testing.assert_allclose(play(env, 10), EXPECTED["spec"], atol=1e-3)
    assert gym.make_vec(spec, 2).unwrapped.scenario == env.unwrapped.scenario


@pytest.mark.parametrize("name", ["scenario-drawn", "scenario-files"])
def test_a_scenario_gives_the_same_counts_though_its_files_are_gone(name):
    scenario = unpickled(name)
    outcome = run(tree_search, scenario, 0)
    assert [outcome.generated, outcome.completed] == EXPECTED[name]
    assert scenario.model_dump().keys() == Scenario.model_fields.keys()


def test_a_scenario_equals_a_new_one_and_can_be_changed():
    new = load_scenario("slow-fading", epochs=30, profile=load_profile("t4"), gpu_speed=0.2)
    assert unpickled("scenario-drawn") == new
    assert unpickled("scenario-drawn").replace(slot=0.1) == new.replace(slot=0.1)


def test_a_problem_holds_the_same_tasks():
    problem, expected = unpickled("problem"), EXPECTED["problem"]
    for name in ("bandwidth", "budget", "slack", "exit"):
        assert getattr(problem, name).tolist() == expected[name]
    assert [list(column) for column in zip(*problem.rows.tolist(), strict=True)] == [
        expected[name] for name in ("bandwidth", "budget", "slack", "exit")
    ]
    assert tree_search(problem).tolist() == expected["chosen"]
    assert len(observe(problem)) == len(problem)


@pytest.mark.parametrize("name", ["single", "vector"])
def test_an_environment_goes_on_from_the_middle_of_its_episode_into_the_next(name):
    np.testing.assert_allclose(play(unpickled(name), 12), EXPECTED[name], atol=1e-3)


def test_a_model_with_the_set_policy_acts_alike_and_trains_on():
    env = gym.make("EdgeInference-v0", arrival_rate=20)
    model = PPO.load(OBJECTS / "set-policy.zip", env)
    scores, _, _ = model.policy(torch.from_numpy(env.reset(seed=0)[0])[None], deterministic=True)
    assert scores[0].tolist() == pytest.approx(EXPECTED["set-policy"], abs=1e-5)
    assert model.learn(64, reset_num_timesteps=False).num_timesteps == 192


def test_a_state_of_another_form_is_refused_and_not_misread():
    saved = (OBJECTS / "single.pickle").read_bytes()
    assert b"phase_end" in saved
    with pytest.raises(InputError, match="another form"):
        pickle.loads(saved.replace(b"phase_end", b"phase_len"))
