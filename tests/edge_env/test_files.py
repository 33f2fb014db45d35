"""Profiles, request logs and channel logs, in made-up files of the forms that real ones take."""

import gzip
import json
from datetime import datetime, timedelta
from pathlib import Path

import gymnasium as gym
import numpy as np
import openpyxl
import pytest

from baselines import Fifo, hindsight_bound, tree_search
from edge_env import InputError, Scenario, load_profile, load_scenario, load_trace, run
from edge_env.scenarios.presets import NETWORK_PRESETS, PRESETS
from edge_env.worlds.whole import draw_world

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO_BLOCKS = np.array([[1, 2, 3], [4, 5, 6]]) / 1000


@pytest.mark.parametrize(
    "text",
    [
        "batch,block_1_ms,block_2_ms\n1,1,4\n3,3,6",
        "Batch Size;Block 2 [s];Block 1 (µs);Total ms\n3;0,006;3000;9\n1;0,004;1000;5\n",
        "block,batch_size,latency(us)\n2,1,4000\n2,3,6000\n1,1,1000\n1,2,2000\n1,3,3000",
        "stage\tbs\tLatency\nstem\t1\t1 ms\nstem\t3\t3 ms\nhead\t1\t4 ms\nhead\t3\t6 ms",
        "| batch | block1 | block2 |\n|---|---|---|\n| | ms | ms |\n| 1 | 1 | 4 |\n| 2 | - | 5 |\n| 3 | 3 | 6 |",
        "batch  block1_ms  block2_ms\n    1   1   4\n    3   3   6\n",
    ],
)
def test_long_and_wide_tables_give_the_same_profile(file, text):
    assert load_profile(file(text)).block_seconds == pytest.approx(TWO_BLOCKS)


def test_a_profilers_dump_is_read_with_notices(file):
    text = "net:1\nGPU_(X)\nForward latency\nbatch,latency(us),std(us)\n1,10,1\n2,30,1\n3,20,1\n5,50,1\n"
    with pytest.warns(UserWarning) as notices:
        profile = load_profile(file(text + "Preprocess latency\nmean(us),std(us)\n7,8\n"), shares=[0.2, 0.8])
    assert profile.block_seconds * 1e6 == pytest.approx(np.outer([0.2, 0.8], [10, 30, 30, 40, 50]))
    assert "line 9 is not read" in str(notices[0].message)
    assert "not monotone" in str(notices[1].message)
    assert np.isinf(profile.seconds_up_to(6)[:, 6]).all()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("batch,latency\n1,2.5", {}, "profile_unit"),
        ("batch,latency_ms\n1,2", {"unit": "s"}, "is in ms, but s was given"),
        ("batch,latency_ms\n1,2\n2,n/a\n3,4", {}, "line 3"),
        ("batch,latency_ms\n1,2\nbad,row\n3,4", {}, "line 3"),
        ("batch,latency_ms\n1,2\n\nn/a,n/a\n3,4", {}, "line 4"),
        ("batch,latency_ms\n1,2\n1,3", {}, "line 3.*twice"),
        ("batch,latency_ms\n0,2", {}, "line 2.*batch size"),
        ("batch,latency_ms\n1e9,2", {}, "line 2.*batch size"),
        ("batch,latency_ms\n1,-2", {}, "line 2.*negative"),
        ('batch,latency_ms,note\n1,2,"a\n2,3,b\n3,4,c', {}, "line 2.*quote"),
        ("batch,p90_latency_ms,p99_latency_ms\n1,2,3", {}, "profile_column"),
        ("batch,latency_ms\n1,2", {"shares": [0.5, 0.2]}, "add up to 1"),
    ],
)
def test_a_wrong_profile_is_named(file, text, options, message):
    with pytest.raises(InputError, match=message):
        load_profile(file(text), **options)


def test_the_user_gives_unit_and_column_even_after_a_scenario_file(file):
    file("batch,p90,p99\n1,2,3")
    path = file('profile = "data.csv"\nprofile_column = "P99"', "mine.toml")
    assert load_scenario(path, profile_unit="ms").latency.block_seconds.tolist() == [[0.003]]


