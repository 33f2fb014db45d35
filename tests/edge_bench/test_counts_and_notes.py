"""What a policy's worlds have to say reaches every output, whichever command played them."""

import csv
import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

import edge_bench
from baselines import earliest_deadline
from edge_bench.paper.experiments import QUICK, Experiment, Setup
from edge_bench.paper.nodes import count_nodes
from edge_bench.paper.output import write_all
from edge_bench.running.cells import Tally, tally
from edge_bench.running.runner import open_runner
from edge_bench.suites import playing
from edge_env import load_scenario, run
from edge_env.simulation.rollout import Player

NOTE = "took a shortcut; twice"
CRAMPED = load_scenario("busy", epochs=20, capacity=8, compute_jitter=0.5, deadline=(0.5, 0.6))
CRAMPED_FLAGS = (
    "--scenario=busy",
    "--epochs=20",
    "--set=capacity=8",
    "--set=compute_jitter=0.5",
    "--set=deadline=0.5,0.6",
    "--seeds=3",
)
TALKER = "--policy=talkers:Talker"
TALKERS = f"""
from dataclasses import replace

from baselines import earliest_deadline, milp
from edge_env import run
from edge_env.simulation.rollout import Player

class Talker(Player):
    def play(self, scenario, seed):
        return replace(run(earliest_deadline, scenario, seed), notes=({NOTE!r},))

def hasty(problem):
    return milp(problem, time_limit=0)
"""


@pytest.fixture(autouse=True)
def talkers(cli, monkeypatch):
    Path("talkers.py").write_text(TALKERS)
    monkeypatch.setattr(playing, "scenarios_of", lambda version: ({"one": CRAMPED, "two": CRAMPED}, 3))


@pytest.fixture(scope="module")
def counts():
    outcomes = [run(earliest_deadline, CRAMPED, seed) for seed in range(3)]
    overflowed = sum(outcome.overflowed for outcome in outcomes)
    late = sum(outcome.late for outcome in outcomes)
    assert overflowed > late > 0
    return {"overflowed": overflowed, "late": late}


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def check_text(text, counts):
    assert text.count(NOTE) == 1
    assert f"{counts['overflowed']:,} tasks overflowed" in text
    assert f"{counts['late']:,} of the expired tasks were computed" in text
    assert "time limit" not in text


def check_row(row, counts):
    assert {name: int(row[name]) for name in counts} == counts
    assert row["notes"] in (NOTE, [NOTE])


def test_evaluate_shows_counts_and_each_note_once(cli, counts):
    _, words, _ = cli("evaluate", TALKER, *CRAMPED_FLAGS, "--json=e.json", "--csv=e.csv", "--report=e.html")
    check_text(words, counts)
    check_text(Path("e.html").read_text(), counts)
    check_row(json.loads(Path("e.json").read_text())["results"][0], counts)
    check_row(read_csv("e.csv")[0], counts)


def test_a_sweep_shows_them_from_new_cells_and_from_stored_ones(cli, counts):
    for progress in ("3 cells run", "3 reused"):
        _, words, _ = cli("sweep", TALKER, *CRAMPED_FLAGS, "--jobs=1", "--out=out")
        assert progress in words
        check_text(words, counts)
        check_text(Path("out/report.html").read_text(), counts)
        check_row(read_csv("out/summary.csv")[0], counts)
        assert [row["notes"] for row in read_csv("out/results.csv")] == [NOTE] * 3


def test_the_suite_shows_them(cli, counts):
    _, words, _ = cli("suite", TALKER, "--jobs=1", "--out=out", "--json=s.json")
    saved = json.loads(Path("s.json").read_text())
    in_both_scenarios = {name: 2 * count for name, count in counts.items()}
    check_text(words, in_both_scenarios)
    check_text(" ".join(saved["notes"]), in_both_scenarios)
    check_row(saved["results"][0]["scenarios"][0], counts)
    check_row(read_csv("out/suite.csv")[0], counts)


def test_the_papers_page_and_tables_show_them(counts):
    setup = Setup(CRAMPED, "talkers:Talker")
    with open_runner(None, 1) as runner:
        curve = tally(runner, {1.0: setup}, range(3))
        nodes = count_nodes(runner, 2)
    experiment = Experiment("Cramped", "x", "", {"mine": {1.0: setup}}, {"mine": curve}, {})
    write_all(Path("out"), {"cramped": experiment}, nodes, [], QUICK, "edge-bench paper")
    check_text(Path("out/index.html").read_text(), counts)
    check_row(read_csv("out/cramped.csv")[0], counts)


def test_plan_names_a_full_queue_as_the_cause(cli):
    command = ("plan", TALKER, "--target=0.9", "--epochs=60", "--seeds=2", "--jobs=1", "--json=p.json")
    _, words, _ = cli(*command, "--set=capacity=8")
    [plan] = json.loads(Path("p.json").read_text())["results"]
    assert plan["bottleneck"] == "queue"
    assert "tasks overflowed" in words
    assert "Look at the slot" not in words
    assert words.count(NOTE) == 1

    miss = plan["misses"]["capacity"]
    scenario = load_scenario(capacity=8, epochs=60, arrival_rate=miss["arrival_rate"])
    assert miss["arrival_rate"] == pytest.approx(plan["capacity"]["arrival_rate"], rel=0.05)
    assert miss["overflowed"] == sum(run(earliest_deadline, scenario, seed).overflowed for seed in range(2))
    assert miss["notes"] == [NOTE]

    assert "overflowed" not in cli(*command)[1]


@pytest.mark.parametrize("policy", ["milp,time_limit=0", "talkers:hasty"])
@pytest.mark.parametrize("command", [("sweep", "--scenario=noma", "--epochs=3", "--seeds=1"), ("suite",)])
def test_stops_at_a_time_limit_are_noted_whoever_calls_the_solver(cli, monkeypatch, command, policy):
    monkeypatch.setattr(playing, "scenarios_of", lambda version: ({"noma": load_scenario("noma", epochs=3)}, 1))
    assert "the time limit was hit" in cli(*command, f"--policy={policy}", "--jobs=1", "--out=out")[1]


def test_a_schedulers_other_warnings_still_reach_its_author():
    def worried(problem):
        warnings.warn("mind the gap", stacklevel=1)
        return []

    with pytest.warns(UserWarning, match="mind the gap"):
        edge_bench.evaluate(CRAMPED, [worried], 1)


class Diarist(Player):
    def __init__(self):
        self.events = []

    def play(self, scenario, seed):
        self.events.append(seed)
        return run(earliest_deadline, scenario, seed)

    @contextmanager
    def evaluation(self):
        self.events.append("begin")
        yield
        self.events.append("end")


def test_a_players_evaluation_encloses_all_its_worlds_of_one_scenario():
    evaluation = ["begin", 0, 1, 2, "end"]
    player = Diarist()
    edge_bench.evaluate(CRAMPED, [player], 3)
    assert player.events == evaluation

    player = Diarist()
    edge_bench.suite([player])
    assert player.events == evaluation * 2


def test_worlds_that_a_release_stored_without_these_counts_still_add_up():
    stored = Tally.of([{"completed": 3, "generated": 4}, {"completed": 1, "generated": 4, "notes": "stopped"}])
    completed, generated = stored
    assert completed.tolist() == [3, 1]
    assert generated.tolist() == [4, 4]
    assert stored.totals.remarks() == ["stopped"]
