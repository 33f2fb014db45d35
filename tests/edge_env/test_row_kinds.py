"""A row is not always a request, nor a latency a batch's. The files in data/shapes are made up."""

import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from edge_env import InputError, Scenario, load_profile, load_trace

SHAPES = Path(__file__).parents[1] / "data/shapes"
START = 1_710_000_000_000
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def advice_in(message):
    """The first flag of a message, split as a shell would."""
    quoted_or_plain = re.search(r"--set ('[^']*'|\S*[^\s.,;)])", message)
    return ["--set", *shlex.split(quoted_or_plain[1])]


@pytest.fixture
def follow(cli):
    """Inspects a file, and again with the advice of its refusal or notice. Returns that message, and the result."""

    def run(path):
        with warnings.catch_warnings(action="always"):
            _, _, message = cli("inspect", path)
        status, result, second_message = cli("inspect", path, *advice_in(message))
        assert status == 0, second_message
        return message, result

    return run


def per_second(trace):
    return np.bincount(trace.arrival.astype(int)).tolist()


def milliseconds(profile, sizes):
    return 1000 * profile.block_seconds.sum(axis=0)[np.array(sizes) - 1]


@pytest.mark.parametrize(
    ("name", "requests", "seconds", "said"),
    [
        ("k6_metrics.csv", 3, 2, "k6's CSV output, and counting a request for each http_reqs"),
        ("k6_nested.jsonl", 3, 2, "k6's JSON output, and counting a request for each http_reqs"),
        ("gatling.log", 3, 2, "each REQUEST row"),
        ("locust_full.csv", 15, 5, "from the Aggregated rows"),
        ("counter_tied_second.csv", 25, 5, ""),
        ("counter_clock_back.csv", 250, 6, "clock steps back"),
        ("grafana_units.csv", 600, 40, ""),
        ("absolute_deadline.csv", 4, 9, ""),
    ],
)
def test_a_tools_log_is_read_with_no_flags(name, requests, seconds, said):
    trace = load_trace(SHAPES / name)
    assert len(trace.arrival) == requests
    assert trace.seconds == seconds
    assert said in " ".join(Scenario(trace=SHAPES / name).notices)


@pytest.mark.parametrize(
    ("name", "options", "requests"),
    [
        ("gatling.log", {"columns": {"time": 4}}, 3),
        ("gatling.log", {"columns": {"time": 4}, "where": {1: "REQUEST"}}, 3),
        ("gatling.log", {"where": {"result": "OK"}}, 2),
        ("k6_metrics.csv", {"where": {"metric_name": "http_reqs"}}, 3),
        ("k6_metrics.csv", {"where": {"metric_name": "iterations"}}, 1),
        ("k6_nested.jsonl", {"columns": {"time": "data.time"}, "where": {"data.tags.status": 200}}, 3),
        ("locust_full.csv", {"where": {"Name": "/detect"}}, 4),
        ("locust_full.csv", {"columns": {"rate": "Requests/s"}}, 16),
    ],
)
def test_the_users_own_columns_and_rows_hold_in_a_tools_log(name, options, requests):
    assert len(load_trace(SHAPES / name, **options).arrival) == requests


@pytest.mark.parametrize(
    "request_line",
    [
        "Cameras\t7\tREQUEST\t\tclassify\t{0}\t{1}\t{1}\t{1}\tOK\t ",
        "REQUEST\tCameras\t7\t\tclassify\t{0}\t{1}\tOK\t ",
        'REQUEST\t7\tgroup\tclassify\t{0}\t{1}\tKO\tit said\t"no',
    ],
)
def test_older_gatlings_put_the_start_elsewhere(file, request_line):
    lines = ["ASSERTION\tAAECAAIFAAAAAAAAAFlA", f"RUN\tdemo.Load\tload\t{START}\t \t3.0", f"ERROR\tno feeder\t{START}"]
    lines += [request_line.format(START + start, START + 9000) for start in (500, 2000)]
    assert load_trace(file("\n".join(lines))).arrival.tolist() == [0, 1.5]


