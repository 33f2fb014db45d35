"""The environments' arguments, and what can be changed afterwards."""

import json
import pickle
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.env_checker import check_env as check_for_sb3

from baselines import tree_search
from edge_env import InputError, Scenario, load_profile, pack

ID, COMPACT = "EdgeInference-v0", "EdgeInferenceCompact-v0"
MODES = list(product(["scores", "values", "weights"], ["rows", "flat", "summary"]))
both_kinds = pytest.mark.parametrize("make", [gym.make, lambda env_id, **keys: gym.make_vec(env_id, 2, **keys)])


def play(env, steps, **reset):
    rng, space = np.random.default_rng(0), env.action_space
    return [env.reset(**reset), *(env.step(rng.uniform(space.low, space.high).astype("f4")) for _ in range(steps))]


def same(first, second):
    return data_equivalence(first, second, exact=True)


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize(("action", "observation"), MODES)
def test_each_mode_passes_the_checker_and_is_the_same_in_a_vector(action, observation):
    keys = {"action": action, "observation": observation, "worlds": "training", "reward": "scaled", "epochs": 4}
    check_env(gym.make(ID, **keys).unwrapped, skip_render_check=True)
    for mode in (AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP):
        native = gym.make_vec(ID, 3, autoreset_mode=mode, threads=2, details=True, **keys)
        singles = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, details=True, **keys)
        assert same(play(native, 11, seed=0), play(singles, 11, seed=0))


def test_no_two_modes_share_their_spaces():
    envs = [gym.make(ID, action=action, observation=seen, capacity=7) for action, seen in MODES if seen == "summary"]
    envs += [gym.make(ID, action=action, observation=seen) for action, seen in MODES if seen != "summary"]
    assert len({str((env.observation_space, env.action_space)) for env in envs}) == len(MODES)


@pytest.mark.parametrize("action", ["values", "weights"])
def test_the_zero_action_serves_as_many_as_the_tree_search(action):
    env = gym.make(ID, scenario="busy", action=action)
    env.reset(seed=0)
    for _ in range(20):
        expected = len(tree_search(env.unwrapped.problem))
        assert env.step(np.zeros(env.action_space.shape))[1] == expected


def test_values_are_the_logs_of_what_is_packed_and_can_name_any_set():
    env, rng = gym.make(ID, scenario="busy", action="values", details=True), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(10):
        problem, action = env.unwrapped.problem, rng.normal(size=env.action_space.shape)
        expected = problem.id[pack(problem, np.exp(action[: len(problem)]))]
        assert sorted(env.step(action)[4]["served"]) == sorted(expected)
        problem = env.unwrapped.problem
        few = problem.admit(range(len(problem)))[:3]
        assert sorted(env.step(env.unwrapped.action_for(few))[4]["served"]) == sorted(problem.id[few])


def test_flat_is_the_rows_and_a_summary_fits_any_scenario():
    rows, flat = (gym.make(ID, observation=name).reset(seed=0)[0] for name in ("rows", "flat"))
    assert np.array_equal(rows.ravel(), flat)
    heavy = gym.make(COMPACT, arrival_rate=9000)
    assert heavy.observation_space == gym.make(COMPACT).observation_space
    assert all(step[0] in heavy.observation_space for step in play(heavy, 5, seed=0))
    check_for_sb3(gym.make(COMPACT, scenario="busy"))


def test_no_seed_of_a_training_world_is_an_evaluations():
    def first(worlds, seed):
        return gym.make(ID, worlds=worlds).reset(seed=seed)[0].tobytes()

    assert first("training", 0) == first("training", 0)
    assert len({first(worlds, seed) for worlds in ("training", "evaluation") for seed in range(8)}) == 16


@both_kinds
def test_options_and_an_assigned_scenario_take_full_effect_from_the_reset(make):
    keys = {"arrival_rate": 10, "epochs": 3, "slot": 0.1}
    expected = play(make(ID, capacity=200, reward="scaled", **keys), 9, seed=1)
    env = make(ID, capacity=200, reward="scaled")
    assert same(play(env, 9, seed=1, options=keys), expected)
    assert same(play(env, 9, seed=1), expected)
    env, untouched = make(ID, capacity=200, reward="scaled"), make(ID, capacity=200, reward="scaled")
    env.reset(seed=0)
    untouched.reset(seed=0)
    env.unwrapped.scenario = Scenario(capacity=200, **keys)
    idle = env.action_space.low
    assert same([env.step(idle) for _ in range(5)], [untouched.step(idle) for _ in range(5)])
    assert same(play(pickle.loads(pickle.dumps(env)), 9, seed=1), expected)


