"""Groups of training runs, references, metrics, LaTeX and Markdown, and less than the whole suite."""

import csv
import json
import pickle
import re
from html import escape
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt

import edge_bench
from baselines import nexus
from edge_bench.comparing.breakdown import breakdown
from edge_bench.comparing.result import Result
from edge_bench.output import markup
from edge_bench.suites import parts, playing
from edge_env import InputError, load_scenario
from edge_env.simulation.rollout import Outcome
from edge_env.worlds.whole import draw_world

SCENARIO = load_scenario("busy", epochs=24)
RUNS = ["best-shelf", "nexus", "best-channel"]
STUDENT_OF_THREE = 4.302653


@pytest.fixture
def small_suite(monkeypatch):
    scenarios = {"busy": load_scenario("busy", epochs=160), "other": SCENARIO.replace(arrival_rate=400)}
    monkeypatch.setattr(playing, "scenarios_of", lambda version: (scenarios, 2))


def group(completed, reference):
    """The result of runs that completed these counts, a row for each run, of 10,000 tasks in each world."""

    def outcomes(counts):
        return [Outcome(10_000, count, 10_000 - count, 0, np.empty(0), 0, 0) for count in np.ravel(counts)]

    runs = tuple(Result("run", {}, outcomes(counts), None) for counts in completed)
    return Result("group", {}, outcomes(completed), outcomes(reference), runs)


def margin(estimate):
    return estimate.high - estimate.value


def test_three_runs_that_disagree_have_a_wide_interval():
    reference = np.array([8000, 8100, 7900, 8000])
    lead = group(reference + np.array([[106], [115], [-96]]), reference).difference
    assert (100 * lead.value, 100 * margin(lead)) == pytest.approx((0.42, 2.96), abs=0.005)


@pytest.mark.parametrize(
    ("runs", "rival_runs", "of_runs", "of_worlds", "of_both", "most"),
    [
        (3, 1, 100, 5, 5, 0.975),
        (2, 1, 100, 5, 5, 0.975),
        (10, 1, 2, 100, 5, 0.975),
        (3, 1, 60, 100, 30, 1),
        (5, 1, 0, 0, 100, 1),
        (3, 3, 100, 20, 20, 1),
    ],
)
def test_a_groups_interval_covers_the_truth(runs, rival_runs, of_runs, of_worlds, of_both, most):
    rng = np.random.default_rng(0)

    def draw(count):
        return rng.normal(0, of_runs, (count, 1)) + rng.normal(0, of_worlds, 8) + rng.normal(0, of_both, (count, 8))

    covered = []
    for _ in range(600):
        worlds = rng.normal(7000, 200, 8)
        rival = worlds + draw(rival_runs) if rival_runs > 1 else worlds
        lead = group(worlds + 50 + draw(runs), rival).difference
        covered.append(lead.low < 0.005 < lead.high)
    assert 0.925 <= np.mean(covered) <= most  # Three standard errors around 0.95.


def test_a_group_is_the_mean_of_its_runs_in_every_column():
    metrics = {"gpu": lambda outcome: outcome.gpu_seconds}
    evaluation = edge_bench.evaluate(SCENARIO, {"all": RUNS} | dict(zip(RUNS, RUNS, strict=True)), 3, metrics=metrics)
    together, *alone = pickle.loads(pickle.dumps(evaluation)).results
    for estimate in (lambda r: r.completion, lambda r: r.difference, lambda r: r.metrics["gpu"]):
        values = [estimate(result).value for result in alone]
        assert estimate(together).value == pytest.approx(np.mean(values))
        assert estimate(together).value - estimate(together).low > STUDENT_OF_THREE * np.std(values, ddof=1) / 3**0.5
        assert [estimate(run) for run in together.runs] == [estimate(result) for result in alone]
    assert together.to_dict()["per_seed"] == pytest.approx(np.mean([r.to_dict()["per_seed"] for r in alone], axis=0))
    assert f"{alone[0].totals.generated:,} tasks" in str(evaluation)