def test_a_locust_history_may_have_every_fault_at_once(file):
    lines = ["Timestamp,User Count,Type,Name,Requests/s,Total Request Count"]
    for row, second in enumerate([0, 1, 1, 3, 2, 4, 9, 11]):
        time = START // 1000 + second
        lines += [f"{time},2,GET,/a,1,{3 * row}", f"{time},2,GET,/b,1,{7 * row}", f"{time},2,,Aggregated,2,{10 * row}"]
    path = file("\n".join(lines))
    assert len(load_trace(path).arrival) == 70
    assert len(load_trace(path, where={"Type": "GET"}).arrival) == 70


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("wide_minutes.csv", [], "a column for each interval.*a row for each interval"),
        ("wide_minutes.csv", ["--set=trace_columns.time=5", "--set=trace_unit=s"], "a column for each interval"),
        ("jaeger.json", [], "Jaeger's traces.*a row for each request"),
        ("srsran_console.txt", [], "srsRAN's console.*one header"),
        ("srsran_console.txt", ["--set=snr_column=pusch"], "srsRAN's console.*one header"),
    ],
)
def test_a_refusal_says_what_the_file_seems_to_be_and_what_is_needed(refused, name, flags, said):
    assert re.search(said, refused("inspect", SHAPES / name, *flags))


def test_gatlings_binary_log_is_not_called_damaged(file):
    with pytest.raises(InputError, match=r"binary simulation\.log"):
        load_trace(file(b"\0\0\0\0\x063.13.1\0\0\0\0\x09demo.Load\0"))


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("per_image.csv", "5 ms at batch 1, 40 ms at batch 32"),
        ("two_tables.md", "5 ms at batch 1, 20 ms at batch 16"),
        ("numbered_snr.csv", "4, and 0 gaps\n  length: 4.0 s without pauses\n  SNR: 11 to 15.5 dB"),
    ],
)
def test_the_first_advice_about_a_tools_file_gives_the_right_value(follow, name, result):
    assert result in follow(SHAPES / name)[1]


def test_the_values_of_the_advised_profiles():
    per_image = load_profile(SHAPES / "per_image.csv", column="latency_ms_per_image")
    assert milliseconds(per_image, [1, 8, 16, 32]) == pytest.approx([5, 16, 24, 40])
    for table in (2, "on the gpu"):
        second = load_profile(SHAPES / "two_tables.md", table=table)
        assert milliseconds(second, [1, 4, 16]) == pytest.approx([5, 8, 20])


def test_deadlines_that_are_unix_times_count_from_their_arrivals(file):
    assert load_trace(SHAPES / "absolute_deadline.csv").deadline.tolist() == [2] * 4
    assert load_trace(file(f"time,deadline_ns\n{START},1710000000")).deadline.tolist() == [1.71]


DUE_IN_2_S = "\n".join(f"{second},{second + 2}" for second in range(12))
METRICS = "0,cpu,9\n0,{},60\n10,cpu,9\n10,{},120\n20,cpu,9\n20,{},180\n30,cpu,9\n30,{},240"
EVENTS = "0.1,1,{0}\n0.2,2,{0}\n0.4,1,{1}\n0.9,2,{1}\n2.1,3,{0}\n2.7,3,{1}"
SPANS = "0,t1,a,{0}\n0.1,t1,b,a\n0.3,t1,c,a\n5,t2,d,{0}\n5.2,t2,e,d"