def test_an_assigned_scenario_starts_with_a_vectors_own_reset():
    envs = gym.make_vec(ID, 2, epochs=2)
    envs.reset(seed=0)
    envs.unwrapped.scenario = Scenario(arrival_rate=1e-6, epochs=5)
    steps = [envs.step(envs.action_space.low) for _ in range(8)]
    assert [step[3].all() for step in steps] == [False, True, *[False] * 5, True]
    assert not steps[-1][0].any()
    with pytest.raises(InputError, match="together"):
        envs.reset(options={"reset_mask": np.array([True, False]), "arrival_rate": 5})


@both_kinds
def test_a_change_that_does_not_fit_is_refused_and_an_unknown_option_warns(make):
    env = make(ID)
    with pytest.raises(InputError, match="capacity"):
        env.reset(options={"arrival_rate": 1000})
    with pytest.warns(UserWarning, match="Did you mean 'arrival_rate'"):
        assert same(env.reset(seed=0, options={"arival_rate": 5}), make(ID).reset(seed=0))
    assert make(COMPACT).reset(options={"arrival_rate": 1000})[0].any()


def test_details_account_for_every_task():
    env = gym.make(ID, scenario="busy", details=True, capacity=40, deadline=(0.1, 1))
    seen = list(env.reset(seed=0)[1]["lost"])
    for _ in range(30):
        problem = env.unwrapped.problem
        chosen = tree_search(problem)
        info = env.step(env.unwrapped.action_for(chosen))[4]
        chosen, ends = np.sort(chosen), problem.profile.batch(problem.exit[chosen])[1].cumsum()
        assert info["served"] == tuple(problem.id[chosen])
        assert info["latency"] == pytest.approx(problem.waited[chosen] + 0.25 + ends[problem.exit[chosen] - 1])
        assert (info["band_used"], info["gpu_used"]) == pytest.approx((problem.bandwidth[chosen].sum(), 4 * ends[-1]))
        assert len(info["lost"]) == info["expired"] + info["overflowed"]
        seen += info["served"] + info["lost"]
    seen += env.unwrapped.problem.id.tolist()
    assert sorted(seen) == list(range(len(seen)))


@both_kinds
@pytest.mark.parametrize(("keys", "length"), [({}, 300), ({"epochs": 250}, 250), ({"epochs": 400}, 300)])
def test_max_episode_steps_may_be_longer_than_the_default(make, keys, length):
    steps = play(make(ID, max_episode_steps=300, **keys), length, seed=0)[1:]
    assert [bool(np.all(step[3])) for step in steps] == [False] * (length - 1) + [True]


@both_kinds
def test_an_unknown_keyword_is_pythons_own_error_too(make):
    for kind in (TypeError, InputError):
        with pytest.raises(kind, match="unexpected keyword argument 'from_pixels'"):
            make(ID, from_pixels=False)


@pytest.mark.parametrize(
    "keys", [{"scenario": Scenario(slot=0.1, profile=load_profile("t4"))}, {"profile": load_profile("t4")}]
)
def test_a_spec_with_objects_survives_json(keys):
    env = gym.make(ID, action="values", arrival_rate=np.int64(20), max_episode_steps=203, **keys)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    assert same(play(again, 203, seed=0), play(env, 203, seed=0))
    assert json.loads(gym.make_vec(ID, 2, autoreset_mode=AutoresetMode.SAME_STEP, **keys).spec.to_json())["kwargs"]


@pytest.mark.parametrize("name", ["next-step", "same-step", "disabled", "SameStep", "same_step"])
def test_autoreset_modes_as_the_docs_spell_them(name):
    mode = gym.make_vec(ID, 2, autoreset_mode=name).metadata["autoreset_mode"]
    assert mode.value[:4].lower() == name[:4].lower()
