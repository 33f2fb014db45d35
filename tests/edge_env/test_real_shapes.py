"""The files in data/shapes are made up, each in the shape of a real tool's output."""

import bz2
import io
import json
import lzma
import re
import shlex
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import agents
from baselines import tree_search
from edge_bench.running.cells import tally
from edge_bench.running.runner import open_runner
from edge_env import InputError, Scenario, load_profile, load_trace, run
from edge_env.inputs.channel_log import read_channel
from edge_env.inputs.decibels import Spelling
from edge_env.reading import archives
from edge_env.worlds.whole import draw_world

SHAPES = Path(__file__).parents[1] / "data/shapes"
LOG = b"time_s\n0\n3\n"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("name", "options", "requests", "seconds"),
    [
        ("counts.csv", {}, 14_400, 360),
        ("counts_locust.csv", {}, 1200, 5),
        ("counts_locust.csv", {"columns": {"rate": "Requests/s"}}, 1200, 6),
        ("jmeter.jtl", {}, 5, 1),
        ("zone_spaced.csv", {}, 2, 2),
        ("zone_named.csv", {}, 2, 2),
        ("access.log", {}, 5, 10),
        ("headerless.txt", {"columns": {"time": 1}, "unit": "ms"}, 5, 2),
        ("headerless.txt", {"columns": {"time": "1 [ms]"}, "where": {3: 100}}, 5, 2),
        ("time_name.tar.gz", {"columns": {"time": "gmt_create"}}, 5, 8),
        ("time_name.csv", {"columns": {"time": 1}}, 5, 8),
        ("trtexec_times.json", {"columns": {"time": "startEnqMs"}}, 5, 0.01),
    ],
)
def test_request_logs(name, options, requests, seconds):
    trace = load_trace(SHAPES / name, **options)
    assert (len(trace.arrival), trace.seconds) == (requests, pytest.approx(seconds))


def test_the_upload_is_what_was_sent():
    with pytest.warns(UserWarning, match="'bytes' is ignored"):
        bits = load_trace(SHAPES / "jmeter.jtl").bits
    assert (bits.min(), bits.max()) == (384_000, 416_000)


