"""An agent is scored as it really acts, or is refused with the way out."""

import threading
from collections import deque

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

import agents
from baselines import tree_search
from edge_bench import evaluate
from edge_env import Agent, InputError, load_scenario, run

ID, COMPACT = "EdgeInference-v0", "EdgeInferenceCompact-v0"
BUSY = load_scenario("busy", epochs=20)
QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "learning_rate": 0.05, "seed": 0}


def serve_all(observation):
    return np.zeros(len(observation))


def completed(policy, seeds=1):
    return evaluate(BUSY, {"it": policy}, seeds).results[0].counts("completed").tolist()


def notes_on(policy):
    return " ".join(evaluate(BUSY, {"it": policy}, 1).results[0].outcomes[0].notes)


class Outage(gym.Wrapper):
    """Serves nobody for the first epochs of an episode."""

    def length(self):
        return 8

    def reset(self, **arguments):
        self.left = self.length()
        return super().reset(**arguments)

    def step(self, action):
        self.left -= 1
        return super().step(np.full_like(action, -1) if self.left >= 0 else action)


class DrawnOutage(Outage):
    def __init__(self, env):
        super().__init__(env)
        self.generator = np.random.default_rng(0)

    def length(self):
        return self.generator.integers(20)


class OutageOfTheWorld(Outage):
    def length(self):
        return self.np_random.integers(20)


def in_workers(wrap, tmp_path):
    """As Stable-Baselines3's own helper makes them: the monitor, which holds an open file, lies inside."""
    return SubprocVecEnv([lambda: wrap(Monitor(gym.make(ID, scenario="busy"), str(tmp_path / "log")))], "fork")


def with_a_lock(env):
    env.lock = threading.Lock()
    return env


@pytest.mark.parametrize(
    "wrap",
    [
        Outage,
        lambda env: env.unwrapped,
        lambda env: with_a_lock(wrappers.TransformReward(env, lambda reward: 2 * reward)),
        lambda env: wrappers.TransformObservation(Outage(env), lambda rows: rows[::-1], None),
    ],
)
def test_a_model_plays_through_the_wrappers_in_its_workers(wrap, tmp_path):
    envs = in_workers(wrap, tmp_path)
    model = PPO("MlpPolicy", envs, **QUICK)
    by_hand = Agent(lambda rows: model.predict(rows, deterministic=True)[0], wrap(gym.make(ID, scenario="busy")))
    assert completed(model) == completed(by_hand)
    envs.close()


def test_wrappers_that_cannot_leave_their_workers_are_refused_and_the_workers_live_on(tmp_path):
    envs = in_workers(lambda env: with_a_lock(Outage(env)), tmp_path)
    model = PPO("MlpPolicy", envs, **QUICK)
    with pytest.raises(InputError, match=r"cannot be copied.*lock.*Agent\(act, env\)"):
        completed(model)
    model.learn(32)
    envs.close()
    with pytest.raises(InputError, match="is closed"):
        completed(model)


@pytest.fixture(scope="module")
def normalised(tmp_path_factory):
    """A folder with a model and its statistics, and what the two complete."""
    folder = tmp_path_factory.mktemp("normalised")
    model = PPO("MlpPolicy", VecNormalize(agents.make_vec_env(COMPACT)), **QUICK).learn(64)
    model.save(folder / "a.zip")
    model.get_env().save(folder / "a.pkl")
    return folder, completed(model)


def test_a_normalised_model_is_refused_on_raw_observations_however_it_was_loaded(normalised):
    folder, right = normalised
    for env in (None, gym.make(COMPACT)):
        with pytest.raises(InputError, match=r"VecNormalize\.load\(FILE, envs\)"):
            completed(PPO.load(folder / "a.zip", env))
    advised = PPO.load(folder / "a.zip", VecNormalize.load(folder / "a.pkl", agents.make_vec_env(COMPACT)))
    assert completed(advised) == right
    advised.save(folder / "again.zip")
    with pytest.raises(InputError, match="normalize=FILE"):
        completed(f"{folder}/again.zip,trust=true")
    assert completed(f"{folder}/again.zip,trust=true,normalize={folder}/a.pkl") == right


