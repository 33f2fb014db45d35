"""Files that could be taken for something else are read rightly, with a notice, or not at all."""

import pytest

from edge_env import InputError, Scenario, load_profile, load_scenario, load_trace
from edge_env.inputs.channel_log import read_channel

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DAY = "2024-04-03"


@pytest.mark.parametrize(
    "text",
    [
        f"Timestamp (CET),Model\n{DAY} 12:00:00,a\n{DAY} 12:00:02,b",
        f"Time received\n{DAY} 12:00:00\n{DAY} 12:00:02",
        f"request_time,time\n0.031,{DAY}T12:00:00Z\n0.012,{DAY}T12:00:02Z",
        "msec,status\n1712145600.5,200\n1712145602.5,200",
        f"date,time_of_day\n{DAY},23:59:59\n2024-04-04,00:00:01",
        f"date time id\n{DAY} 23:59:59 a\n2024-04-04 00:00:01 b",
        f"Start time,{DAY} 12:00:00,UTC\ntime_s,id\n1,a\n3,b",
        "Requests, time in UTC\nHost,web\ntime_s,id\n1,a\n3,b",
        'time_s,prompt\n0,"Steps:\n1. wash, dry"\n2,b',
        pytest.param(f"time_s,prompt\n0,{'x' * 200_000}\n2,b", id="long cell"),
        "\ufefftime_s,id\n0,a\n\ufefftime_s,id\n2,b",
        "| time_s | id |\n|:-:|:-:|\n| 0 | a |\n| 2 | b |",
        "time\nFri 12/04/2024 23:59:59\nSat 13/04/2024 00:00:01",
        "time\n23:59:59 12.04.2024\n00:00:01 13.04.2024",
        "time\n13/04/2024 11:59:59 a. m.\n13/04/2024 12:00:01 p. m.",
        "time\n4/13/24 11:59:59a\n4/13/24 12:00:01p",
        "time\nApr 30 23:59:59\nMay  1 00:00:01",
        "time\n20240403125959\n20240403130001",
        f"time\n{DAY}_12-00\n{DAY}_12-00-02",
        f"time\n{DAY}T12:00+02:00[Europe/Paris]\n{DAY}T10:00:02Z[UTC]",
        'time\n"Apr 3, 2024 @ 12:00:00.123"\n[Wed Apr 03 12:00:02.123000 2024]',
    ],
)
def test_the_times_are_found(file, text):
    assert load_trace(file(text)).arrival.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Time sent,Model\n{DAY} 12:00:00,a", "no header"),
        (f"Time sent\n{DAY} 12:00:00", "no header"),
        ('time_s,note,id\n1,"a,5\n2,b,6', "line 2.*quote"),
        ("id,time_s\na,1\nGrand Total,1", "line 3.*totals"),
        ("time_s,deadline_at\n1,1e308", "line 2.*too large"),
        ("Time (min)\n0.5\n1.5", "Convert it to seconds"),
        ("time_s snr id\n1 5 a\n2 7", "line 3.*line up"),
        ("time\nWed 03/04/2024 23:59:59\nThu 04/04/2024 00:00:01", "day first or month first"),
        ("time\n24/04/03 23:59:59\n24/04/04 00:00:01", "line 3.*which year"),
        ("time\nDec 31 23:59:59\nJan  1 00:00:01", "which year"),
        ("time\nFeb 28 23:59:59\nMar  1 00:00:01", "line 3.*which year"),
        ("time\n22:00:00\n23:10:00\n00:30:00", "line 4.*same day or the next"),
        ("time\n1.71215E+12\n1.71215E+12", "lost its digits"),
        ("time\n" + "203559\n203601\n" * 11, "HHMMSS"),
        ("time_s,size (Mb)\n0,1", "does not say its unit"),
        ("time_s;size_bytes\n0.5;1,250", "ambiguous"),
        (f"time,deadline\n{DAY} 12:00:00+02:00,{DAY} 12:00:01", "line 2.*zone"),
        ("time_s,deadline\n0,00:00:01.5", "line 2.*compared"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        load_trace(file(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,arrivals\n0,7\n2,3", "from 'time_s', and not from 'arrivals'"),
        (f"arrival_s,timestamp\n0,{DAY} 10:00\n2,{DAY} 10:00", "from 'arrival_s', and not from 'timestamp'"),
        ("time_s,deadline (min)\n0,1\n2,1", r"'deadline \(min\)' is ignored"),
        ('{"time_s": 0, "slo_s": 1, "snr": 1}\n{"time_s": 2, "snrDb": 1}', "'snrDb' is ignored"),
        ('time_s\n0\n""\n2', "empty rows"),
    ],
)
def test_a_choice_between_readings_gets_a_notice(file, text, message):
    with pytest.warns(UserWarning, match=message):
        assert load_trace(file(text)).arrival.tolist() == [0, 2]


def test_a_stray_date_and_a_mostly_idle_log_get_notices(file):
    with pytest.warns(UserWarning) as notices:
        Scenario(trace=file("time\n2024-01-01 10:00\n2025-01-01 10:00\n2024-01-01 10:01"))
    assert "pause, from line 4 to line 3" in str(notices[0].message)
    assert "1.3e+08 epochs" in str(notices[1].message)


@pytest.mark.parametrize(
    "text",
    [
        "time_ms,deadline_at\n0.5,1000.5",
        "time_ms,deadline_ms\n1712145600000,1712145601000",
        "time,deadline\n12/04/2024 23:59:59,13/04/2024 00:00:00",
    ],
)
def test_a_deadline_is_read_like_its_arrival(file, text):
    assert load_trace(file(text)).deadline.tolist() == [1]


def test_the_ignored_columns_are_known(file):
    trace = load_trace(file(f"id,date,time,ms\na,{DAY},12:00:00,100"))
    assert (trace.columns, trace.ignored) == ({"time": "date and time"}, ("id", "ms"))


def test_a_named_clock_is_joined_with_its_day(file):
    path = file(f"date,clock\n{DAY},23:00:00\n2024-04-04,12:00:05")
    assert load_trace(path, columns={"time": "clock"}).arrival.tolist() == [0, 46_805]


def test_a_channel_log_keeps_its_days_and_its_gaps(file):
    rows = f"{DAY},12:00:00,1\n{DAY},12:00:01,2\n2024-04-04,12:00:00,21"
    assert read_channel(file("date,time,snr\n" + rows), None).snr_db.tolist() == [1, 2, 21]
    with pytest.warns(UserWarning, match="1 of 3 rows"):
        assert read_channel(file("snr,a,b\n10,1,1\n-,-,-\n12,1,1"), None).snr_db.tolist() == [10, 10, 12]
    with pytest.raises(InputError, match="no header"):
        read_channel(file("SNR avg,RSRP\n10,5"), None)


@pytest.mark.parametrize(
    "text",
    [
        "Batch Size  Latency(ms)  Throughput\n1  9.0  111",
        "batchSize,latencyMicroSeconds\n1,9000",
        "batch,latency (milli-seconds)\n1,9",
        "batch,latency in ms\n1,9",
        "batch,block_1_ms,block_2_mean_ms\n1,4,5",
    ],
)
def test_the_latency_is_found(file, text):
    assert load_profile(file(text)).block_seconds.sum() == pytest.approx(0.009)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("batch,time_s,gpu_latency_ms\n1,5,9", "reading 'gpu_latency_ms', and not 'time_s'"),
        ("batch,latency_ms,latency_ms\n1,9,7", "profile_column"),
        ("batch,block_1_ms,block_2_gpu_ms\n1,9,7", "'block_2_gpu_ms' is ignored"),
    ],
)
def test_a_choice_between_latencies_gets_a_notice(file, text, message):
    with pytest.warns(UserWarning, match=message):
        assert load_profile(file(text)).block_seconds.sum() == pytest.approx(0.009)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("batch,block,latency_ms\n1,stem,1\n1,head,2\n1,total,3", "line 4.*totals"),
        ("batch,latency_ms_per_image\n1,9", "no header"),
        ("batch,latency (?s)\n1,9000", "does not say its unit"),
        ("time_s,size_bytes\n1,1000", "no header"),
    ],
)
def test_a_profile_that_could_be_misread_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        load_profile(file(text))


def test_a_windows_path_in_a_scenario_file_gets_a_hint(file):
    with pytest.raises(InputError, match="single quotes"):
        load_scenario(file(r'trace = "C:\Users\log.csv"', "site.toml"))


def test_points_that_likely_separate_thousands_are_refused_and_both_ways_out_work(file):
    table = "batch;latency_ms\n1;95\n8;442\n32;1.600\n"
    with pytest.raises(InputError, match="thousands separator"):
        load_profile(file(table))
    assert load_profile(file(table.replace(".", ""))).table[0, 32] == pytest.approx(1.6)
    with_commas = "batch,latency_ms\n1,1\n2,1.600\n"
    assert load_profile(file(with_commas)).table[0, 2] == pytest.approx(0.0016)


def test_a_column_for_each_exit_is_refused_with_the_headers_for_blocks(file):
    with pytest.raises(InputError, match="block_1_ms, block_2_ms"):
        load_profile(file("batch;exit 1 (ms);exit 2 (ms)\n1;5;9\n2;7;12\n"))
