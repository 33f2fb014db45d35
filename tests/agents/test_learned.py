import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC, TD3
from strategies import problems, seeds

import agents
from agents.model.log_values import pack_by_logs
from baselines import Index, tree_search
from edge_bench import evaluate
from edge_env import InputError, LatencyProfile, Problem, Scenario, load_scenario, run
from edge_env.scenarios.presets import PRESETS

STUDIES = {"cameras", "failing_server", "fair_ppo"}  # tests/test_world_examples.py runs these in a short form.
EXAMPLES = sorted(path for path in (Path(__file__).parents[2] / "examples").glob("*.py") if path.stem not in STUDIES)


@pytest.mark.parametrize("name", PRESETS)
def test_the_shipped_weights_beat_tree_search(name):
    [result] = evaluate(load_scenario(name, epochs=300), ["learned"], seeds=4).results
    assert result.options == {"weights": "general" if name in ("cell-edge", "moving") else name}
    assert result.difference.low > 0


@pytest.mark.parametrize(
    "keys",
    [
        {"profile": "agx-orin", "arrival_rate": 250},
        {"slot": 0.1, "compute_slot": 0.15},
        {"deadline": (1, 20)},
        {"arrival_rate": 200},
        {
            "profile": "t4",
            "slot": 0.089,
            "arrival_rate": 2349,
            "deadline": (0.17, 0.223),
            "snr_db": 16,
            "feature_bits": 165,
        },
    ],
    ids=str,
)
def test_learned_keeps_up_where_it_was_not_trained_and_names_its_weights(keys):
    [result] = evaluate(load_scenario(**keys, epochs=200), ["learned"], seeds=2).results
    assert result.difference.value > -0.005
    assert result.options["weights"] == "general"


def test_learned_says_what_it_lacks():
    with pytest.raises(InputError, match="slack"):
        agents.load("busy")(Problem(bandwidth=[0.1], budget=[1], exit=[1], profile=LatencyProfile([[0.1]])))
    with pytest.raises(InputError, match="Did you mean 'busy'"):
        agents.load("bussy")


@given(problems(most=14), seeds)
def test_packing_gives_a_feasible_set_whatever_the_values(problem, seed):
    arrays = {name: getattr(problem, name) for name in ("bandwidth", "budget", "exit", "profile")}
    problem = Problem(**arrays, slack=problem.budget, slot=0.2)
    assert problem.is_feasible(
        pack_by_logs(problem, np.random.default_rng(seed).normal(0, 40, len(problem)).astype("f4"))
    )
    assert problem.is_feasible(agents.load("paper")(problem))


@pytest.mark.parametrize(("value", "expected"), [(1.9, [1, 2, 3]), (3.1, [0])])
def test_packing_shortens_the_batch_only_for_a_task_that_is_worth_it(value, expected):
    budget, profile = [1, 3, 3, 3], LatencyProfile([[1, 2, 3]])
    problem = Problem(bandwidth=[0.1] * 4, budget=budget, exit=[1] * 4, profile=profile, slack=budget, slot=3)
    assert sorted(pack_by_logs(problem, np.log([value, 1, 1, 1], dtype="f4"))) == expected


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("wrapper", [agents.IndexWeights, agents.PickOne])
@pytest.mark.parametrize("rate", [0.01, 400])
def test_the_wrappers_pass_the_checker_and_stay_in_their_spaces(wrapper, rate):
    env = wrapper(gym.make("EdgeInference-v0", arrival_rate=rate))
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(30))


def test_index_weights_plays_the_index_rule():
    env, weights = agents.IndexWeights(gym.make("EdgeInference-Busy-v0")), np.linspace(-1, 1, 8, dtype="f4")
    env.reset(seed=0)
    expected = len(Index(weights)(env.unwrapped.problem))
    assert env.step(weights)[1] == expected
    with pytest.raises(ValueError, match="weights"):
        env.step(weights * np.nan)


def test_masks_allow_exactly_the_tasks_that_fit_and_a_masked_action_closes_the_batch():
    env, picked = agents.PickOne(gym.make("EdgeInference-Busy-v0")), []
    env.reset(seed=0)
    problem = env.unwrapped.problem
    while fitting := [
        task for task in range(len(problem)) if task not in picked and problem.is_feasible([*picked, task])
    ]:
        assert np.flatnonzero(env.action_masks()).tolist() == [*fitting, env.action_space.n - 1]
        picked.append(fitting[-1])
        assert env.step(picked[-1])[1] == 0
    assert env.step(picked[0])[1] == len(picked)


def test_stock_algorithms_run_on_the_wrappers():
    def make(wrapper):
        return wrapper(gym.make("EdgeInference-v0", epochs=4))

    models = [
        *(
            algorithm("MlpPolicy", make(agents.IndexWeights), learning_starts=50, buffer_size=99)
            for algorithm in (SAC, TD3)
        ),
        PPO("MlpPolicy", make(agents.IndexWeights), n_steps=64),
        MaskablePPO("MlpPolicy", make(agents.PickOne), n_steps=256, n_epochs=1),
    ]
    assert all(model.learn(64).ep_info_buffer[0]["r"] > 0 for model in models)


def test_recorded_pairs_are_the_environments_own():
    observations, actions = agents.record(tree_search, load_scenario("busy", epochs=5), steps=12)
    env = gym.make("EdgeInference-Busy-v0")
    assert len(observations) == len(actions) == 12
    for observation, action in zip(observations, actions, strict=True):
        assert observation in env.observation_space
        assert action in env.action_space
        assert observation[action > 0, 0].all()
        assert 0.3 < observation[action > 0, 1].sum() <= 1 + 1e-6


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_and_prints_its_result(path, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert any(character.isdigit() for character in capsys.readouterr().out)


@pytest.mark.parametrize("name", ["run-sac", "run-maskable"])
def test_a_decision_takes_one_thread_and_leaves_the_users_setting(name):
    scheduler, seen, before = (
        agents.load(Path(__file__).parents[1] / "data/stored" / name),
        set(),
        torch.get_num_threads(),
    )
    torch.set_num_threads(2)
    try:
        with torch.nn.modules.module.register_module_forward_hook(lambda *_: seen.add(torch.get_num_threads())):
            run(scheduler, Scenario(epochs=2), 0)
        assert (seen, torch.get_num_threads()) == ({1}, 2)
    finally:
        torch.set_num_threads(before)
