import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge_bench import evaluate
from edge_bench.comparing.policies import BUILT_IN
from edge_bench.comparing.report import write_report
from edge_bench.output.spreadsheet import write_csv
from edge_bench.paper import claims
from edge_bench.paper.experiments import Experiment
from edge_bench.paper.nodes import fresh_problems
from edge_bench.running.cells import Tally
from edge_env import Scenario
from edge_env.scenarios.presets import PRESETS

NAMES = ["=1+1", "<script>alert(1)</script>", r"_$\oops$ 日本", "@a,b\n"]


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_report_is_one_page_that_says_how_it_was_made(cli):
    policies = [f"--policy={name}" for name in ("fifo", "hindsight-bound", "nexus", "milp")]
    status, table, _ = cli("evaluate", "--epochs=4", "--seeds=2", "--report=r.html", "--csv=r.csv", *policies)
    page, rows = Path("r.html").read_text(), read_csv("r.csv")
    assert status == 0
    assert page.count("<img") == page.count('src="data:image/png') == 4
    assert "edge-bench evaluate --epochs=4" in page
    assert "arrival_rate" in page
    assert [row["policy"] for row in rows] == ["fifo", "hindsight-bound", "nexus", "milp"]
    for row in rows:
        assert all(f"{100 * float(row['completion_rate']):.2f} ±" in text for text in (page, table))


def test_users_names_stay_text(tmp_path):
    evaluation = evaluate(Scenario(epochs=5, deadline=(1, 1), early_exit=False), [lambda _: []], seeds=1)
    evaluation = replace(evaluation, results=[replace(evaluation.results[0], policy=name) for name in NAMES])
    write_report(tmp_path / "r.html", evaluation, NAMES[1], NAMES[1])
    assert "<script" not in (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;" in (tmp_path / "r.html").read_text()
    write_csv(tmp_path / "r.csv", [result.to_row() for result in evaluation.results])
    rows = read_csv(tmp_path / "r.csv")
    assert [row["policy"] for row in rows] == ["'=1+1", *NAMES[1:3], "'@a,b\n"]
    assert float(rows[0]["difference"]) < 0


def test_list_has_a_line_for_everything(cli):
    firsts = {line.split()[0] for line in cli("list")[1].splitlines() if line.strip()}
    assert firsts >= {*PRESETS, *BUILT_IN, "tx2"}


def test_list_keys_gives_units_and_defaults(cli):
    status, text, _ = cli("list", "keys")
    assert status == 0
    assert "deadline (s): [0.5, 2] [the paper's]" in text
    assert "servers.position (m): required" in text


def test_the_paper_command_writes_figures_numbers_and_verdicts(cli):
    assert cli("paper", "--quick", "--out=out")[0] == 0
    for name in ("rate-full", "slot", "rate-exits", "accuracy", "latency", "nodes"):
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"out/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert Path("out/index.html").read_text().count("<img") == 6
    assert {row["verdict"] for row in read_csv("out/claims.csv")} == {"holds", "does not hold"}
    assert all(float(row["pruned"]) <= float(row["unpruned"]) for row in read_csv("out/nodes.csv"))
    assert len({row["slot"] for row in read_csv("out/latency.csv") if row["scheduler"] == "tree-search"}) > 1
    limits = {row["Slot length (s)"]: float(row["compute_limit"]) for row in read_csv("out/slot.csv")}
    assert limits["0.25"] == pytest.approx(21 / 25)


@pytest.mark.parametrize(
    ("rates", "holds"), [([50, 84, 85, 83, 40], True), ([84, 84, 85, 83, 40], False), ([50, 60, 85, 60, 40], False)]
)
def test_a_claim_follows_the_measurements(rates, holds):
    curve = {2**step: Tally(np.array([rate]), np.array([100])) for step, rate in enumerate(rates)}
    assert claims._slot(Experiment("", "", "", {}, {"best-shelf": curve}, {})).holds == holds


def test_fresh_tasks_have_waited_up_to_a_slot():
    budgets = np.array([problem.budget for problem in fresh_problems(Scenario(deadline=(0.5, 0.5)), 4, 500)])
    assert budgets.shape == (500, 4)
    assert np.quantile(budgets, [0, 0.5, 1]) == pytest.approx([0, 0.125, 0.25], abs=0.01)
