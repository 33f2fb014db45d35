import csv
import errno
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from waiting import wait_until

from edge_bench import evaluate
from edge_bench.running import shipping, store
from edge_bench.running.cells import Cell
from edge_bench.running.parcels import PolicyParcel, ScenarioParcel
from edge_bench.running.runner import open_runner
from edge_env import Scenario

GRID = ("sweep", "--vary=arrival_rate=50,150", "--policy=tree-search", "--policy=fifo", "--seeds=2", "--epochs=20")
RULES = """
import os, signal, time
from sweep_helper import COUNT

def some(problem):
    return problem.admit(range(len(problem)))[:COUNT]

class Moody:
    def __init__(self, mood):
        self.mood = mood
    def reset(self, seed):
        if seed == 1 and self.mood == "raises":
            raise RuntimeError("=no")
        if seed == 1 and (self.mood == "dies" or (self.mood == "dies once" and not os.path.exists("died"))):
            open("died", "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        while seed == 2 and self.mood == "stalls" and not os.path.exists("go"):
            open(f"stalled {os.getpid()}", "w").close()
            time.sleep(0.02)
    __call__ = staticmethod(some)
"""


@pytest.fixture(autouse=True)
def rules(cli):
    for name in ("sweep_rules", "sweep_helper"):
        sys.modules.pop(name, None)
    Path("sweep_rules.py").write_text(RULES)
    Path("sweep_helper.py").write_text("COUNT = 2")


def results(out="out"):
    with Path(out, "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "edge_bench", *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def test_a_sweep_is_tidy_agrees_with_evaluate_and_is_the_same_on_any_number_of_processes(cli):
    assert cli(*GRID, "--out=out", "--jobs=1")[0] == cli(*GRID, "--out=many", "--jobs=2")[0] == 0
    assert results() == results("many")
    assert [(row["arrival_rate"], row["policy"], row["seed"]) for row in results()] == [
        (rate, policy, seed) for rate in ("50", "150") for policy in ("tree-search", "fifo") for seed in "01"
    ]
    [expected] = evaluate(Scenario(arrival_rate=150, epochs=20), ["fifo"], 2).to_dict()["results"]
    assert [float(row["completion_rate"]) for row in results()[-2:]] == expected["per_seed"]
    assert Path("out/plot-1.png").exists()
    assert "<img" in Path("out/report.html").read_text()


def test_only_what_is_missing_or_damaged_runs_again(cli):
    command = (*GRID, "--out=out", "--jobs=1")
    cli(*command)
    before, cells = results(), sorted(Path("out/cells").glob("*/*.json"))
    cells[0].unlink()
    cells[1].write_bytes(cells[1].read_bytes()[:50])
    cells[2].write_text(cells[2].read_text().replace('"completed": ', '"completed": 1'))
    assert "3 cells run, 5 reused" in cli(*command)[1]
    assert results() == before
    assert "4 cells run, 8 reused" in cli(*command, "--seeds=3")[1]
    assert "evaluate cells: 12" in cli("inspect", "out")[1]


def test_a_change_to_any_input_is_never_answered_from_the_store(cli, monkeypatch):
    def completed():
        command = ("sweep", "--set=trace=log.csv", "--set=snr_db=60", "--policy=sweep_rules:some", "--seeds=1")
        assert (
            "1 cells run" in cli(*command, "--set=carry_over=false", "--set=deadline=1,1", "--out=out", "--jobs=1")[1]
        )
        return int(results()[0]["completed"])

    Path("log.csv").write_text("time_s\n0\n0\n0\n0")
    assert completed() == 2
    Path("sweep_helper.py").write_text("COUNT = 3")
    assert completed() == 3
    Path("log.csv").write_text("time_s\n0\n0\n0\n1")
    assert completed() == 4
    monkeypatch.setattr(store, "code_digest", lambda: "another release")
    assert completed() == 4


def test_a_file_sets_the_sweep_and_training_runs_are_cells(cli):
    Path("plans").mkdir()
    Path("plans/p.csv").write_text("batch,latency_ms\n1,5\n30,100")
    train = "train,steps=64,envs=4,twins=2,validation_epochs=5"
    Path("plans/sweep.toml").write_text(
        f'seeds = 1\npolicies = ["{train},seed=0", "{train},seed=1"]\n'
        '[scenario]\nepochs = 5\n[vary]\nprofile = ["p.csv"]'
    )
    assert "4 cells run" in cli("sweep", "--config=plans/sweep.toml", "--out=out", "--jobs=1")[1]
    assert "0 cells run" in cli("sweep", "--config=plans/sweep.toml", "--out=out", "--jobs=1")[1]
    assert all(int(row["completed"]) for row in results())
    folders = list(Path("out/weights").iterdir())
    assert len(folders) == 2
    assert cli("evaluate", "--epochs=2", "--policy", folders[0])[0] == 0


def test_cells_that_raise_or_kill_their_worker_take_no_others_along(cli):
    moods = [f"--policy=sweep_rules:Moody,mood={mood}" for mood in ("dies once", "raises", "dies")]
    status, _, message = cli("sweep", *moods, "--seeds=3", "--epochs=5", "--out=out", "--jobs=2")
    assert (status, "2 cells failed" in message) == (1, True)
    assert [bool(row["completed"]) for row in results()] == [True] * 4 + [False, True, True, False, True]
    assert "RuntimeError: =no" in results()[4]["error"]
    assert "worker failed" in results()[7]["error"]


def test_after_kill_9_the_workers_end_and_a_waiting_sweep_finishes_the_job():
    command = ("sweep", "--policy=sweep_rules:Moody,mood=stalls", "--seeds=5", "--epochs=5", "--out=out", "--jobs=2")
    with start(*command) as first:
        try:
            wait_until(lambda: len(list(Path("out/cells").glob("*/*.json"))) == 4)
            second = start(*command)
            assert "waiting for another" in second.stderr.readline()
        finally:
            first.kill()
        first.communicate(timeout=60)  # Its pipes close only when its workers have ended too.
    Path("go").touch()
    assert "1 cells run, 4 reused" in second.communicate(timeout=120)[0]
    assert len(results()) == 5


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk_stops_the_sweep_and_loses_nothing(cli, monkeypatch, code):
    room, fsync = iter(range(3)), os.fsync

    def fail_in_the_end(descriptor):
        if next(room, None) is None:
            raise OSError(code, os.strerror(code))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_in_the_end)
        status, _, message = cli(*GRID, "--out=out", "--jobs=1")
    assert (status, os.strerror(code) in message) == (2, True)
    assert not list(Path("out").rglob("*.tmp"))
    assert "5 cells run, 3 reused" in cli(*GRID, "--out=out", "--jobs=1")[1]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--vary=slott=1,2", "Did you mean 'slot'"),
        ("--vary=slot=1,-2", "slot=-2"),
        ("--vary=slot", "KEY=VALUE"),
        ("--policy=fifo,drop=never", "hopeless"),
        ("--policy=train,step=1", "Did you mean 'steps'"),
        ("--seeds=100000000", "cells"),
        ("--jobs=0", "--jobs"),
        ("--out=sweep_rules.py", "cannot write"),
    ],
)
def test_a_mistake_is_refused_before_any_cell_runs(refused, flag, message):
    assert message in refused(*GRID, "--out=out", flag)
    assert not Path("out").exists()