@pytest.mark.parametrize(
    ("text", "said", "result"),
    [
        ("time_s,metric,value\n" + METRICS.replace("{}", "http_requests_total"), "several metrics", "180 over 30."),
        ("time_s,_field,_value\n" + METRICS.replace("{}", "rpm"), "several metrics", "100 over 40."),
        ("time_s,name,value\n" + METRICS.replace("{}", "request count"), "several metrics", "600 over 40."),
        ("time_s,job,event\n" + EVENTS.format("task_start", "task_end"), "kinds of event", "3 over 2.000"),
        ("time_s,job,type\n" + EVENTS.format("Request", "Response"), "kinds of event", "3 over 2.000"),
        ("time_s,job,ph\n" + EVENTS.format("B", "E"), "kinds of event", "3 over 2.000"),
        ("time_s,request_id,status\n" + EVENTS.format("in", "out"), "kinds of event", "3 over 2.000"),
        ("time_s,job,event\n" + EVENTS.format("in", "out"), "If only one kind is", "3 over 2.000"),
        ("time_s,trace_id,span_id,parent_id\n" + SPANS.format(""), "spans", "2 over 5.000"),
        ("time_s,traceId,id,parentId\n" + SPANS.format("0000"), "spans", "2 over 5.000"),
        ("time_s,total_requests\n0,50\n1,40\n2,60\n3,30\n4,45\n5,20", "no running total", "245 over 6."),
        ("time_s,path,requests\n0,a,1\n0,b,2\n0,Total,3\n1,a,3\n1,Total,3\n2,a,4\n2,Total,4", "sums up", "10 over 3."),
        ("time_s,model,count\n0,a,10\n0,b,90\n1,b,5\n2,a,1\n2,b,4", "If 'count' counts them", "110 over 3."),
        ("time_s,count,path\n0,8,a\n0.3,4,a\n1.7,16,b\n1.9,2,c", "unevenly spaced", "30 over 2."),
        ("time_s,api,other\n0,2 req/s,1 req/s\n1,2 req/s,1 req/s\n2,3 req/s,0 req/s", "several rates", "7 over 3."),
        ("time_s,deadline_s\n" + DUE_IN_2_S, "follows the arrivals", "deadline: 2 to 2 s"),
        ("batch,latency_ms\n1,5\n8,2\n32,1.25", "falls as the batch grows", "40 ms at batch 32"),
        ("model,1,8,32\nnet,5 ms,2 ms,1.25 ms", "falls as the batch grows", "40 ms at batch 32"),
        ("batch,latency_ms\n1,50\n2,48\n4,47", "as a whole batch's", "188 ms at batch 4"),
        ("batch,Time (ms/sample)\n1,5\n4,5", "each item", "20 ms at batch 4"),
        ("CPU\nbatch,latency_ms\n1,50\n4,90\n\nGPU\nbatch,latency_ms\n1,5\n4,8", "ends at line 4", "8 ms at batch 4"),
        (json.dumps({"warm": [{"time_s": 0}] * 3, "run": [{"time_s": 1}, {"time_s": 5}]}), "longest", "2 over 4."),
        (json.dumps({"hosts": ["a", "b", "c"], "run": [{"time_s": 1}, {"time_s": 5}]}), "longest", "2 over 4."),
    ],
)
def test_the_advice_about_rows_of_another_kind_gives_the_right_value(follow, file, text, said, result):
    message, found = follow(file(text))
    assert said in message
    assert result in found


def test_the_user_may_say_that_each_row_is_a_request_or_each_latency_a_batchs(file):
    events = file("time_s,job,event\n" + EVENTS.format("start", "end"))
    assert len(load_trace(events, columns={"count": ""}).arrival) == 6
    falling = load_profile(file("batch,latency_ms\n1,5\n8,2"), per="batch")
    assert milliseconds(falling, [1, 8]) == pytest.approx([5, 5])


@pytest.mark.parametrize(
    "text",
    [
        "time_s,type\n0,chat\n0.3,completion\n2,embedding",
        "time_s,request_id,status\n0,a,started\n0.3,b,completed\n2,c,completed",
        "time_s,trace_id,span_id,parent_id\n0,a,1,\n0.3,b,2,9\n2,c,3,",
        "id; Arrival Time [s]\n17; 0.5\n4; 1.0\n9; 1.5",
        "job,time_s\n1,0\n2,1\n3,2",
        "time_s,name,value\n0,cat,0.9\n0.3,dog,0.7\n2,cat,0.8",
    ],
)
def test_labels_of_single_requests_get_no_notice(file, text):
    scenario = Scenario(trace=file(text))
    assert len(scenario.requests) == 3
    assert not scenario.notices


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("3,a,9\n2,a,6\n2,a,5\n1,a,2\n0,a,0", [2, 4, 3]),
        ("2,a,6\n3,a,9\n0,a,0\n1,a,2", [2, 4, 3]),
        ("0,a,0\n2,a,5\n1,a,9\n3,a,1\n4,a,3", [5, 4, 1, 2]),
        ("0,a,0\n0,b,100\n1,a,5\n1,b,101\n2,a,9\n2,b,103", [6, 6]),
        ("0,a,0\n1,b,100\n2,a,4\n3,b,120\n4,a,8\n5,b,140", [2, 12, 12, 12, 10]),
        ("0,a,0\n1,a,10\n4,a,40\n4.5,a,45\n5,a,50", [10] * 5),
    ],
    ids=["newest first", "joined wrongly", "clock back and restart", "two", "two in turns", "uneven"],
)
def test_counters(file, rows, expected):
    assert per_second(load_trace(file("time_s,pod,requests_total\n" + rows))) == expected


def test_two_counters_that_nothing_tells_apart_are_refused(file):
    with pytest.raises(InputError, match="second total"):
        load_trace(file("time_s,requests_total\n0,0\n0,100\n1,5\n1,101\n2,9\n2,103"))


