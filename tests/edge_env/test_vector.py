import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import scenarios, seeds


@pytest.mark.parametrize("mode", AutoresetMode)
@settings(max_examples=20)
@given(scenarios, seeds, st.sampled_from(["completed", "missed"]))
def test_environment_i_equals_a_single_one_seeded_seed_plus_i(mode, scenario, seed, reward):
    keys = {"scenario": scenario, "reward": reward}
    env_id = "EdgeNetwork-v0" if scenario.is_network else "EdgeInference-v0"
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **keys)
    singles = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keys)
    assert native.metadata["autoreset_mode"] == mode
    assert (native.observation_space, native.action_space) == (singles.observation_space, singles.action_space)

    def both(call):
        ours = call(native)
        assert data_equivalence(ours, call(singles), exact=True)
        return ours

    rng = np.random.default_rng(seed)
    both(lambda envs: envs.reset(seed=seed))
    for step in range(25):
        actions = rng.uniform(-1, 1, native.action_space.shape).astype(np.float32)
        truncated = both(lambda envs, actions=actions: envs.step(actions))[3]
        # Resetting one early puts the episodes out of step.
        mask = (truncated & (mode == AutoresetMode.DISABLED)) | [False, step == 2, False]
        if mask.any():
            both(lambda envs, mask=mask: envs.reset(options={"reset_mask": mask}))


def test_make_vec_hands_on_its_arguments():
    envs = gym.make_vec("EdgeInference-v0", 2, max_episode_steps=1, disable_env_checker=True, autoreset_mode="Disabled")
    envs.reset(seed=[5, 5])
    assert envs.problems[0].rows.tolist() == envs.problems[1].rows.tolist()
    assert envs.step(envs.action_space.sample())[3].all()
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(envs.action_space.sample())


@pytest.mark.parametrize("keys", [{"num_envs": 0}, {"autoreset_mode": "later"}, {"reward": "lost"}])
def test_a_bad_argument_is_named(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        gym.make_vec("EdgeInference-v0", **keys)


@pytest.mark.parametrize("autoreset_mode", ["next-step", "same-step"])
@pytest.mark.parametrize("env_id", ["EdgeInference-v0", "EdgeNetwork-v0", "EdgeInferenceCompact-v0"])
def test_an_assigned_scenario_takes_over_at_the_next_autoreset(env_id, autoreset_mode):
    envs = gym.make_vec(env_id, 2, epochs=3, autoreset_mode=autoreset_mode)
    envs.reset(seed=0)
    envs.unwrapped.scenario = envs.unwrapped.scenario.replace(arrival_rate=1e-9)
    for _ in range(6):
        envs.step(envs.action_space.sample())
    assert [len(problem) for problem in envs.unwrapped.problems] == [0, 0]
