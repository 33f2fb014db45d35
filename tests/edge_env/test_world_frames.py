"""Frames show devices where they are, and servers that are slowed or down."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import ImageColor

from edge_env import Scenario, World, load_scenario
from edge_env.rendering.canvas import ALARM, EXIT_COLOURS, FAINT, LOST_SPEED

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MAP = np.s_[78:382, 18:344]


def frames(scenario, mode="rgb_array", steps=2):
    env = gym.make("EdgeNetwork-v0", scenario=scenario, render_mode=mode)
    env.reset(seed=0)
    shown = []
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape))
        shown.append(env.render())
    return shown


def where(picture, colour):
    """The row and the column of each pixel of this colour."""
    return np.argwhere((picture == ImageColor.getrgb(colour)).all(axis=2))


def test_a_users_devices_are_drawn_where_they_are_in_that_epoch_even_if_idle():
    position = [[(east, 0), (0, 100), (100, 100)] for east in (0, 0, 100)]
    tasks = {"arrival": [0, 0.3], "device": [0, 0], "exit": [1, 1]}
    world = World(position=position, snr_db=np.full((3, 3), 20), **tasks)
    first, second = (frame[MAP] for frame in frames(Scenario(world=lambda *_: world, epochs=3)))
    assert where(first, EXIT_COLOURS[0]).mean(axis=0) == pytest.approx((296, 19), abs=1)
    assert where(second, EXIT_COLOURS[0]).mean(axis=0) == pytest.approx((296, 307), abs=1)
    assert where(second, FAINT).mean(axis=0) == pytest.approx((8, 163), abs=1)


@pytest.mark.parametrize(("preset", "moves"), [("cell-edge", False), ("moving", True)])
def test_the_presets_idle_devices_are_drawn_and_move_if_they_should(preset, moves):
    first, second = (frame[MAP] for frame in frames(load_scenario(preset, arrival_rate=1e-3)))
    assert len(where(first, FAINT)) > 400
    assert np.array_equal(first, second) != moves


def test_devices_without_positions_get_the_queue_and_no_map():
    scenario = load_scenario("three-cells", world=lambda *_: World(snr_db=np.zeros((3, 4, 3))), epochs=3)
    plain = frames(load_scenario("split"))[0]
    heading = np.s_[50:70, :350]
    assert np.array_equal(frames(scenario)[0][heading], plain[heading])


@pytest.mark.parametrize("preset", ["paper", "cell-edge", "moving"])
def test_a_slowed_and_a_failed_server_show(preset):
    scenario = load_scenario(preset, world=lambda *_: World(gpu_share=[1, 1, 0.5, 0]), epochs=4)
    full, slowed, down = frames(scenario, steps=3)
    assert [len(where(frame, LOST_SPEED)) > 20 for frame in (full, slowed, down)] == [False, True, True]
    assert [len(where(frame, ALARM)) > 0 for frame in (full, slowed, down)] == [False, False, preset != "paper"]
    full, slowed, down = frames(scenario, "ansi", 3)
    assert "GPU at" not in full and "GPU at 50%: " in slowed and "GPU: down" in down


def test_a_slowed_batchs_time_is_stretched():
    world = World(arrival=[0], exit=[1], deadline=[2], gpu_share=[0.25, 0.25], snr_db=[[20], [20]])
    scenario = Scenario(world=lambda *_: world, epochs=2)
    [text] = frames(scenario, "ansi", 1)
    assert f"GPU at 25%: {4000 * scenario.latency.block_seconds[0, 0]:.0f} of 250 ms" in text
    assert "task device exit" in text