@pytest.mark.parametrize("header", ["Requests", "Value", '"{job=""api""}"'])
def test_a_dashboards_cells_say_their_size_and_unit(file, header):
    rows = "0,1.2K req/s\n1,0 req/s\n2,120 req/min\n3,3 reqps"
    assert per_second(load_trace(file(f"time_s,{header}\n{rows}"))) == [1200, 0, 2, 3]


def test_a_count_with_an_unknown_unit_is_refused(file):
    with pytest.raises(InputError, match="line 2: '10 Anfragen'"):
        load_trace(file("time_s,requests\n0,10 Anfragen\n1,20 Anfragen\n2,5 Anfragen"))


def test_a_throughput_is_no_latency():
    with pytest.raises(InputError, match="is a throughput"):
        load_profile(SHAPES / "per_image.csv", column="throughput_images_per_second")


def test_a_nested_field_is_listed_and_can_be_named(file):
    records = [{"id": n, "event": {"at": {"sent_ms": 1500 * n}}} for n in range(3)]
    for content in (json.dumps(records), "\n".join(map(json.dumps, records)), pd.DataFrame(records).to_parquet()):
        with pytest.raises(InputError, match=r"'event\.at\.sent_ms'"):
            load_trace(file(content))
        assert load_trace(file(content), columns={"time": "event.at.sent_ms"}).arrival.tolist() == [0, 1.5, 3]


def test_a_later_sheet_can_be_named_and_a_missing_table_is_refused(file):
    book = openpyxl.Workbook()
    for name, snr in (("Indoor", 0), ("Outdoor", 10)):
        sheet = book.create_sheet(name)
        sheet.append(["snr"])
        sheet.append([snr])
    book.save(path := file("", "logs.xlsx"))
    assert Scenario(snr_log=path, snr_table="Outdoor").logged_snr.tolist() == [10]
    with pytest.raises(InputError, match=r"no table 3.*'Indoor', 'Outdoor'"):
        Scenario(snr_log=path, snr_table=3)
    with pytest.raises(InputError, match="no table 2"):
        load_trace(file("time_s\n0\n1"), table=2)


def test_counts_by_model_and_rates_of_hosts_in_turns_are_added_up():
    by_model = {"time_s": [0, 0, 1, 1, 2, 2], "model": ["a", "b"] * 3, "count": [10, 90] * 3}
    assert per_second(load_trace(by_model)) == [100] * 3
    assert per_second(load_trace({"time_s": [0, 1], "requests": [10, 90]})) == [10, 90]
    in_turns = {"time_s": range(8), "host": ["a", "b"] * 4, "rps": [10, 30] * 4}
    assert per_second(load_trace(in_turns)) == [10] + [40] * 7 + [30]


def test_an_export_without_its_counts_is_refused(file):
    with pytest.raises(InputError, match="empty, like its whole column"):
        load_trace(file("time_s,requests\n0,\n10,\n20,"))


def test_readings_of_unknown_metrics_get_a_notice():
    k6 = pd.read_csv(SHAPES / "k6_metrics.csv")
    assert "a metric's readings" in Scenario(trace=k6.drop(columns="metric_name")).notices[0]
    assert "not those that usually count" in Scenario(trace=k6.assign(metric_name="vus")).notices[0]


def test_a_profilers_spans_are_refused_until_one_name_is_kept(file):
    events = [{"name": name, "ph": "X", "ts": 1000 * (START + n * n)} for n, name in enumerate(["infer", "conv"] * 3)]
    path = file(json.dumps({"traceEvents": events}))
    with pytest.raises(InputError, match=r"spans, named 'infer', 'conv'.*--set trace_where\.name=NAME"):
        load_trace(path)
    assert len(load_trace(path, where={"name": "infer"}).arrival) == 3


def test_a_terminals_colours_hide_no_request(file):
    coloured = (SHAPES / "gatling.log").read_text().replace("REQUEST", "\x1b[1;31mREQUEST\x1b[0m", 1)
    assert len(load_trace(file(coloured)).arrival) == 3


def test_a_row_of_units_is_no_header_of_times(cli, file):
    assert "request log" not in cli("inspect", file("batch,block_1,block_2\n,ms,ms\n1,5.5,3.5\n4,12,8.5"))[1]


def test_ignored_columns_keep_their_order(file):
    assert load_trace(file("status,time_s,path\n200,0,a")).ignored == ("status", "path")


def test_a_scenario_file_from_a_word_processor_is_refused_with_the_cause(refused, file):
    assert "Line 2 has a non-breaking space" in refused("inspect", file("epochs = 9\nslot =\u00a00.25", "site.toml"))
