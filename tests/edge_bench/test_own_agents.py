"""Other people's agents and folders."""

import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
from edge_bench import animate, evaluate
from edge_env import Agent, InputError, load_scenario, run

ID, COMPACT = "EdgeInference-v0", "EdgeInferenceCompact-v0"
QUICK = ("--epochs=8", "--seeds=2")


@pytest.fixture
def scenario(file):
    """Its arrivals end, so that stepping by hand meets just the evaluation's tasks. It has an idle spell."""
    times = np.random.default_rng(0).uniform(0, 4, 600)
    return load_scenario(trace=file("time_s\n" + "\n".join(map(str, times + 5 * (times > 2)))), capacity=300)


def by_hand(act, env):
    observation, completed = env.reset(seed=0)[0], 0
    for _ in range(60):
        observation, *_, info = env.step(act(observation))
        completed += info["completed"]
    return completed


def stacked(env):
    return wrappers.FlattenObservation(wrappers.FrameStackObservation(wrappers.NormalizeObservation(env), 3))


def test_an_agent_completes_what_it_does_by_hand_and_leaves_its_environment_alone(scenario):
    matrix = np.random.default_rng(0).normal(size=(7, 45))

    def act(observation):
        return np.tanh(matrix @ observation)

    trained = wrappers.RecordEpisodeStatistics(stacked(gym.make(COMPACT, scenario="busy", max_episode_steps=5)))
    trained.reset(seed=0)
    trained.step(np.zeros(7))
    statistics, queue = trained.get_wrapper_attr("obs_rms"), trained.unwrapped.problem.rows.tolist()
    own = stacked(gym.make(COMPACT, scenario=scenario, worlds="evaluation"))
    own.set_wrapper_attr("obs_rms", statistics)
    own.set_wrapper_attr("update_running_mean", False)
    count = statistics.count
    assert run(Agent(act, trained), scenario, 0).completed == by_hand(act, own)
    assert (statistics.count, trained.unwrapped.problem.rows.tolist()) == (count, queue)
    assert (trained.get_wrapper_attr("update_running_mean"), trained.episode_lengths) == (True, 1)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_vector_environments_wrappers_count_too(scenario, mode):
    def act(observation):
        return np.tanh(observation[:7] - observation[7:14])

    envs = wrappers.vector.NormalizeObservation(gym.make_vec(COMPACT, 3, mode))
    envs.reset(seed=0)
    scale = np.sqrt(envs.obs_rms.var + envs.epsilon)
    plain = gym.make(COMPACT, scenario=scenario, worlds="evaluation")
    expected = by_hand(lambda seen: act((seen - envs.obs_rms.mean) / scale), plain)
    assert run(Agent(act, envs), scenario, 0).completed == expected


def test_a_load_beyond_the_agents_spaces_is_counted_as_overflow():
    agent = Agent(lambda rows: -rows[:, 1] / 3, gym.make(ID, arrival_rate=5))
    evaluation = evaluate(load_scenario(arrival_rate=400, epochs=10), {"mine": agent}, 2)
    assert evaluation.results[0].counts("overflowed").all()
    assert "overflowed" in str(evaluation)


def test_a_model_plays_with_its_statistics_and_its_stack_from_memory(scenario):
    envs = VecFrameStack(VecNormalize(agents.make_vec_env(COMPACT, 2, scenario="busy")), 2)
    model = PPO("MlpPolicy", envs, n_steps=32, n_epochs=1, learning_rate=0.05, seed=0).learn(64)
    own = VecNormalize(DummyVecEnv([lambda: gym.make(COMPACT, scenario=scenario, worlds="evaluation")]), training=False)
    own.obs_rms = envs.obs_rms
    own = VecFrameStack(own, 2)
    own.seed(0)
    observations, completed = own.reset(), 0
    for _ in range(60):
        observations, *_, [info] = own.step(model.predict(observations, deterministic=True)[0])
        completed += info["completed"]
    evaluation = evaluate(scenario, {"<mine>": model, "oracle": "tree-search"}, 1)
    assert evaluation.results[0].outcomes[0].completed == completed
    assert evaluation.to_frame()["policy"].tolist() == ["<mine>", "oracle"]
    assert "<td>&lt;mine&gt;</td>" in evaluation._repr_html_()