def test_a_cluster_that_shares_no_files_gives_the_same_numbers(cli, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "elsewhere"
    elsewhere.mkdir()
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")
    with ExitStack() as stack:
        processes = []
        for arguments in (("scheduler", "--port", str(port)), worker, worker):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", "dask", *arguments, *quiet], cwd=elsewhere)
            )
            stack.callback(process.kill)
            processes.append(process)

        inputs = {
            "log.csv": "time_ms\n" + "\n".join(map(str, range(0, 3000, 9))),
            "p.csv": "batch,latency_ms\n1,5\n9,99",
        }
        for name, text in (inputs | {"snr.csv": "snr\n-9\n-20"}).items():
            Path(name).write_text(text)
        Path("mine.safetensors").write_bytes(
            (Path(__file__).parents[1] / "data/stored/run/weights.safetensors").read_bytes()
        )
        scenario = ScenarioParcel.of(Scenario(trace="log.csv", profile="p.csv", snr_log="snr.csv"), {})
        policies = [PolicyParcel.of(spec) for spec in ("static-batch", "sweep_rules:some", "mine.safetensors")]
        cells = [Cell(scenario, policy, seed) for policy in policies for seed in range(2)]
        with open_runner(None, 1) as runner:
            expected = runner(cells)
        for path in [*Path().glob("*.csv"), *Path().glob("*.py"), Path("mine.safetensors")]:
            path.unlink()
        with open_runner(None, cluster=address) as runner:
            assert runner(cells) == expected

        assert cli(*GRID, "--out=out", f"--cluster={address}")[0] == cli(*GRID, "--out=here", "--jobs=1")[0] == 0
        assert results() == results("here")

        moods = [f"--policy=sweep_rules:Moody,mood={mood}" for mood in ("dies", "stalls")]
        Path("sweep_rules.py").write_text(RULES)
        Path("sweep_helper.py").write_text("COUNT = 2")
        with start("sweep", *moods, "--seeds=3", "--epochs=5", "--out=moody", f"--cluster={address}") as sweep:
            wait_until(lambda: len(list(Path("moody/cells").glob("*/*.json"))) == 4)
            assert [process.poll() for process in processes] == [None] * 3
            processes[0].kill()
            assert "2 cells failed" in sweep.communicate(timeout=100)[1]
        assert [bool(row["completed"]) for row in results("moody")] == [True, False, True, True, True, False]
        assert "has stopped" in results("moody")[-1]["error"]


def test_a_jobs_files_travel_apart_from_it():
    Path("log.csv").write_text("time_ms\n" + "\n".join(map(str, range(9000))))
    packed, files = shipping.serialise(
        Cell(ScenarioParcel.of(Scenario(trace="log.csv"), {}), PolicyParcel.of("edf"), 0)
    )
    assert (b"8999" in packed, [list(own.contents) for own in files.values()]) == (False, [["log.csv"]])