def test_runs_that_play_alike_are_noted_and_break_down_as_one_does():
    scenario = load_scenario("three-cells", epochs=5)
    evaluation = edge_bench.evaluate(scenario, {"two": ["nexus", nexus], "one": "nexus"}, 2)
    two, one = evaluation.results
    assert two.completion == pytest.approx(one.completion)
    assert "different seeds" in str(evaluation)
    [table] = breakdown(scenario, [two, one], [draw_world(scenario, seed) for seed in range(2)])
    assert [row[1:] for row in table.rows[:3]] == [row[1:] for row in table.rows[3:]]


@pytest.mark.parametrize("reference", ["mine", "nexus"])
@pytest.mark.parametrize("listed", ["nexus", nexus])
def test_differences_are_paired_with_the_reference(reference, listed):
    evaluation = edge_bench.evaluate(SCENARIO, {"edf": "edf", "mine": listed}, 2, reference=reference)
    edf, mine = evaluation.results
    assert edf.difference.value == pytest.approx(edf.completion.value - mine.completion.value)
    assert mine.difference == (0, 0, 0)
    assert evaluation.to_dict()["reference"] == reference
    assert f"vs {reference}" in str(evaluation)


def test_a_label_does_not_replace_the_default_reference():
    [result] = edge_bench.evaluate(SCENARIO, {"tree-search": "edf"}, 2).results
    assert result.difference.value < 0


def test_a_metric_has_students_interval_over_the_worlds_that_give_a_number():
    values = iter([700, np.nan, 720, 740])
    evaluation = edge_bench.evaluate(SCENARIO, ["edf", "hindsight-bound"], 4, metrics={"J": lambda _: next(values)})
    assert "720.0 ± 49.7" in str(evaluation)
    assert "J leaves out 1 of 4 worlds" in str(evaluation)
    assert evaluation.results[1].metrics == {"J": None}