@pytest.mark.parametrize(
    ("name", "batch", "ms"),
    [
        ("t4", 16, 15.113),
        ("v100", 128, 82.159),
        ("agx-xavier", 1, 8.4),
        ("agx-orin", 48, 73.2),
        ("orin-nano", 64, 128.7),
    ],
)
def test_built_in_devices_have_their_published_times(name, batch, ms):
    assert load_profile(name).block_seconds[:, batch - 1] * 1000 == pytest.approx(np.array([0.35, 0.21, 0.44]) * ms)


@pytest.mark.parametrize("name", [name for name in PRESETS if name not in NETWORK_PRESETS])
def test_a_profile_with_other_exits_works_with_every_preset(file, name):
    scenario = load_scenario(name, profile=file("batch,block1_ms,block2_ms\n1,1,4\n3,3,6"), epochs=10)
    assert 30 <= run(tree_search, scenario, 0).completed <= 3 * 18


def workbook(file, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    sheet = book.create_sheet()
    for row in [["Requests"], [], *rows]:
        sheet.append(row)
    book.save(path := file("", "data.xlsx"))
    return path


@pytest.mark.parametrize("form", ["csv", "tsv.gz", "jsonl", "jsonl.gz", "xlsx"])
def test_every_format_gives_the_same_requests(file, form):
    start = datetime(2024, 1, 31, 23, 59, 59)
    header = ["Timestamp", "SLO (ms)", "exit", "size_bytes", "SNR"]
    rows = [[start + timedelta(seconds=1.5), 900, None, 100, -3.5], [start, 700, 2, None, 4]]
    if form == "xlsx":
        path = workbook(file, [header, *rows])
    else:
        if "jsonl" in form:
            lines = [json.dumps({k: v for k, v in zip(header, row, strict=True) if v}, default=str) for row in rows]
        else:
            lines = [",\t"["tsv" in form].join(str(cell or "") for cell in row) for row in [header, *rows]]
        path = file((gzip.compress if "gz" in form else bytes)("\n".join(lines).encode()), f"data.{form}")
    trace = load_trace(path)
    found = [trace.arrival, trace.deadline, trace.exit, trace.bits, trace.snr_db]
    np.testing.assert_array_equal(found, [[0, 1.5], [0.7, 0.9], [2, np.nan], [np.nan, 800], [4, -3.5]])


@pytest.mark.parametrize(
    "text",
    [
        "time\n2018.01.27_13.58.59\n2018.01.27_13.59.02",
        "time\n[10/Oct/2000:13:55:36 -0700]\n[10/Oct/2000:20:55:39 +0000]",
        'time\n"Thu, 16 Nov 2023 18:15:46 GMT"\n"Thu, 16 Nov 2023 18:15:49 GMT"',
        "time\n2024/01/31 23:59:59 UTC\n2024/02/01 00:00:02 UTC",
        "date,time\n31.01.2024,23:59:59\n01.02.2024,00:00:02",
        "time\n1700000000000000001\n1700000003000000001",
        'time_ms\n"1,000.5"\n"4,000.5"',
        "time_s,kind\n1,time\n4,date",
        "Date,2024-01-31\nDevice,TX2\ntime_s,id\n1,a\n4,b",
        "time_s\n1\ntime_s\n4",
    ],
)
def test_more_spellings_of_time(file, text):
    assert load_trace(file(text)).arrival.tolist() == [0, 3]


def test_the_user_names_columns_and_their_units(file):
    path = file("sent,size,exit\n0,2,ok\n3,4,ok")
    trace = load_trace(path, unit="ms", columns={"time": "Sent", "size": "size [kB]", "exit": ""})
    assert (trace.arrival.tolist(), trace.bits.tolist(), trace.exit) == ([0, 0.003], [16_000, 32_000], None)
    with pytest.raises(InputError, match="size_bits or size_bytes"):
        load_trace(path, unit="ms", columns={"time": "sent", "exit": ""})


def test_deadlines_on_the_logs_clock_are_never_taken_for_durations(file):
    rows = "".join(f"{time},{time + 2}\n" for time in range(100, 120))
    assert set(load_trace(file("time_s,deadline_at_s\n" + rows)).deadline) == {2}
    assert load_trace(file("time,deadline\n2024-01-01 10:00:00,2024-01-01 10:00:02")).deadline.tolist() == [2]
    with pytest.raises(InputError, match="deadline_at"):
        load_trace(file("time_s,deadline_s\n" + rows))


def test_the_simulator_uses_what_the_log_gives_and_draws_the_rest(file):
    path = file("time_s,deadline_s,exit,accuracy,size_bits,snr_db\n0,30,1,,5e5,0\n0.1,,,70%,,\n0.2,,,99%,,")
    env = gym.make("EdgeInference-v0", trace=path, deadline=(1, 1))
    env.reset(seed=0)
    problem = env.unwrapped.problem
    assert problem.exit.tolist() == [1, 2, 3]
    assert problem.slack == pytest.approx([29.5, 0.6, 0.7])
    assert problem.bandwidth[0] == pytest.approx(0.1)
    scenario = env.unwrapped.scenario
    assert draw_world(scenario, 0).upload[0] == pytest.approx(0.025)
    assert Fifo().run(scenario, 0).completed <= hindsight_bound(scenario, 0).completed == 3
    with pytest.raises(InputError, match="exit 4, but the profile has 3"):
        Scenario(trace=file("time_s,exit\n0,4"))


def test_worlds_start_at_random_places_of_their_own_part(file):
    path = file("time_s,slo_s\n" + "".join(f"{row},{1 + row / 1000}\n" for row in range(200)))
    scenario = Scenario(trace=path, trace_part=(0.5, 1), trace_start="random", epochs=40)
    worlds = [draw_world(scenario, seed) for seed in range(40)]
    firsts = {round(1000 * (world.deadline[0] - 1)) for world in worlds}
    assert len(firsts) > 20
    assert 100 <= min(firsts) <= max(firsts) <= 190
    assert {len(world.arrival) for world in worlds} == {10}
    assert np.isfinite(run(tree_search, scenario, 0).latency).sum() > 5


def test_each_task_follows_a_channel_log_from_a_random_place(file):
    stamps = ["2018.01.27_13.58.29"] * 2 + ["2018.01.27_13.58.30", "2018.01.27_13.58.31", "2018.01.28_09.00.00"]
    path = file("Timestamp,SNR\n" + "".join(f"{t},{snr}\n" for t, snr in zip(stamps, [1, 2, "-", 4, 5], strict=True)))
    with pytest.warns(UserWarning, match="1 of 5 rows have no SNR"):
        scenario = Scenario(snr_log=path, slot=0.5, epochs=10)
    followed = {"".join(map(str, row)) for row in (10 * np.log10(draw_world(scenario, 0).snr)).round().astype(int)}
    assert followed == {("12224455" * 2)[start : start + 6] for start in range(8)}


def test_an_empty_scenario_file_gets_a_notice(file):
    with pytest.warns(UserWarning, match="sets nothing"):
        assert load_scenario(file("", "mine.toml")) == Scenario()


def test_a_changed_file_is_read_again(file):
    first = Scenario(trace=file("time_s\n0\n1"))
    second = Scenario(trace=file("time_s\n0\n2"))
    assert second.requests["arrival"].tolist() == [0, 2]
    assert first != second


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("batch,latency_ms\n1,2\n8,9", "2 ms at batch 1, 9 ms at batch 8"),
        ("time_ms,deadline_s\n0,1\n500,", "2 over 0.500 s"),
        ("snr\n3\n5", "3 to 5 dB"),
    ],
)
def test_inspect_says_what_it_understood_and_plots_it(cli, refused, file, text, said):
    status, words, _ = cli("inspect", file(text), "--plot=a.png")
    assert (status, said in words) == (0, True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "found no header" in refused("inspect", file("a,b\n1,2"))
