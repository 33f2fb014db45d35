"""The argument `columns` shows an agent its devices' service, its servers' shares and its world's own columns."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from edge_env import Agent, InputError, World, load_scenario, pack, run

COMPACT = "EdgeInferenceCompact-v0"
COLUMNS = ["priority", "gpu_share", "log_device_served"]


def ranked(scenario, rng, epochs):
    tasks = 30 * epochs
    return World(
        arrival=rng.uniform(0, epochs * scenario.period, tasks),
        extra={"priority": rng.integers(3, size=tasks), "name": np.full(tasks, "a"), "gap": np.full(tasks, np.nan)},
        gpu_share=rng.choice([0, 0.5, 1], (epochs, scenario.server_count)),
    )


RANKED = load_scenario("cell-edge", world=ranked, epochs=8)


@pytest.mark.parametrize("preset", ["cell-edge", "moving", "split"])
@pytest.mark.parametrize("observation", ["rows", "flat", "summary"])
def test_columns_follow_the_usual_observation_and_hold_their_values(preset, observation):
    scenario = load_scenario(preset, world=ranked, devices=5, epochs=8)
    arguments = {"scenario": scenario, "observation": observation, "details": True}
    plain = gym.make("EdgeNetwork-v0", **arguments)
    env = gym.make("EdgeNetwork-v0", columns=COLUMNS, **arguments)
    plain.reset(seed=1)
    env.reset(seed=1)
    means = np.ones(5)
    action = np.zeros(env.action_space.shape)
    for _ in range(8):
        usual, *_, info = plain.step(action)
        seen = env.step(action)[0]
        means += (np.bincount(np.array(info["served_devices"], int), minlength=5) - means) / 40
        problem = plain.unwrapped.problem
        served = np.log(means[problem.device] + 0.001)
        right = np.column_stack([problem.extra["priority"], problem.gpu_share[problem.server], served])
        assert seen in env.observation_space
        assert env.unwrapped.device_served == pytest.approx(means)
        if observation == "summary":
            assert np.array_equal(seen[:15], usual)
            assert seen[15:] == pytest.approx(np.ravel([right.min(0), right.mean(0), right.max(0)], "F"), abs=1e-6)
        else:
            rows = seen.reshape(-1, 23)
            is_present = rows[:, 0] == 1
            assert np.array_equal(rows[:, :20].ravel(), usual.ravel())
            assert rows[is_present, 20:] == pytest.approx(right, abs=1e-6)
            assert not rows[~is_present].any()


def test_a_weight_of_minus_a_half_packs_by_the_proportional_fair_worths():
    env = gym.make(COMPACT, scenario="cell-edge", columns=["log_device_served"], details=True)
    env.reset(seed=0)
    for _ in range(60):
        problem = env.unwrapped.problem
        worths = 1 / (env.unwrapped.device_served[problem.device] + 0.001)
        *_, info = env.step([0] * 7 + [-0.5])
        assert worths[np.isin(problem.id, info["served"])].sum() == pytest.approx(worths[pack(problem, worths)].sum())


def test_the_usual_weights_keep_their_meaning():
    weights = [-0.3, 0.2, -0.5, 0.1, 0.4, -0.2, 0.3]
    plain = run(Agent(lambda _: weights, gym.make(COMPACT)), RANKED, 0)
    added = run(Agent(lambda _: [*weights, 0], gym.make(COMPACT, columns=["priority"])), RANKED, 0)
    assert np.array_equal(added.latency, plain.latency, equal_nan=True)


def test_a_weight_on_a_priority_serves_those_tasks_through_a_vector_environment_too():
    envs = gym.make_vec(COMPACT, 2, columns=["priority"])
    outcomes = [run(Agent(lambda _, w=weight: [0] * 7 + [w], envs), RANKED, 0) for weight in (-1, 1)]
    against, for_them = [np.isfinite(each.latency[each.extra["priority"] == 2]).mean() for each in outcomes]
    assert for_them > against + 0.1


@pytest.mark.parametrize("mode", ["next-step", "same-step"])
def test_a_vector_equals_single_environments_across_episodes(mode):
    arguments = {"scenario": RANKED, "columns": COLUMNS, "autoreset_mode": mode}
    native = gym.make_vec(COMPACT, 2, **arguments)
    del arguments["autoreset_mode"]
    singles = gym.make_vec(COMPACT, 2, "sync", {"autoreset_mode": native.autoreset_mode}, **arguments)
    assert np.array_equal(native.reset(seed=0)[0], singles.reset(seed=0)[0])
    for action in np.random.default_rng(0).uniform(-1, 1, (12, 2, 10)):
        ours = native.step(action)
        theirs = singles.step(action)
        assert np.array_equal(ours[0], theirs[0])
        assert data_equivalence(list(ours[4].get("final_obs", ())), list(theirs[4].get("final_obs", ())))


def test_it_passes_the_checker_and_survives_pickling_an_evaluation_and_a_change_of_scenario():
    env = gym.make(COMPACT, scenario=RANKED, columns=COLUMNS)
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0, options={"devices": 3})
    action = np.full(10, 0.3)
    env.step(action)
    copy = pickle.loads(pickle.dumps(env))
    run(Agent(lambda _: action, env), RANKED, 0)
    assert data_equivalence(copy.step(action), env.step(action), exact=True)
    assert len(env.unwrapped.device_served) == 3


@pytest.mark.parametrize(
    ("scenario", "columns", "message"),
    [
        (RANKED, "priority", "must be a list of names"),
        (RANKED, ["priorty"], "priority"),
        (RANKED, ["name"], "one number for each task"),
        (RANKED, ["gap"], "no NaN"),
        ("paper", ["log_device_served"], "needs a scenario with devices"),
    ],
)
def test_a_column_that_cannot_be_observed_is_refused(scenario, columns, message):
    with pytest.raises(InputError, match=message):
        gym.make(COMPACT, scenario=scenario, columns=columns).reset(seed=0)


def test_weights_without_those_of_the_columns_are_refused():
    env = gym.make(COMPACT, columns=["gpu_share"]).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"shape \(8,\), with one for each of the columns"):
        env.step(np.zeros(7))
    with pytest.raises(InputError, match="NaN"):
        env.step(np.full(8, np.nan))