@pytest.mark.parametrize(
    "build",
    [
        lambda: PPO("MlpPolicy", gym.make(COMPACT)),
        lambda: PPO("MlpPolicy", gym.make(ID, action="values", observation="flat")),
        lambda: PPO("MlpPolicy", gym.make(ID, action="weights")),
        lambda: PPO(agents.SetPolicy, agents.make_vec_env(ID, 2, action="values")),
        lambda: SAC("MlpPolicy", agents.IndexWeights(gym.make(ID)), buffer_size=9),
        lambda: MaskablePPO("MlpPolicy", agents.PickOne(gym.make(ID))),
    ],
)
def test_a_file_is_played_in_the_mode_that_it_was_trained_in(build, tmp_path):
    model = build()
    model.save(tmp_path / "model.zip")
    policies = [model, f"{tmp_path}/model.zip,trust=true", type(model).load(tmp_path / "model.zip")]
    results = evaluate(load_scenario(epochs=6), policies, 1).results
    assert len({result.outcomes[0].latency.tobytes() for result in results}) == 1


def test_a_file_needs_trust_and_its_statistics_and_then_works_in_every_command(cli, refused):
    envs = VecNormalize(agents.make_vec_env(COMPACT, 2))
    model = PPO("MlpPolicy", envs, n_steps=32, n_epochs=1, learning_rate=0.05, seed=0).learn(64)
    model.save("model.zip")
    envs.save("statistics.pkl")
    assert "can run any code" in refused("evaluate", "--policy=model.zip")
    assert "normalize=FILE" in refused("evaluate", "--policy=model.zip,trust=true")
    policy = "--policy=model.zip,trust=true,normalize=statistics.pkl"
    expected = evaluate(load_scenario(epochs=8), [model], 2).results[0].completion.value
    assert f"{100 * expected:.2f}" in cli("evaluate", policy, *QUICK)[1]
    assert f"{100 * expected:.2f}" in cli("sweep", policy, *QUICK, "--out=out", "--jobs=1")[1]
    assert cli("plan", policy, *QUICK, "--target=0.9", "--jobs=1")[0] == 0
    assert "2 epochs" in cli("animate", policy, "--epochs=2", "--out=a.gif")[1]
    assert animate(load_scenario(epochs=3), model, "b.gif") == 3


def test_a_model_of_another_environment_is_refused(tmp_path):
    model = PPO("MlpPolicy", "CartPole-v1")
    model.save(tmp_path / "model.zip")
    for policy in (model, f"{tmp_path}/model.zip,trust=true"):
        with pytest.raises(InputError, match="edge_env"):
            evaluate("paper", [policy])


def their_folder():
    Path("agents").mkdir()
    Path("agents/count.py").write_text("MOST = 0")
    Path("agents/mine.py").write_text(
        "def schedule(problem):\n    from agents.count import MOST\n    return [0] * MOST"
    )
    Path("baselines.py").write_text("def best_channel(problem):\n    return []")


@pytest.mark.parametrize("name", ["baselines:best_channel", "agents.mine:schedule", "./baselines.py:best_channel"])
@pytest.mark.parametrize("command", [["evaluate"], ["sweep", "--out=out", "--jobs=1"]])
def test_their_modules_run_beside_ours_of_the_same_names(cli, name, command):
    their_folder()
    status, table, _ = cli(*command, *QUICK, f"--policy={name}", "--policy=best-channel")
    assert status == 0
    assert [" 0.00 ± 0.00" in line for line in table.splitlines() if "±" in line] == [True, False]


def test_files_of_one_name_in_two_folders_are_told_apart(cli):
    for folder, answer in (("a", "[]"), ("b", "problem.admit(range(len(problem)))")):
        Path(folder).mkdir()
        Path(folder, "helper.py").write_text(f"def choose(problem):\n    return {answer}")
        Path(folder, "rule.py").write_text("from helper import choose")
    results = evaluate(load_scenario(epochs=5), ["a/rule.py:choose", "b/rule.py:choose"], 1).results
    assert [result.completion.value > 0 for result in results] == [False, True]


def test_a_script_and_worker_processes_work_in_such_a_folder(cli):
    their_folder()
    Path("agents/__init__.py").touch()
    Path("script.py").write_text(
        "import baselines, edge_bench, edge_env\nfrom agents.mine import schedule\n"
        "policies = [schedule, baselines.best_channel, 'best-channel']\n"
        "results = edge_bench.evaluate(edge_env.Scenario(epochs=5), policies, 1).results\n"
        "import agents.count\nprint([result.completion.value > 0 for result in results])"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "[False, False, True]\n"
    sweep = [
        "-m",
        "edge_bench",
        "sweep",
        *QUICK,
        "--out=out",
        "--jobs=2",
        "--policy=agents.mine:schedule",
        "--policy=edf",
    ]
    assert "4 cells run" in subprocess.check_output([sys.executable, *sweep], text=True)
