"""A value means the same in the simulator as it did in the user's table."""

import numpy as np
import pandas as pd
import polars as pl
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


@pytest.mark.parametrize(
    ("header", "requests"),
    [
        ("incoming_rps", 28_800),
        ("min_rps", 28_800),
        ("rps_min", 28_800),
        ("admin_rate", 28_800),
        ("rate_5min", 28_800),
        ("rpm_avg", 480),
        ("avgRPM", 480),
        ("requests/min", 480),
        ("load (per minute)", 480),
        ("requests_per_5min", 96),
        ("requests per hour", 8),
    ],
)
def test_a_rates_unit_goes_by_whole_words(header, requests):
    trace = load_trace({"time_s": [0, 60, 120, 180], header: [120] * 4}, columns={"rate": header})
    assert len(trace.arrival) == requests


@pytest.mark.parametrize("header", ["req/s", "request/s", "requests_sec", "Requests (req/s)"])
def test_a_rate_is_not_taken_for_a_count(header):
    assert len(load_trace({"time_s": [0, 60, 120, 180], header: [120] * 4}).arrival) == 28_800


@pytest.mark.parametrize(
    ("header", "amounts"),
    [("requests", [10, 90] * 3), ("rps", [10, 90] * 3), ("requests_total", [0, 0, 10, 90, 20, 180])],
)
def test_each_row_of_a_time_keeps_its_own_model_place_and_deadline(header, amounts):
    table = {"time_s": [0, 0, 1, 1, 2, 2], "model": ["a", "b"] * 3, "x": [1, 2] * 3, "deadline_s": [3, 4] * 3}
    trace = load_trace(table | {header: amounts}, columns={"model": "model", "x": "x"})
    is_a = trace.model == "a"
    assert is_a[:100].sum() == 10
    assert is_a[:50].sum() == 5
    assert is_a.mean() == 0.1
    assert trace.x.tolist() == np.where(is_a, 1, 2).tolist()
    assert trace.deadline.tolist() == np.where(is_a, 3, 4).tolist()


def test_fractions_of_a_request_even_out_between_models():
    table = {"time_s": np.repeat(range(1000), 2), "model": ["a", "b"] * 1000, "rps": [0.25, 0.75] * 1000}
    trace = load_trace(table, columns={"model": "model"})
    assert (trace.model == "a").sum() == pytest.approx(250, abs=15)


def with_its_files(series, file):
    return [series, file(series.to_csv(), "series.csv"), file(series.to_frame().to_parquet(), "series.parquet")]


SECONDS = [
    pd.date_range("2024-03-09", periods=60, freq="s"),
    pd.date_range("2024-03-09", periods=60, freq="s", tz="Europe/Paris", name="time"),
    pd.to_timedelta(range(60), "s"),
    pd.RangeIndex(60, name="time_s"),
    pd.Index(1_710_000_000 + np.arange(60)),
]


@pytest.mark.parametrize("index", SECONDS)
@pytest.mark.parametrize("name", [None, "requests", "count", "arrivals"])
def test_a_series_of_counts_keeps_its_index(file, index, name):
    for source in with_its_files(pd.Series([50] * 30 + [150] * 30, index, name=name), file):
        scenario = Scenario(trace=source)
        assert len(scenario.requests) == 6000
        assert scenario.mean_rate == pytest.approx(100)


def test_a_series_of_counts_with_a_plain_index_needs_its_unit(file):
    for source in with_its_files(pd.Series([100] * 60, name="requests"), file):
        with pytest.raises(InputError, match="trace_unit=s"):
            load_trace(source)
        assert len(load_trace(source, unit="s").arrival) == 6000


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([0, 500, 3000], name="time_ms"),
        pd.Series([0, 500, 3000], [7, 8, 20], name="time_ms"),
        pd.Series([0, 0.5, 3]),
        pd.Series(pd.to_datetime([0, 500, 3000], unit="ms"), name="timestamp"),
        pd.Series(1_710_000_000_000 + np.array([0, 500, 3000]), name="timestamp"),
    ],
)
def test_a_series_of_times_keeps_its_unit(file, series):
    for source in with_its_files(series, file):
        assert load_trace(source).arrival.tolist() == [0, 0.5, 3]


def test_a_series_of_times_may_have_any_name():
    assert load_trace(pd.Series([0, 500], name="sent_ms")).arrival.tolist() == [0, 0.5]
    assert load_trace(pl.Series("sent_ms", [0, 500])).arrival.tolist() == [0, 0.5]
    assert load_trace(pd.Series([0, 5], pd.Index([3, 4], name="id"), name="sent")).arrival.tolist() == [0, 5]
    with pytest.raises(InputError, match="too large a unit"):
        load_trace(pd.Series([0, 5], name="minutes"))


@pytest.mark.parametrize(("name", "values"), [(None, [0, 10]), ("snr", [0, 10]), ("snr_linear", [1, 10])])
def test_a_series_of_snrs_keeps_its_times_and_its_unit(file, name, values):
    for source in with_its_files(pd.Series(values, SECONDS[0][:2], name=name), file):
        assert Scenario(snr_log=source).logged_snr == pytest.approx([1] * 4 + [10] * 4)


def test_unix_milliseconds_in_an_array_are_not_seconds():
    assert load_trace(1_710_000_000_000 + np.array([0, 500])).arrival.tolist() == [0, 0.5]


def test_positions_keep_their_unit():
    table = {"time_s": [0], "x_km": [1.5], "lon": [13.4]}
    assert load_trace(table, columns={"x": "x_km"}).x.tolist() == [1500]
    with pytest.raises(InputError, match="in degrees"):
        load_trace(table, columns={"x": "lon"})


