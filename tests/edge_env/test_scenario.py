import json
import math

import gymnasium as gym
import pytest

from edge_env import InputError, LatencyProfile, Scenario, load_scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"arival_rate": 1}, "Did you mean 'arrival_rate'"),
        ({"scenario": "bussy"}, "Did you mean 'busy'"),
        ({"scenario": "nowhere.toml"}, "cannot read nowhere.toml"),
        ({"profile": "tx3"}, "Did you mean 'tx2'"),
        ({"trace": "nowhere.csv"}, "cannot read .*nowhere.csv"),
        ({"arrival_rate": -1}, "arrival_rate=-1: .* greater than 0"),
        ({"arrival_rate": True}, "arrival_rate=True: give a number"),
        ({"arrival_rate": None}, "arrival_rate or a trace"),
        ({"arrival_rate": 1e12}, "Lower arrival_rate"),
        ({"slot": 1e-9}, "Raise slot"),
        ({"snr_db": math.nan}, "snr_db=nan"),
        ({"band_hz": math.inf}, "band_hz=inf: .*finite"),
        ({"deadline": (2, 1)}, "deadline.*lower number first"),
        ({"deadline": 1}, "deadline.*two numbers"),
        ({"accuracy": (60, 70)}, "accuracy.*fractions"),
        ({"accuracy": (0.6, 0.7), "profile": LatencyProfile([[0.1], [0.1]])}, "accuracy of each exit"),
        ({"epochs": 0}, "epochs=0"),
        ({"capacity": 2.5}, "capacity=2.5"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(keys, message):
    with pytest.raises(InputError, match=message) as caught:
        gym.make("EdgeInference-v0", **keys)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    lines = ["# café", 'base = "busy"', "deadline = [1, 3]"]
    (tmp_path / "mine.toml").write_bytes(line_end.join(lines).encode(encoding))
    assert load_scenario(tmp_path / "mine.toml", slot=0.1) == Scenario(arrival_rate=130, deadline=(1, 3), slot=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [("slot 1", "line 1"), ("slots = 1", "Did you mean 'slot'"), ("format = 2", "Upgrade"), ("base = 3", "unknown")],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_scenario(tmp_path / "mine.toml")


def test_a_files_paths_are_relative_to_it(tmp_path):
    (tmp_path / "log.csv").write_text("time_s\n0\n1\n")
    (tmp_path / "mine.toml").write_text('trace = "log.csv"')
    assert load_scenario(tmp_path / "mine.toml").requests["arrival"].tolist() == [0, 1]


def test_a_scenario_with_its_own_profile_survives_json():
    scenario = Scenario(profile=LatencyProfile([[0.1, 0.2]], accuracy=[0.7]), gpu_speed=2)
    assert Scenario(**json.loads(scenario.model_dump_json())) == scenario
    assert scenario.latency.block_seconds.tolist() == [[0.05, 0.1]]
