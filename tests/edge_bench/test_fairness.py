"""Where a scenario has devices, results give the worst device and Jain's index."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import edge_bench
from edge_bench.comparing.fairness import fairness_in
from edge_bench.output import terminal
from edge_env import load_scenario
from edge_env.simulation.rollout import Outcome


def outcome(device, is_completed):
    latency = np.where(is_completed, 0.1, np.nan)
    done = sum(is_completed)
    return Outcome(len(device), done, len(device) - done, 0, latency, 0, 0, device=np.array(device, int))


def test_fairness_is_of_the_rates_of_the_devices_that_sent_something():
    world = outcome([0] + [2] * 5 + [7] * 10, [1] + [1, 1, 1, 1, 0] + [1] * 3 + [0] * 7)
    assert fairness_in(world) == pytest.approx({"worst_device": 0.3, "jain_index": 2.1**2 / (3 * 1.73)})
    assert fairness_in(outcome([0, 1], [0, 0])) == {"worst_device": 0, "jain_index": 1}
    assert fairness_in(outcome([], [])) == {}


def test_only_a_scenario_with_devices_has_the_columns():
    assert "Jain" not in str(edge_bench.evaluate({"epochs": 10}, ["nexus"], 2))
    policies = {"two": ["nexus", "best-channel"], "bound": "hindsight-bound"}
    evaluation = edge_bench.evaluate(load_scenario("cell-edge", epochs=10), policies, 2)
    two, bound = evaluation.results
    assert two.fairness.jain_index.value == pytest.approx(np.mean([run.fairness.jain_index.value for run in two.runs]))
    assert f"{two.fairness.jain_index.value:.3f} ±" in str(evaluation)
    assert bound.fairness == (None, None)


def test_an_evaluation_and_a_sweep_agree(cli):
    flags = ["--scenario=cell-edge", "--epochs=30", "--seeds=2", "--policy=best-channel"]
    assert cli("evaluate", *flags, "--json=out.json")[0] == 0
    [result] = json.loads(Path("out.json").read_text())["results"]
    status, printed, _ = cli("sweep", *flags, "--out=out", "--jobs=1")
    assert status == 0
    [row] = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    for name in ("worst_device", "jain_index"):
        assert float(row[name]) == result[name]["value"]
        assert float(row[f"{name}_ci95_high"]) == result[name]["ci95"][1]
    for text in (printed, Path("out/report.html").read_text()):
        assert f"{result['jain_index']['value']:.3f} ±" in text


def test_a_narrow_terminal_cuts_no_name_or_number(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_console", lambda: Console(width=80))
    numbers = [f"{number}1.65 ± 12.00" for number in range(8)]
    terminal.print_table(["policy", *["completed %\n(95% interval)"] * 8], [["proportional-fair", *numbers]])
    printed = capsys.readouterr().out
    assert [number for number in numbers if number not in printed] == []
    assert (printed.count("proportional-fair"), printed.count("(95% interval)")) == (3, 8)