def test_one_world_gives_a_metric_no_interval():
    evaluation = edge_bench.evaluate(SCENARIO, ["edf"], 1, metrics={"J": lambda _: 0.00123456})
    assert evaluation.to_dict()["results"][0]["metrics"] == {"J": {"value": 0.00123456, "ci95": [None, None]}}
    assert "| 0.001235 |" in evaluation.to_markdown()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": {"ppo": []}}, "ppo is empty"),
        ({"policies": {"ppo": [nexus, nexus]}}, "run 2 of ppo is listed twice"),
        ({"policies": [RUNS]}, "needs a name"),
        ({"reference": "mien"}, "reference: unknown policy 'mien'.* label will do too: mine"),
        ({"reference": nexus}, "reference must be"),
        ({"metrics": [len]}, "must be a dict"),
        ({"metrics": {"J": 3}}, "metric 'J' needs"),
        ({"metrics": {"J": lambda outcome: outcome.latency}}, "metric J, policy mine, seed 0: .* one number"),
        ({"metrics": {"J": lambda outcome: outcome.joules}}, "metric J, .*AttributeError"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        edge_bench.evaluate(SCENARIO, **{"policies": {"mine": "edf"}, "seeds": 1} | arguments)


def test_the_command_writes_a_group_into_every_file(cli, refused):
    Path("costs.py").write_text("def gpu(outcome):\n    return outcome.gpu_seconds\n")
    files = ["--json=t.json", "--csv=t.csv", "--latex=t.tex", "--markdown=t.md", "--report=t.html"]
    rows = ["--runs", "a_b", *RUNS, "--policy=random", "--reference=a_b", "--metric=gpu=costs:gpu"]
    assert cli("evaluate", "--scenario=busy", "--epochs=24", "--seeds=2", *rows, *files)[0] == 0
    together, single = json.loads(Path("t.json").read_text())["results"]
    assert (len(together["runs"]), together["difference_ci95"]) == (3, [0, 0])
    first, _ = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (first["runs"], float(first["metric_gpu"])) == ("3", together["metrics"]["gpu"]["value"])
    assert r"a\_b & $3$ & $" in Path("t.tex").read_text()
    for name in ("t.tex", "t.md", "t.html"):
        assert f"{100 * single['difference']:+.2f}" in Path(name).read_text()
    assert "a name and then the runs" in refused("evaluate", "--runs", "a.zip,trust=true", "b.zip,trust=true")
    assert "--metric takes" in refused("evaluate", "--metric=costs:gpu")


def test_latex_shows_names_as_text_and_numbers_as_mathematics():
    rows = [["[a]_b & 50% \\input{x}\n#$~^<|>--", "-0.96 ± 0.10"]]
    assert markup.latex(["policy", "time\nµs"], rows, ["two\n\\lines"]).splitlines()[1:] == [
        r"% two \lines",
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"policy & \shortstack[r]{time\\$\mu$s} \\",
        r"\midrule",
        r"{[}a{]}\_b \& 50\% \textbackslash{}input\{x\} \#\$\textasciitilde{}\textasciicircum{}"
        r"\textless{}\textbar{}\textgreater{}-{}- & $-0.96 \pm 0.10$ \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@pytest.mark.parametrize("name", ["a|b\\|c\\", "*a* _b_ `c` ~~d~~", "<b>&amp;", "![a](b)", "# a", "1. a", "- a", "> a"])
def test_markdown_renders_a_name_as_it_is(name):
    source = markup.markdown([name, "n"], [[name, "1"]], [name])
    page = MarkdownIt().enable(["table", "strikethrough"]).render(source)
    assert re.findall(r"<(?:th|td|p)\b[^>]*>(.*)</", page) == [escape(text) for text in (name, "n", name, "1", name)]


def test_the_suite_scores_a_group_and_no_score_depends_on_the_reference(small_suite):
    alone = edge_bench.suite(RUNS)
    scores = edge_bench.suite({"all": [RUNS[0], nexus, RUNS[2]]}, reference=RUNS[0])
    values = [alone.score(name).value for name in RUNS]
    assert scores.score("all").value == pytest.approx(np.mean(values))
    assert margin(scores.score("all")) > STUDENT_OF_THREE * np.std(values, ddof=1) / 3**0.5
    assert scores.score(RUNS[0]) == alone.score(RUNS[0])
    data = scores.to_dict()
    assert data["reference"] == RUNS[0]
    assert data["results"][0]["difference"] == pytest.approx(np.mean(values) - values[0])
    assert f"its 3 runs save {100 * values[0]:+.2f}, " in str(scores)
    assert "| score in suite v0" in scores.to_markdown()


@pytest.mark.parametrize(("flags", "name"), [([], "suite-presets.csv"), (["--quick"], "suite-presets-quick.csv")])
def test_less_than_the_whole_suite_is_never_a_score(cli, small_suite, flags, name):
    files = ["--out=out", "--json=t.json", "--latex=t.tex", "--markdown=t.md"]
    status, printed, _ = cli("suite", "--runs", "two", "edf", "nexus", "--part=presets", "--jobs=1", *flags, *files)
    assert status == 0
    for text in (printed, Path("t.tex").read_text(), Path("t.md").read_text()):
        assert text.lower().count("score") == text.lower().count("not a score") == 1
    data = json.loads(Path("t.json").read_text())
    [result] = data["results"]
    assert (data["part"], data["quick"], result["score"], result["ci95"]) == ("presets", bool(flags), None, None)
    assert [row["saved"] for row in result["scenarios"]] == [result["saved"]]
    assert [path.name for path in Path("out").glob("*.csv")] == [name]


def test_a_quick_run_plays_short_worlds_and_refuses_to_give_a_score(small_suite):
    scores = edge_bench.suite(["edf"], quick=True)
    [result] = edge_bench.evaluate(load_scenario("busy", epochs=20), ["edf"], 3).results
    assert scores.rows[0].played["edf"].rate == result.completion
    with pytest.raises(InputError, match="a quick run of suite v0 gives no score"):
        scores.score("edf")


def test_the_parts_divide_the_suite():
    scenarios, _ = playing.scenarios_of("v0")
    sizes = [len(parts.part_of(scenarios, part)) for part in ("presets", "unseen", "one-route", "networks", "03-t4")]
    assert sizes == [12, 30, 30, 12, 1]
    with pytest.raises(InputError, match="Did you mean 'networks'"):
        parts.part_of(scenarios, "network")


def test_a_metric_that_is_never_a_number_and_a_rate_of_0_are_explained():
    metrics = {"mean": lambda outcome: outcome.latency.mean()}
    policies = {"idle": lambda problem: [], "bound": "hindsight-bound"}
    idle, bound = edge_bench.evaluate({"epochs": 5}, policies, seeds=2, metrics=metrics).results
    assert "no task was completed" in idle.remarks()[0]
    assert "mean leaves out 2 of 2 worlds" in idle.remarks()[1]
    assert not bound.remarks()