def test_a_bare_array_that_looks_like_counts_gets_a_notice():
    assert "If they are counts" in Scenario(trace=pd.Series([100] * 60)).notices[0]
    assert not Scenario(trace=[0] * 60).notices
    assert not Scenario(trace=range(60)).notices


def test_inspect_says_when_an_id_is_not_the_logs_row(cli, file):
    file("time_s\n0\n1\n3\n7")
    assert "not the log's row" in cli("inspect", file('trace = "data.csv"\ntrace_part = [0.5, 1]', "site.toml"))[1]


@pytest.mark.parametrize(
    ("header", "unit", "requests"),
    [("requests", "req/s", 28_800), ("value", "req/s", 28_800), ("rate", "req/min", 480), ("requests", "pcs", 480)],
)
def test_a_row_of_units_says_what_a_rate_refers_to(file, header, unit, requests):
    rows = "".join(f"{60 * minute},120\n" for minute in range(4))
    assert len(load_trace(file(f"time,{header}\ns,{unit}\n{rows}")).arrival) == requests


def test_a_row_of_units_holds_for_positions_and_for_latencies_of_items(file):
    assert load_trace(file("time,x\ns,km\n0,1.5"), columns={"x": "x"}).x.tolist() == [1500]
    profile = load_profile(file("batch,latency,spread\n,ms/image,ms\n1,5,1\n4,5,1"))
    assert profile.block_seconds[0, -1] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("rows", "requests"),
    [
        ("time_s;requests\n0;1.200\n1;900\n2;15.400", 17_500),
        ('time_s,requests\n0,"1,200"\n1,900\n2,"15,400"', 17_500),
        ("time_s,requests\n0,1.200\n1,900\n2,15.400", 917),
        ("time_s;requests\n0;1.000\n1;9.000\n2;15.000", 25),
    ],
)
def test_counts_may_have_thousands_separators(file, rows, requests):
    assert len(load_trace(file(rows)).arrival) == requests


@pytest.mark.parametrize("name", ["interarrival", "gap_ms"])
def test_the_times_between_requests_are_not_their_arrival_times(name):
    gaps = pd.Series([0.5, 0.25, 1], name=name)
    with pytest.raises(InputError, match="running sum"):
        load_trace(gaps)
    with pytest.raises(InputError, match="running sum"):
        load_trace(gaps.to_frame(), columns={"time": name})
    assert load_trace(gaps.cumsum()).seconds == {"interarrival": 1.25, "gap_ms": 0.00125}[name]


@pytest.mark.parametrize(("header", "cell"), [("rate", 2), ("tps", 2), ("throughput", 2), ("web", "2 req/s")])
def test_a_rescaled_log_of_rates_says_that_it_assumed_seconds(header, cell):
    log = {"time": [0, 1000, 2000, 3000], header: [cell] * 4}
    assert "trace_unit" in " ".join(Scenario(trace=log, arrival_rate=50).notices)
    told = Scenario(trace=log, arrival_rate=50, trace_unit="ms")
    assert len(told.requests) == 8
    assert "trace_unit" not in " ".join(told.notices)


@pytest.mark.parametrize(("header", "value"), [("batch_size", 4), ("sample_rate", 0.1)])
def test_a_column_that_makes_a_row_several_requests_gets_a_notice(header, value):
    log = {"time_s": [0, 0.1, 0.5, 1.7], header: [value] * 4}
    [said] = Scenario(trace=log).notices
    assert header in said
    assert not Scenario(trace=log, trace_columns={"count": ""}).notices
    assert not Scenario(trace=log | {header: [1] * 4}).notices


@pytest.mark.parametrize("header", ["requests (thousands)", "requests [k]", "Requests, millions"])
def test_counts_in_thousands_get_a_notice(header):
    [said] = Scenario(trace={"time_s": [0, 1, 2], header: [3, 4, 5]}, trace_columns={"count": header}).notices
    assert "thousands" in said


def test_a_rate_named_as_a_count_gets_a_notice_unless_both_readings_agree(file):
    by_minute = file("time,load\ns,req/s\n0,2\n60,2\n120,2")
    [said] = Scenario(trace=by_minute, trace_columns={"count": "load"}).notices
    assert "trace_columns.rate" in said
    assert len(Scenario(trace=by_minute, trace_columns={"rate": "load"}).requests) == 360
    by_second = file("time,load\ns,req/s\n0,2\n1,2\n2,2", "seconds.csv")
    assert not Scenario(trace=by_second, trace_columns={"count": "load"}).notices


def test_a_row_of_dashes_below_the_header_gives_no_units(file):
    assert load_trace(file("time_s,requests\n-,-\n0,1\n1,1\n2,1")).arrival.tolist() == [0, 1, 2]


@pytest.mark.parametrize("keys", [{"profile_unit": "ms"}, {"profile_column": 2}, {"profile_batch_column": 1}])
def test_a_key_for_a_table_gets_a_notice_with_a_built_in_profile(keys):
    [said] = Scenario(profile="t4", **keys).notices
    assert said.startswith(*keys)
    assert not Scenario(profile={"batch": [1, 2], "latency_ms": [5, 6]}, **keys).notices


def test_times_that_are_rounded_to_more_than_an_epoch_get_a_notice_whose_advice_spreads_them():
    exact = np.sort(np.random.default_rng(0).uniform(0, 10, 500))
    assert not Scenario(trace={"time_s": exact.round(1)}).notices
    [said] = Scenario(trace={"time_s": exact.round()}).notices
    assert "come in bursts" in said

    seconds, requests = np.unique(exact.round(), return_counts=True)
    counted = Scenario(trace={"time_s": seconds, "requests": requests})
    assert len(counted.requests) == 500
    assert not any("bursts" in notice for notice in counted.notices)