def test_counted_requests_are_spread_over_their_intervals_by_the_seed():
    scenario = Scenario(trace=SHAPES / "counts.csv")
    first, second = (draw_world(scenario, seed).arrival for seed in range(2))
    for arrival in (first, second):
        assert np.histogram(arrival, range(0, 361, 60))[0].tolist() == [600, 1200, 0, 9000, 3000, 600]
        assert np.diff(arrival).min() >= 0
    assert np.histogram(first, range(180, 241))[0].var() == pytest.approx(150, rel=0.5)
    assert not set(first) & set(second)
    assert run(lambda _: [], scenario, 0).overflowed == 0
    assert draw_world(scenario.replace(arrival_rate=80), 0).arrival[-1] == pytest.approx(180, abs=1)


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("t_s,requests_total\n0,50\n10,80\n20,5\n30,-\n40,25", {}, [30, 5, 10, 10]),
        ("t_s,rps\n0,0.25\n10,0.25\n20,1\n40,2", {}, [2, 3, 10, 0, 20]),
        ("t_s,requests/min\n0,60\n10,120\n20,6", {}, [10, 20, 1]),
        ("t_s,host,requests\n0,a,1\n0,b,2\n10,a,3\n10,b,4\n20,a,5", {}, [3, 7, 5]),
        ("t_s,riders\n10,4\n0,2", {"count": 2}, [2, 4]),
        ("t_s,value\n0,7\n10,9\n20,8", {"count": ""}, [1, 1, 1]),
        ("t_s,count\n0,7\n3,9\n14,8\n15,2", {}, [2, 2]),
    ],
)
def test_counts_rates_and_totals(file, text, columns, expected):
    assert np.bincount((load_trace(file(text), columns=columns).arrival // 10).astype(int)).tolist() == expected


def test_even_rows_beside_numbers_are_never_single_requests_without_a_word(file, recwarn):
    assert len(load_trace(file("t_s,kind\n0,a\n1,a\n2,b")).arrival) == 3
    assert not recwarn
    with pytest.warns(UserWarning, match="'riders' counts them"):
        assert len(load_trace(file("t_s,riders\n0,7\n1,9\n2,4")).arrival) == 3


@pytest.mark.parametrize(
    ("name", "options", "readings", "gaps", "median"),
    [
        ("idle_zeros.csv", {"spelling": Spelling(missing=0)}, 3, 5, 30.5),
        ("ns3_linear.txt", {}, 5, 0, 13.01),
        ("ns3_percent.txt", {}, 5, 0, 13.01),
        ("ns3_ragged.txt", {}, 6, 0, 16.5),
        ("ns3_ragged.txt", {"where": {"1": "UL"}}, 3, 0, 12.5),
        ("long_gap.csv", {}, 3, 5, 12),
        ("long_gap.csv", {"where": {"NetworkMode": ["lte", "5G"]}}, 3, 0, 12),
    ],
)
def test_channel_logs(name, options, readings, gaps, median):
    log = read_channel(SHAPES / name, None, **options)
    assert (log.readings, log.gaps, np.median(log.snr_db)) == (readings, gaps, pytest.approx(median, abs=0.01))


def test_many_zeros_get_a_notice_and_the_user_may_say_linear(file):
    assert "snr_missing=0" in Scenario(snr_log=SHAPES / "idle_zeros.csv").notices[0]
    assert Scenario(snr_log=file("snr\n400\n4"), snr_unit="linear").logged_snr == pytest.approx([400, 4])


@pytest.mark.parametrize(
    "source",
    [
        *(SHAPES / name for name in ("batch_name.md", "batch_name_timm.csv", "deep_table.md")),
        "model,1,2,4,8,16\nnet,4,5,8,12.5,20",
        "|Model|BS=1|BS=2|BS=4|BS=8|BS=16|BS=32|\n|-|-|-|-|-|-|-|\n| net | **4** | 5 | 8 | 12.5 | 20 | - |",
        "block,b1,b2,b4,b8,b16\n1,1,1,2,2.5,5\n2,3,4,6,10,15",
        "# batch latency\n1 4\n2 5\n4 8\n8 12.5\n16 20",
        '{"runs": [{"batch": 1, "latency": 4}, {"batch": 2, "latency": 5}, {"batch": 4, "latency": 8},'
        '{"batch": 8, "latency": 12.5}, {"batch": 16, "latency": 20}]}',
    ],
)
def test_profiles(file, source):
    whole = load_profile(file(source) if isinstance(source, str) else source, unit="ms").block_seconds.sum(axis=0)
    assert 1000 * whole[[0, 1, 3, 7, -1]] == pytest.approx([4, 5, 8, 12.5, 20])


@pytest.mark.parametrize(
    ("name", "said", "answers", "result"),
    [
        ("several_models.csv", "'Model' ('net_a', 'net_b')", {}, "5 ms at batch 1, 20 ms at batch 16"),
        ("batch_name_timm.csv", "unit", {}, "4 ms at batch 1"),
        ("time_name.tar.gz", "'gmt_create', 'predict_status'", {"NAME": "gmt_create"}, "5 over 8.000 s"),
        ("headerless.txt", "3 columns and no header", {"NAME": "1", "=s": "=ms"}, "5 over 2.000 s"),
    ],
)
def test_the_flag_in_a_refusal_leads_to_success(cli, name, said, answers, result):
    flags = []
    status, words, message = cli("inspect", SHAPES / name)
    assert said in message
    while status and len(flags) < 3:
        flag = re.findall(r"--set ([^\s)]+?)\.?(?:[\s)]|$)", message)[-1]
        for blank, answer in answers.items():
            flag = flag.replace(blank, answer)
        flags += [f"--set={shlex.split(flag)[0]}"]
        status, words, message = cli("inspect", SHAPES / name, *flags)
    assert result in words


@pytest.mark.parametrize("name", ["perf_analyzer.csv", "trtexec_times.json"])
def test_a_refusal_names_the_missing_role_and_not_what_is_set(name):
    with pytest.raises(InputError, match=r"with a batch size.*Its columns are .*atency") as refusal:
        load_profile(SHAPES / name, column=3)
    assert "profile_column" not in str(refusal.value)


def test_columns_by_place_and_rows_by_value(file):
    options = {"batch_column": 2, "column": 3, "unit": "ms", "where": {1: "b"}}
    for header in ("", "net,size,took\n"):
        assert load_profile(file(header + "a,1,9\nb,1,2\nb,2,3"), **options).block_seconds.tolist() == [[0.002, 0.003]]
    with pytest.raises(InputError, match="holds 'net_a', 'net_b'"):
        Scenario(profile=SHAPES / "several_models.csv", **{"profile_where.Model": "net_c"})


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:xz") as archive:
        for name, data in members.items():
            (info := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        *(bz2.compress, lzma.compress, lambda data: tarred({"./logs/a.csv": data})),
        lambda data: zipped({"a.csv": data, "README.md": "words", "__MACOSX/._a.csv": "x"}),
    ],
)
def test_packed_files_load_within_the_limit(file, monkeypatch, pack):
    assert load_trace(file(pack(LOG))).seconds == 3
    with pytest.raises(InputError, match="damaged"):
        load_trace(file(pack(LOG)[:30]))
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="once unpacked"):
        load_trace(file(pack(LOG * 10_000)))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_several_tables_names_them_and_one_can_be_chosen(cli, file, pack):
    path = file(pack({"a.csv": LOG, "b/c.csv": b"time_s\n0\n1"}), "logs.bin")
    with pytest.raises(InputError, match=r"'a\.csv', 'b/c\.csv'"):
        load_trace(path)
    assert load_trace(path / "b/c.csv").seconds == 1
    assert cli("sweep", f"--set=trace={path}/a.csv", "--policy=edf", "--jobs=1", "--out=out")[0] == 0