def test_statistics_that_a_model_was_not_trained_with_are_refused(normalised, tmp_path):
    folder, _ = normalised
    with pytest.raises(InputError, match="has no statistics"):
        completed(PPO.load(folder / "a.zip", VecNormalize(agents.make_vec_env(COMPACT))))
    PPO("MlpPolicy", gym.make(COMPACT), **QUICK).learn(32).save(tmp_path / "raw.zip")
    with pytest.raises(InputError, match="without VecNormalize"):
        completed(f"{tmp_path}/raw.zip,trust=true,normalize={folder}/a.pkl")
    assert notes_on(PPO.load(tmp_path / "raw.zip", gym.make(COMPACT))) == ""


def test_a_model_that_normalised_only_its_rewards_plays_without_its_statistics(tmp_path):
    model = PPO("MlpPolicy", VecNormalize(agents.make_vec_env(COMPACT), norm_obs=False), **QUICK).learn(32)
    model.save(tmp_path / "a.zip")
    assert completed(f"{tmp_path}/a.zip,trust=true") == completed(model)


def test_an_off_policy_model_is_refused_while_it_shows_its_normalising_and_else_gets_a_note(tmp_path):
    SAC("MlpPolicy", VecNormalize(agents.make_vec_env(COMPACT)), buffer_size=64, seed=0).learn(40).save(tmp_path / "a")
    with pytest.raises(InputError, match="normalised observations"):
        completed(SAC.load(tmp_path / "a", gym.make(COMPACT), force_reset=False))
    assert "needs its VecNormalize" in notes_on(SAC.load(tmp_path / "a", gym.make(COMPACT)))


def test_a_wrappers_generator_moves_on_from_world_to_world_and_is_put_back():
    env = DrawnOutage(gym.make(ID, scenario="busy"))
    lengths = np.random.default_rng(0)
    right = []
    for seed in range(4):
        fixed = Outage(gym.make(ID, scenario="busy"))
        fixed.length = lambda: lengths.integers(20)
        right.append(run(Agent(serve_all, fixed), BUSY, seed).completed)
    assert completed(Agent(serve_all, env), 4) == right
    assert env.generator.random() == np.random.default_rng(0).random()
    assert notes_on(Agent(serve_all, env)) == ""


def test_a_world_played_apart_says_that_such_a_generator_starts_alike():
    [note] = run(Agent(serve_all, DrawnOutage(gym.make(ID))), BUSY, 0).notes
    assert "self.np_random" in note


def test_the_environments_generator_follows_the_world_even_before_the_reset():
    env = OutageOfTheWorld(gym.make(ID, scenario="busy"))
    apart = [run(Agent(serve_all, env), BUSY, seed) for seed in range(3)]
    assert completed(Agent(serve_all, env), 3) == [outcome.completed for outcome in apart]
    assert [outcome.notes for outcome in apart] == [()] * 3


class SlowByOptions(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed, options={"gpu_speed": 0.3})


class SlowByAssignment(gym.Wrapper):
    def reset(self, **arguments):
        self.unwrapped.scenario = self.unwrapped.scenario.replace(gpu_speed=0.3)
        return self.env.reset(**arguments)


class SlowVector(gym.vector.VectorWrapper):
    reset = SlowByOptions.reset


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: SlowByOptions(gym.make(ID, scenario="busy")), "gpu_speed"),
        (lambda: SlowByAssignment(gym.make(ID, scenario="busy")), "assigned"),
        (lambda: SlowVector(gym.make_vec(ID, 2, scenario="busy")), "gpu_speed"),
        (lambda: SlowVector(gym.make_vec(ID, 2, "sync", scenario="busy")), "gpu_speed"),
    ],
)
def test_the_evaluated_scenario_wins_and_a_note_names_what_was_ignored(build, named):
    evaluation = evaluate(BUSY, [Agent(serve_all, build()), Agent(serve_all, gym.make(ID, scenario="busy"))], 1)
    wrapped, bare = evaluation.results
    assert wrapped.completion == bare.completion
    assert named in str(evaluation)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_every_place_of_a_vector_environment_shows_the_evaluated_world(mode):
    envs = gym.make_vec(ID, 3, mode, scenario="busy")
    envs.reset(seed=7)

    def last_problem():
        return envs.get_attr("problem")[-1] if mode == "sync" else envs.unwrapped.problems[-1]

    def search(observation):
        action = np.full(len(observation), -1.0)
        action[tree_search(last_problem())] = 1
        return action

    before = last_problem().rows.tolist()
    assert completed(Agent(search, envs), 2) == completed("tree-search", 2)
    assert last_problem().rows.tolist() == before


