import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import edge_bench
from baselines import best_shelf, tree_search
from edge_bench.comparing.assignments import parse_value
from edge_bench.statistics import ratio
from edge_env import InputError, Scenario

QUICK = ("evaluate", "--epochs", 40, "--seeds", 3)
RULES = """
def everyone(problem): return range(len(problem))
def broken(problem): return 1 / 0
def first(problem, count=1): return problem.admit(range(len(problem)))[:count]
class Nobody:
    def __call__(self, problem): return []
"""


def test_json_follows_the_flags_and_adds_up(cli):
    Path("my_rules.py").write_text(RULES)
    names = [
        "static-batch,size=8,timeout=0.05,drop=hopeless",
        "my_rules:first,count=2",
        "my_rules:Nobody",
        "tree-search",
    ]
    status, table, _ = cli(
        *QUICK, "--set", "arrival_rate=150", "--json", "a/out.json", *[f"--policy={n}" for n in names]
    )
    saved = json.loads(Path("a/out.json").read_text())
    assert (status, saved["format"], saved["scenario"]["arrival_rate"]) == (0, 1, 150)
    assert [result["policy"] for result in saved["results"]] == names
    oracle = saved["results"][-1]
    for result in saved["results"]:
        assert result["completed"] + result["expired"] + result["overflowed"] == oracle["generated"]
        assert result["completion_rate"] == result["completed"] / result["generated"]
        assert result["ci95"][0] <= result["completion_rate"] <= result["ci95"][1]
        assert result["difference"] == pytest.approx(result["completion_rate"] - oracle["completion_rate"])
        assert len(result["per_seed"]) == 3
        assert f"{100 * result['completion_rate']:.2f} ±" in table
    assert saved["results"][2]["latency_seconds"]["p50"] is None


def test_without_a_policy_the_usual_ones_are_compared(cli):
    status, table, _ = cli("evaluate", "--epochs", 20, "--seeds", 1, "--set", "capacity=5")
    assert status == 0
    assert all(
        word in table for word in ("tree-search", "best-shelf", "fifo", "static-batch", "overflowed", "two seeds")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--policy tree-serch", "Did you mean 'tree-search'"),
        ("--policy runs/none", "run's folder"),
        ("--policy .", "holds no"),
        ("--policy my_rules.py", "my_rules.py:NAME"),
        ("--policy fifo,edf", "several policies"),
        ("--policy fifo,drop=never", "'expired' or 'hopeless'"),
        ("--policy static-batch,sise=3", "Did you mean 'size'"),
        ("--policy random,seed=3", "no such options"),
        ("--policy missing:rule", "No module named 'missing'"),
        ("--policy my_rules:missing", "no attribute 'missing'"),
        ("--policy my_rules:everyone", "infeasible"),
        ("--policy my_rules:broken", "my_rules.py, line 3"),
        ("--scenario bussy", "Did you mean 'busy'"),
        ("--set arrival_rate=nan", "arrival_rate=nan"),
        ("--set arrival_rate", "KEY=VALUE"),
        ("--set arrival_rate=1e-9", "no task arrived"),
        ("--set trace=none.csv", "cannot read"),
        ("--seeds 0", "seeds"),
        ("--seeds many", "--seeds"),
        ("--json .", "is a folder"),
        ("--json my_rules.py/out.json", "cannot write"),
    ],
)
def test_a_mistake_exits_with_2_and_names_its_cause(refused, arguments, message):
    Path("my_rules.py").write_text(RULES)
    assert message in refused(*QUICK, *arguments.split())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, [0.5, 2]) for text in ("0.5,2", "[0.5, 2]", "(0.5,2)")],
        *(("1e6", 1e6), ("False", False), ("none", None), ("a,b.csv", "a,b.csv"), ("2024-01-01", "2024-01-01")),
    ],
)
def test_values_on_the_command_line(text, value):
    assert parse_value(text) == value


def test_with_equal_totals_the_interval_is_students():
    counts = np.array([80, 83, 79, 85])
    expected = stats.ttest_1samp(counts / 100, 0).confidence_interval()
    assert ratio(counts, [100] * 4)[1:] == pytest.approx(tuple(expected))


def test_python_callers_pass_schedulers():
    named, passed = edge_bench.evaluate(Scenario(epochs=30), ["best-shelf", best_shelf], seeds=2).results
    assert named.difference == passed.difference
    assert named.difference.value < 0


def test_a_second_process_runs_from_the_warm_cache_without_torch(cli):
    assert cli(*QUICK)[0] == 0
    program = "import sys; from edge_bench.cli import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, *map(str, QUICK), "--policy=fifo"], check=True)


def test_another_distribution_in_our_packages_place_is_named(refused, monkeypatch, tmp_path):
    monkeypatch.setattr("edge_env.own_code.name_clashes.OUR_FOLDER", tmp_path)
    assert "'agents' clashes" in refused("evaluate")


def test_without_the_oracle_in_reach_the_others_are_still_compared(cli, refused, monkeypatch):
    assert "limit of 5 nodes" in refused(*QUICK, "--policy=tree-search,max_nodes=5")
    monkeypatch.setitem(tree_search.__kwdefaults__, "max_nodes", 5)
    status, table, _ = cli(*QUICK, "--policy=edf", "--json=out.json", "--report=out.html")
    assert status == 0
    assert "No differences" in table
    assert json.loads(Path("out.json").read_text())["results"][0]["difference"] is None


def test_a_scenario_file_without_its_suffix_is_pointed_to(refused):
    Path("site.toml").write_text("arrival_rate = 50")
    assert "write site.toml" in refused("evaluate", "--scenario", "site")


def test_scores_in_place_of_indices_are_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"problem\.admit"):
        edge_bench.evaluate({"epochs": 2}, {"scores": lambda problem: -problem.bandwidth}, seeds=1)


def test_a_folder_named_like_a_python_file_is_still_taken_for_a_run(refused):
    Path("train.py").mkdir()
    assert "holds no" in refused(*QUICK, "--policy", "train.py")
