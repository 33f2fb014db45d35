"""Short worlds, changed files, other consoles and open files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from baselines import StaticBatch
from edge_bench import evaluate
from edge_bench.deployment import capacity
from edge_bench.deployment.planning import with_slots_scaled
from edge_bench.running import store, workers
from edge_bench.statistics import Estimate
from edge_env import Scenario, load_scenario

BURSTS = ("--set=burst_factors=1,5", "--set=burst_seconds=1800,60")
PLAN = ("plan", "--policy=tree-search", "--seeds=2", "--jobs=1", "--json=plan.json")


def planned():
    saved = json.loads(Path("plan.json").read_text())
    return saved["results"][0], " ".join(saved["notes"])


def test_plan_weighs_rare_bursts_rightly_or_says_that_it_could_not(cli):
    assert cli("plan", *BURSTS, "--target=0.95", "--policy=static-batch,size=16,timeout=0.1", *PLAN[2:])[0] == 0
    rate = planned()[0]["capacity"]["arrival_rate"]
    long = Scenario(burst_factors=(1, 5), burst_seconds=(1800, 60), arrival_rate=rate, epochs=150_000)
    outcomes = [StaticBatch(size=16, timeout=0.1).run(long, seed) for seed in range(4)]
    assert sum(o.completed for o in outcomes) / sum(o.generated for o in outcomes) == pytest.approx(0.95, abs=0.015)
    assert "too short" not in planned()[1]
    cli(*PLAN, *BURSTS, "--target=0.95", "--epochs=50")
    assert "too short for the bursts" in planned()[1]


def test_evaluations_and_sweeps_say_when_worlds_hold_too_few_bursts(cli):
    with pytest.warns(UserWarning, match="148,800 epochs"):
        evaluate(Scenario(burst_factors=(1, 5), burst_seconds=(1800, 60), epochs=5), ["edf"], 2)
    assert "too short for the bursts" in cli("evaluate", *BURSTS, "--policy=edf", "--epochs=200")[1]
    assert "too short" not in cli("evaluate", "--scenario=bursty", "--policy=edf", "--epochs=500", "--seeds=2")[1]
    Path("p.csv").write_text("batch,latency_ms\n1,5\n2,4\n9,30")
    for _ in range(2):  # The second time, the file is not read again.
        cli("sweep", *BURSTS, "--vary=profile=tx2,p.csv", "--policy=edf", "--epochs=2", "--jobs=1", "--out=out")
        assert all(
            words in Path("out/report.html").read_text() for words in ("too short for the bursts", "not monotone")
        )


def test_plan_chooses_a_margin_and_keeps_the_pace_of_fading(cli):
    keys = ("--set=compute_jitter=0.3", "--set=deadline=0.5,0.6", "--set=snr_db=40", "--target=0.35", "--epochs=60")
    cli(*PLAN, *keys)
    chosen, notes = planned()
    assert (chosen["margin"] > 0, "drawn anew" in notes) == (True, True)
    cli(*PLAN, *keys, "--set=margin=0", "--set=coherence_seconds=0.1")
    assert (planned()[0]["margin"], "drawn anew" in planned()[1]) == (None, False)
    assert with_slots_scaled(load_scenario("slow-fading"), 0.4).correlation == pytest.approx(0.9**0.4)


@pytest.mark.parametrize("has_digests", [True, False])
def test_resuming_notices_a_changed_file(cli, refused, has_digests):
    Path("p.csv").write_text("batch,latency_ms\n1,5\n40,100")
    cli("train", "--set=profile=p.csv", "--steps=64", "--option=envs=8", "--option=validation_epochs=9", "--out=run")
    record = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps({k: v for k, v in record.items() if has_digests or k != "contents"}))
    Path("p.csv").write_text("batch,latency_ms\n1,50\n40,1000")
    assert "has changed" in refused("train", "--out=run", "--resume", "--steps=512")
    Path("p.csv").write_text("batch;latency_ms\r\n1;5\r\n40;100")
    assert cli("train", "--out=run", "--resume", "--steps=512")[0] == 0


@pytest.mark.parametrize("library", ["scipy", "sb3-contrib"])
def test_a_cells_key_covers_the_library(monkeypatch, library):
    before, version = store.code_digest(), store.version
    monkeypatch.setattr(store, "version", lambda name: "0" if name == library else version(name))
    assert store.code_digest.__wrapped__() != before


@pytest.mark.parametrize("encoding", ["cp932", "ascii"])
def test_any_console_can_show_the_table(cli, encoding):
    command = [sys.executable, "-m", "edge_bench", "evaluate", "--policy=edf", "--epochs=3", "--json=ü.json"]
    table = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding}).decode(encoding)
    assert ("us" in table.split(), Path("ü.json").exists()) == (True, True)


def test_results_go_beside_a_file_that_is_held_open(cli, monkeypatch):
    replace = Path.replace

    def locked(self, target):
        if target.name == "out.csv":
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    status, _, notices = cli("evaluate", "--policy=edf", "--epochs=3", "--csv=out.csv")
    assert (status, "out-2.csv" in notices, "edf" in Path("out-2.csv").read_text()) == (0, True, True)


def test_windows_gets_at_most_61_workers(monkeypatch):
    monkeypatch.setattr(workers.Processes, "_open", lambda self: None)
    monkeypatch.setattr(workers, "sys", type("Windows", (), {"platform": "win32"}))
    assert workers.Processes(128).width == 4 * 61


def test_plan_stops_lowering_the_rate_once_that_cannot_help():
    hopeless = Scenario(deadline=(0.1, 0.2), epochs=20)
    curve = {}
    while rate := capacity._next_rate(curve, hopeless, 0.99, intervals=True):
        curve[rate] = Estimate(0, 0, 0)
    assert 2.5 <= min(curve) < 5  # That is less than one task in a deadline.

    still_gaining = {1: Estimate(0.4, 0.4, 0.4), 2: Estimate(0.2, 0.2, 0.2), 4: Estimate(0.1, 0.1, 0.1)}
    assert capacity._next_rate(still_gaining, hopeless, 0.99, intervals=True) == 0.5
