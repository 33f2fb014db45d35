"""What holds for every registered id."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import edge_env

NAMES = ["", "Paper-", "PaperFull-", "Busy-", "NarrowUplink-", "FiveExits-", "Bursty-", "SlowFading-"]
pytestmark = pytest.mark.parametrize("env_id", [f"EdgeInference-{name}v0" for name in NAMES])


def play(env, steps=10):
    rng = np.random.default_rng(0)
    return [env.step(rng.uniform(-1, 1, env.action_space.shape).astype(np.float32)) for _ in range(steps)]


def same(first, second):
    return data_equivalence(first, second, exact=True)


@pytest.mark.filterwarnings("error:(?!there is no display)")
def test_gymnasiums_checker_passes(env_id):
    check_env(gym.make(env_id).unwrapped)


@pytest.mark.filterwarnings("ignore:.*unconventional shape", "error:(?!.*unconventional shape)")
def test_stable_baselines_checks_and_trains_it(env_id):
    check_for_sb3(gym.make(env_id))
    model = PPO("MlpPolicy", gym.make(env_id, epochs=10), n_steps=32, batch_size=32, n_epochs=1).learn(32)
    assert [episode["l"] for episode in model.ep_info_buffer] == [10, 10, 10]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"arrival_rate": 0.01},
        {"arrival_rate": 3000, "capacity": 40},
        {"snr_db": -200, "deadline": (0, 60)},
        {"snr_db": 200, "feature_bits": 1e-3, "compute_slot": 0.001},
    ],
    ids=["usual", "empty", "overloaded", "no signal", "no time"],
)
def test_observations_stay_inside_their_space(env_id, keys):
    env = gym.make(env_id, **keys)
    for observation, *_ in [env.reset(seed=0), *play(env, 40)]:
        assert observation in env.observation_space


def test_a_seed_fixes_the_episode_and_unseeded_resets_differ(env_id):
    env = gym.make(env_id)
    assert same([env.reset(seed=7), *play(env)], [env.reset(seed=7), *play(env)])
    assert not same(env.reset(), env.reset())
    assert not same(gym.make(env_id).reset(), gym.make(env_id).reset())


@pytest.mark.parametrize("make", [gym.make, lambda env_id, **keys: gym.make_vec(env_id, 3, **keys)])
class TestSingleAndVector:
    def test_returned_arrays_never_change(self, env_id, make):
        env = make(env_id, epochs=4)
        returned = [env.reset(seed=0), *play(env, 6)]
        kept = copy.deepcopy(returned)
        play(env)
        env.reset()
        assert same(returned, kept)

    @pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
    def test_a_copy_continues_identically(self, env_id, make, clone):
        env = make(env_id, epochs=8)
        env.reset(seed=1)
        play(env, 5)
        twin = clone(env)
        assert same([*play(env), env.reset()], [*play(twin), twin.reset()])

    def test_two_environments_share_no_random_state(self, env_id, make):
        env, other = make(env_id), make(env_id)
        env.reset(seed=2)
        alone = [*play(env), env.reset()]
        env.reset(seed=2)
        other.reset(seed=2)
        play(other)
        other.reset()
        assert same(alone, [*play(env), env.reset()])

    def test_a_bad_action_leaves_the_state_as_it_was(self, env_id, make):
        env = make(env_id).unwrapped
        env.reset(seed=3)
        twin = copy.deepcopy(env)
        with_nan = np.zeros(env.action_space.shape)
        with_nan.flat[-1] = np.nan
        for action in (with_nan, np.zeros(3), np.zeros((1, *env.action_space.shape)), None, "all"):
            with pytest.raises(ValueError, match="action"):
                env.step(action)
        assert same(play(env), play(twin))

    def test_it_must_be_reset_first(self, env_id, make):
        with pytest.raises(gym.error.ResetNeeded):
            play(make(env_id).unwrapped)


def test_a_problem_outlives_its_epoch(env_id):
    env = gym.make(env_id)
    observation, _ = env.reset(seed=0)
    problem = env.unwrapped.problem
    play(env)
    assert np.array_equal(edge_env.observe(problem), observation[: len(problem)])


def test_episodes_are_truncated_after_200_epochs_and_missed_counts_losses(env_id):
    env = gym.make(env_id, reward="missed", capacity=30)
    env.reset(seed=0)
    _, rewards, terminated, truncated, infos = zip(*play(env, 200), strict=True)
    assert not any(terminated)
    assert truncated == (False,) * 199 + (True,)
    assert rewards == tuple(-info["expired"] - info["overflowed"] for info in infos)
    assert sum(rewards) < 0