def test_every_form_of_a_table_gives_the_same_requests(file):
    stamps = pd.to_datetime(["2024-03-31 00:59:59", "2024-03-31 01:00:01.5"], format="ISO8601")
    frame = pd.DataFrame({"timestamp": stamps, "slo": pd.to_timedelta([0.5, None], "s"), "exit": [None, 2]})
    frame.to_parquet(parquet := file("", "log.parquet"))
    zoned = frame.assign(timestamp=stamps.tz_localize("UTC").tz_convert("+02:00"))
    records = [{"time_s": 1, "slo_s": 0.5}, {"time_s": 3.5, "exit": 2}]
    columns = {"time_s": np.array([1, 3.5]), "slo_s": [0.5, np.nan], "exit": (None, np.int8(2))}
    indexed = frame.set_index("timestamp").rename_axis(None)
    for table in (frame, zoned, indexed, pl.from_pandas(frame), parquet, columns, file(json.dumps(records, indent=1))):
        trace = load_trace(table)
        np.testing.assert_array_equal(
            [trace.arrival, trace.deadline, trace.exit], [[0, 2.5], [0.5, np.nan], [np.nan, 2]]
        )


@pytest.mark.parametrize(
    "table", [[], [[1, 2]], {"time_s": [1], "exit": [1, 2]}, 5, [0, np.nan], [0, np.inf], {"a": [1]}]
)
def test_a_bad_table_is_refused(table):
    with pytest.raises(InputError, match=r"table|column"):
        Scenario(trace=table)


def test_a_scenario_without_files_is_trained_on_stored_whole_and_sent_to_workers(cli):
    times = np.random.default_rng(0).uniform(0, 9, 500)
    profile = pl.DataFrame({"batch": [1, 30], "latency_ms": [5, 200]})
    scenario = Scenario(trace=times, snr_log=pd.Series([-9.0, -15]), profile=profile)
    times[:] = 0
    assert scenario == Scenario(**json.loads(scenario.model_dump_json())) != scenario.replace(snr_log=[-9, -14])
    agents.train(scenario, "run", steps=64, envs=8, validation_epochs=5)
    assert cli("train", "--out=run", "--resume", "--steps=512")[0] == 0
    with open_runner(None, 2) as runner:
        [counts] = tally(runner, {0: (scenario, "tree-search")}, [0]).values()
    assert counts.completed[0] == run(tree_search, scenario, 0).completed > 300
