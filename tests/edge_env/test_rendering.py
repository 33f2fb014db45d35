import copy

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from baselines import tree_search


def serve(env):
    return env.step(env.unwrapped.action_for(tree_search(env.unwrapped.problem)))


@pytest.mark.parametrize("keys", [{}, {"arrival_rate": 0.01}, {"arrival_rate": 2000, "profile": "five-exits"}])
def test_frames_keep_their_shape_and_leave_the_episode_alone(keys):
    env, plain = gym.make("EdgeInference-v0", render_mode="rgb_array", **keys), gym.make("EdgeInference-v0", **keys)
    env.reset(seed=0)
    plain.reset(seed=0)
    first = env.render()
    action = env.action_space.sample()
    assert np.array_equal(env.step(action)[0], plain.step(action)[0])
    assert (first.shape, first.dtype) == (env.render().shape, np.uint8)
    assert not np.array_equal(first, env.render())
    assert np.array_equal(copy.deepcopy(env).render(), env.render())


def test_text_shows_the_decision_just_made():
    env = gym.make("EdgeInference-v0", render_mode="ansi")
    env.reset(seed=0)
    problem = env.unwrapped.problem
    exits = problem.exit[tree_search(problem)]
    serve(env)
    assert f"Epoch 1: {len(problem)} waiting, {len(exits)} served" in env.render()
    assert f"{len(exits)} > {(exits > 1).sum()} > {(exits > 2).sum()}" in env.render()


def test_human_mode_prints_where_there_is_no_display(capsys):
    env = gym.make("EdgeInference-v0", render_mode="human")
    with pytest.warns(UserWarning, match="no display"):
        env.reset(seed=0)
    serve(env)
    env.close()
    assert "served" in capsys.readouterr().out


def test_a_vector_environment_renders_each_of_its_worlds():
    envs, single = (
        gym.make_vec("EdgeInference-v0", 2, render_mode="ansi"),
        gym.make("EdgeInference-v0", render_mode="ansi"),
    )
    envs.reset(seed=0)
    single.reset(seed=1)
    actions = envs.action_space.sample()
    envs.step(actions)
    single.step(actions[1])
    assert envs.render()[1] == single.render()


def test_record_video_writes_a_file(tmp_path):
    env = gym.wrappers.RecordVideo(gym.make("EdgeInference-v0", render_mode="rgb_array"), str(tmp_path / "videos"))
    env.reset(seed=0)
    serve(env)
    env.close()
    [video] = tmp_path.glob("videos/*.mp4")
    assert video.stat().st_size > 1000


def test_animate_draws_a_frame_for_each_epoch(cli, refused):
    assert cli("animate", "--epochs=3", "--out=a.gif")[0] == 0
    with Image.open("a.gif") as animation:
        assert animation.n_frames == 3
    assert "no decision" in refused("animate", "--policy=fifo", "--out=b.gif")
