"""A named column of a request log or of a channel log gives the devices."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from baselines import tree_search
from edge_env import InputError, Scenario, World, load_trace, run
from edge_env.worlds.whole import draw_world

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMED = {"trace_columns": {"device": "camera"}}
CAMERAS = ["cam10", "Tor é, 1", "cam2"]
ROWS = np.arange(120)
REQUESTS = {"time_s": ROWS / 4, "camera": [CAMERAS[row % 3] for row in ROWS], "size_bits": 1000 + ROWS}
# Each second has a reading of each camera: the second, plus a tenth for each place in CAMERAS.
READINGS = {"time_s": ROWS // 3, "ue": REQUESTS["camera"], "snr_db": ROWS // 3 + ROWS % 3 / 10}
CHANNELS = {"snr_log": READINGS, "snr_device_column": "ue"}
SERVER = {"servers": [{"position": (0, 0)}]}


def snr_db_of(scenario, seed=0):
    """By epoch and device."""
    return 10 * np.log10(draw_world(scenario, seed).prepared.recipe.snr[:, :, 0])


@pytest.mark.parametrize("keys", [{}, {"trace_part": (0.31, 1)}, {"trace_start": "random"}])
def test_each_request_keeps_its_device_and_that_devices_readings_wherever_the_world_starts(keys):
    scenario = Scenario(trace=REQUESTS, epochs=12, **NAMED, **CHANNELS, **keys)
    assert scenario.device_labels == ("Tor é, 1", "cam2", "cam10")
    starts = set()
    for seed in range(3):
        world = draw_world(scenario, seed)
        bits = world.upload[:, 1] * 20e6 * np.log2(1 + world.snr[:, 1])
        rows = np.round(bits - 1000).astype(int)
        starts.add(rows[0])
        senders = run(tree_search, scenario, seed).device
        assert [scenario.device_labels[device] for device in senders] == [CAMERAS[row % 3] for row in rows]
        assert 10 * np.log10(world.snr[:, 1]) == pytest.approx((rows + 1) // 4 + rows % 3 / 10)
    assert len(starts) == (3 if "trace_start" in keys else 1)


def test_a_logged_devices_tasks_share_a_channel_in_an_environment_that_pickles():
    env = gym.make("EdgeInference-v0", trace=REQUESTS | {"size_bits": [1000] * 120}, arrival_rate=40, **NAMED)
    env.reset(seed=0)
    problem = pickle.loads(pickle.dumps(env)).unwrapped.problem
    assert problem.device[:4].tolist() == [2, 0, 1, 2]
    assert len(set(problem.bandwidth)) == 3 < len(problem)


def test_a_channel_log_holds_readings_over_gaps_and_pauses_and_starts_again(file):
    log = file("time_s,ue,snr_db\n0,7.0,1\n1,7,2\n2,7,\n3,7,4\n3,7,5\n1,8,-1\n2,8,-2\n0,9,\n")
    scenario = Scenario(snr_log=log, snr_device_column="ue", slot=0.5, epochs=9)
    assert scenario.device_labels == ("7", "8")
    assert snr_db_of(scenario)[:, 0] == pytest.approx([1, 1, 2, 2, 2, 2, 4, 5, 1, 1])
    assert snr_db_of(scenario)[:, 1] == pytest.approx([-1, -1, -1, -1, -2, -2, -2, -2, -1, -1])
    assert any("'9' have no reading" in notice for notice in scenario.notices)


def test_without_times_a_reading_lasts_an_epoch_and_long_logs_start_at_random():
    scenario = Scenario(snr_log={"ue": list("aabab"), "snr_db": [1, 2, -1, 3, -2]}, snr_device_column="ue", epochs=3)
    assert snr_db_of(scenario) == pytest.approx(np.array([[1, -1], [2, -2], [3, -1], [1, -2]]))
    worlds = [snr_db_of(Scenario(epochs=8, **CHANNELS), seed) for seed in range(4)]
    assert len({world[0, 0] for world in worlds}) > 1
    for world in worlds:
        assert world[-1] - world[0] == pytest.approx(2)
        assert world[0] - world[0, 2] == pytest.approx([0.1, 0.2, 0])


def test_a_device_is_where_it_was_last_logged():
    gap = np.nan
    trace = {"time_s": [0, 0.3, 0.5, 0.8], "camera": list("abaa"), "x": [10, 20, 30, gap], "y": [1, 2, 3, gap]}
    scenario = Scenario(trace=trace, **NAMED, **SERVER)
    position = draw_world(scenario, 0).prepared.position
    assert position[:, 0, 0].tolist() == [10, 10, 10, 30, 30]
    assert position[:, 1].tolist() == [[20, 2]] * 5
    assert draw_world(scenario.replace(trace_part=(0.75, 1)), 0).prepared.position[1].tolist() == [[30, 3], [20, 2]]


def test_counted_requests_keep_their_devices():
    counts = {"time_s": [0, 0, 1, 1, 2, 2], "camera": list("ababab"), "requests": [3, 1, 0, 2, 4, 0]}
    assert np.bincount(run(tree_search, Scenario(trace=counts, **NAMED), 0).device).tolist() == [7, 3]
    assert load_trace(counts, columns={"device": "camera"}).device_labels == ("a", "b")


def test_an_unnamed_column_changes_nothing_and_is_offered():
    unnamed = Scenario(trace=REQUESTS, snr_log=READINGS)
    assert not unnamed.has_own_world and unnamed.device_labels == ()
    assert "--set trace_columns.device=camera" in " ".join(unnamed.notices)
    assert "--set snr_device_column=ue" in " ".join(unnamed.notices)
    declined = unnamed.replace(trace_columns={"device": ""}, snr_device_column="")
    assert declined.digests == unnamed.digests
    assert "_column" not in " ".join(declined.notices)
    in_turns = Scenario(snr_log={"ue": list("aabb"), "snr_db": [1, 2, 3, 4]})
    assert "--set snr_device_column=ue" in " ".join(in_turns.notices)


def test_digests_notice_a_change_of_devices():
    scenario = Scenario(trace=REQUESTS, **NAMED, **CHANNELS)
    others = REQUESTS["camera"][::-1]
    assert scenario.replace(trace=REQUESTS | {"camera": others}).digests["trace"] != scenario.digests["trace"]
    assert scenario.replace(snr_log=READINGS | {"ue": others}).digests["snr_log"] != scenario.digests["snr_log"]


def test_a_world_function_adds_an_outage_or_channels_to_logged_devices():
    def blocked(scenario, rng, epochs):
        snr_db = [-np.inf if label == "cam2" else 10 for label in scenario.device_labels]
        return World(snr_db=np.tile(snr_db, (epochs, 1)), gpu_share=np.full(epochs, 0.5))

    outcome = run(tree_search, Scenario(trace=REQUESTS, world=blocked, **NAMED), 0)
    assert set(outcome.device[np.isfinite(outcome.latency)]) == {0, 2}


def giving(**fields):
    return {"world": lambda *_: World(**fields), "epochs": 2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"devices": 3}, "Unset devices"),
        ({"device_speed": 1}, "move only by its x and y"),
        ({"trace_columns": {"device": "phone"}}, "'phone', which trace_columns.device names"),
        (CHANNELS | {"snr_device_column": "phone"}, "'phone', which snr_device_column names"),
        ({"trace": {"time_s": [0, 1], "camera": ["a", ""]}}, "names no device"),
        (CHANNELS | {"trace": {"time_s": [0], "camera": ["CAM2"]}}, "no reading for the trace's devices 'CAM2'"),
        (CHANNELS | {"trace": REQUESTS | {"snr_db": ROWS}}, "cannot go with the SNRs of the trace"),
        (CHANNELS | SERVER, "cannot go with servers"),
        (SERVER, "servers need the area"),
        (SERVER | {"trace": {"time_s": [0, 1], "camera": [1, 2], "x": [0, None], "y": [0, None]}}, "no position.*'2'"),
        (giving(arrival=[0]), "arrival replaces the trace"),
        (giving(snr_db=np.zeros((2, 4))), "4 devices, but the log names 3"),
        (CHANNELS | giving(snr_db=np.zeros((2, 3))), "snr_db replaces the channel log"),
    ],
)
def test_what_cannot_go_together_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(tree_search, Scenario(**{"trace": REQUESTS} | NAMED | keys), 0)