class OutageInAMonitor(Monitor):
    def step(self, action):
        return super().step(np.full_like(action, -1))


def test_a_recorder_with_a_step_of_its_own_or_a_namesake_is_not_passed_by():
    namesake = type("Monitor", (Outage,), {})
    assert completed(Agent(serve_all, OutageInAMonitor(gym.make(ID)))) == [0]
    assert completed(Agent(serve_all, namesake(gym.make(ID)))) == completed(Agent(serve_all, Outage(gym.make(ID))))


def test_an_agent_sees_what_a_wrapper_writes_into_an_object_that_they_share():
    class Remembering(gym.ObservationWrapper):
        def observation(self, observation):
            self.recent.append(observation)
            return observation

    env = Remembering(gym.make(ID, scenario="busy"))
    recent = env.recent = deque([np.zeros(env.observation_space.shape)], maxlen=1)
    direct = Agent(lambda rows: -rows[:, 1] / 3, gym.make(ID, scenario="busy"))
    assert completed(Agent(lambda _: -recent[-1][:, 1] / 3, env)) == completed(direct)


def test_an_episode_that_a_wrapper_ends_is_noted():
    class Ending(gym.Wrapper):
        def step(self, action):
            observation, reward, _, truncated, info = super().step(action)
            return observation, reward, True, truncated, info

    assert "ended the episode" in notes_on(Agent(serve_all, Ending(gym.make(ID))))


def test_a_vector_environment_of_an_unknown_kind_is_refused_by_its_name():
    class Shuffling(DummyVecEnv):
        def step_async(self, actions):
            super().step_async(actions[::-1])

    class Dimming(VecMonitor):
        def reset(self):
            return super().reset() / 2

    for envs in (Shuffling([lambda: gym.make(ID)]), Dimming(agents.make_vec_env(ID))):
        with pytest.raises(InputError, match=rf"{type(envs).__name__}.*Agent\(act, env\)"):
            completed(PPO("MlpPolicy", envs))
    with pytest.raises(InputError, match="through a DummyVecEnv") as refusal:
        Agent(serve_all, DummyVecEnv([lambda: gym.make(ID)]))
    assert "as it is" not in str(refusal.value)


@pytest.mark.parametrize("kind", [DummyVecEnv, lambda makers: SubprocVecEnv(makers, "fork")])
def test_evaluating_in_a_callback_leaves_the_training_bit_for_bit_as_it_was(kind):
    class Evaluating(BaseCallback):
        def _on_step(self):
            if self.n_calls % 25 == 0:
                completed(self.model, 2)
            return True

    def make():
        env = gym.make(COMPACT, epochs=10)
        return Monitor(wrappers.NormalizeObservation(DrawnOutage(OutageOfTheWorld(env))))

    def weights(callback):
        model = PPO("MlpPolicy", VecNormalize(kind([make])), **QUICK).learn(64, callback)
        model.get_env().close()
        return torch.nn.utils.parameters_to_vector(model.policy.parameters())

    assert torch.equal(weights(Evaluating()), weights(None))


def test_the_evaluation_mode_plays_a_world_and_then_the_episode_goes_on():
    env, twin = gym.make(ID), gym.make(ID)
    env.reset(seed=5)
    twin.reset(seed=5)
    with env.unwrapped.evaluating(BUSY.replace(arrival_rate=90), seed=1) as world:
        env.reset()
        while not world.is_over:
            env.step(env.unwrapped.action_for(tree_search(env.unwrapped.problem)))
    assert world.outcome().completed == run(tree_search, BUSY.replace(arrival_rate=90), 1).completed
    action = np.zeros(env.action_space.shape)
    assert np.array_equal(env.step(action)[0], twin.step(action)[0])
    assert np.array_equal(env.reset()[0], twin.reset()[0])
