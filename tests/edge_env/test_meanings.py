"""A value means the same in the simulator as it did in the user's table."""

import numpy as np
import pandas as pd
import pytest

from edge_env import InputError, LatencyProfile, Scenario, load_profile, load_trace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TIMES = np.arange(40) / 20
THREE_EXITS = [[0.01], [0.01], [0.01]]
ACCURACIES = [0.6, 0.7, 0.8]


def exits_of(scenario):
    return set(scenario.requests["exit"])


def test_idle_intervals_before_the_first_request_do_not_raise_a_rescaled_rate():
    scenario = Scenario(trace={"time_s": range(120), "requests": [0] * 60 + [100] * 60}, arrival_rate=50)
    assert scenario.mean_rate == pytest.approx(50)


def test_a_part_of_a_rescaled_log_says_its_own_rate():
    counts = {"time_s": range(20), "requests": [10] * 15 + [30] * 5}
    scenario = Scenario(trace=counts, arrival_rate=30, trace_part=(0.5, 1))
    assert scenario.mean_rate == pytest.approx(60)
    assert "has 60 tasks/s" in scenario.notices[0]


@pytest.mark.parametrize(
    "accuracy",
    [
        np.full(40, 0.6, "f4"),
        np.full(40, 0.6, "f2"),
        np.full(40, 0.6, "f4").tolist(),
        [np.float32(0.6)] * 40,
        pd.array([0.6] * 40, "Float32"),
    ],
)
def test_a_narrow_accuracy_in_a_log_takes_the_exit_that_offers_it(file, accuracy):
    table = {"time_s": TIMES, "accuracy": accuracy}
    parquet = file(pd.DataFrame(table).to_parquet())
    profile = LatencyProfile(THREE_EXITS, accuracy=ACCURACIES)
    assert exits_of(Scenario(trace=table, profile=profile)) == {1}
    assert exits_of(Scenario(trace=parquet, profile=profile)) == {1}


@pytest.mark.parametrize("narrow", [np.float32(ACCURACIES), np.float32(ACCURACIES).tolist()])
def test_narrow_accuracies_of_exits_meet_the_same_requirements(narrow):
    log = {"time_s": TIMES, "accuracy": [0.7] * 40}
    assert exits_of(Scenario(trace=log, profile_accuracy=narrow)) == {2}
    assert exits_of(Scenario(trace=log, profile=load_profile("tx2", accuracy=narrow))) == {2}
    assert exits_of(Scenario(trace=log, profile=LatencyProfile(THREE_EXITS, accuracy=narrow))) == {2}


def test_narrow_numbers_in_keys_and_times_are_the_decimals_that_were_written(file):
    narrow = Scenario(accuracy=np.float32([0.6, 0.6]), slot=np.float32(0.1), deadline=np.float32([0.3, 0.7]))
    assert narrow == Scenario(accuracy=(0.6, 0.6), slot=0.1, deadline=(0.3, 0.7))
    times = pd.DataFrame({"time_s": np.float32([0, 0.7])})
    assert load_trace(times).arrival.tolist() == [0, 0.7]
    assert load_trace(file(times.to_parquet())).arrival.tolist() == [0, 0.7]


def models_for(cells, names):
    models = [{"profile": LatencyProfile(THREE_EXITS), "name": name} for name in names]
    return Scenario(trace={"time_s": TIMES[: len(cells)], "model": cells}, models=models).requests["model"].tolist()


@pytest.mark.parametrize(
    ("names", "cells", "models"),
    [
        (["2", "big"], ["2", "big"], [0, 1]),
        (["2", "1"], [2.0, 1.0], [0, 1]),
        (["2", None], ["2", "model 2"], [0, 1]),
        (["m", "M"], ["m", "M"], [0, 1]),
        (["small", "big"], ["2", "SMALL"], [1, 0]),
    ],
)
def test_a_models_name_wins_over_anothers_number(names, cells, models):
    assert models_for(cells, names) == models


def test_numbers_are_refused_beside_a_name_that_is_a_number():
    with pytest.raises(InputError, match="a name is a number"):
        models_for(["1", "2"], ["2", "big"])


def two_devices(snrs, label):
    table = {"time_s": np.repeat(np.arange(40) / 4, 2), "snr_db": snrs * 40}
    if label:
        table[label] = [f"d{snr}" for snr in snrs] * 40
    return table


@pytest.mark.parametrize("label", ["ue", "who", None])
def test_both_devices_of_a_channel_log_count_in_either_order(label):
    weak_first = Scenario(snr_log=two_devices([-30, 10], label))
    strong_first = Scenario(snr_log=two_devices([10, -30], label))
    assert weak_first.logged_snr.tolist() == strong_first.logged_snr.tolist()
    assert np.sort(weak_first.logged_snr) == pytest.approx([0.001] * 40 + [10] * 40)
    assert np.count_nonzero(np.diff(weak_first.logged_snr)) == 1
    assert "mixes" in weak_first.notices[0]


def test_devices_that_report_in_turns_both_count():
    scenario = Scenario(snr_log={"time_s": np.arange(80) / 8, "rnti": [70, 71] * 40, "snr_db": [-30, 10] * 40})
    assert np.sort(scenario.logged_snr) == pytest.approx([0.001] * 40 + [10] * 40)


def test_one_device_with_a_coarse_clock_or_a_new_number_stays_in_order():
    snr_db = np.arange(16)
    scenario = Scenario(snr_log={"time_s": snr_db // 4, "rnti": [71] * 8 + [70] * 8, "snr_db": snr_db})
    assert 10 * np.log10(scenario.logged_snr) == pytest.approx(snr_db)
    assert not scenario.notices


def test_columns_that_only_a_network_uses_get_a_notice_elsewhere():
    log = {"time_s": [0, 0.3, 2], "x": [1, 2, 3], "y": [4, 5, 6], "model": ["a", "b", "a"]}
    models, positions = Scenario(trace=log).notices
    assert "no models, so it ignores 'model'" in models
    assert "no servers, so it ignores 'x' and 'y'" in positions
    assert not Scenario(trace=log, servers=[{"position": (0, 0)}], trace_columns={"model": ""}).notices
