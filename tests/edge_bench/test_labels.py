"""Policies are told apart whatever they are called, and their names stay text."""

import pytest

import edge_bench
from baselines import best_channel, nexus
from edge_bench.output import plotting
from edge_bench.suites import playing
from edge_env import load_scenario

SCENARIO = load_scenario("busy", epochs=20)
LAMBDAS = [lambda problem: nexus(problem), lambda problem: best_channel(problem)]


class Rule:
    def __init__(self, choose):
        self.choose = choose

    def __call__(self, problem):
        return self.choose(problem)


@pytest.fixture(autouse=True)
def small_suite(monkeypatch):
    monkeypatch.setattr(playing, "scenarios_of", lambda version: ({"busy": SCENARIO}, 2))


@pytest.mark.parametrize(
    ("policies", "labels"),
    [
        (LAMBDAS, ["<lambda>", "<lambda> (2)"]),
        ([Rule(nexus), Rule(best_channel)], ["Rule", "Rule (2)"]),
        ({1: "nexus", "1": "best-channel"}, ["1", "1 (2)"]),
    ],
)
def test_policies_of_one_name_each_keep_their_result(policies, labels):
    named = edge_bench.evaluate(SCENARIO, ["nexus", "best-channel"], 2).results
    expected = {label: result.completion.value for label, result in zip(labels, named, strict=True)}
    assert len(set(expected.values())) == 2

    [row] = edge_bench.suite(policies).rows
    assert {label: tally.rate.value for label, tally in row.played.items()} == expected
    results = edge_bench.evaluate(SCENARIO, policies, 2).results
    assert {result.policy: result.completion.value for result in results} == expected


def test_a_number_is_never_one_that_another_policy_has():
    results = edge_bench.evaluate(SCENARIO, {1: "edf", "1": "edf", "1 (2)": "edf"}, 1).results
    assert [result.policy for result in results] == ["1", "1 (3)", "1 (2)"]


@pytest.mark.parametrize("name", ["[/]", "[bold]x", ":smile:", "long" * 150])
def test_the_suites_table_shows_a_name_as_it_is(name):
    header = str(edge_bench.suite({name: "edf"})).splitlines()[0]
    assert header.split().count(name) == 2


@pytest.mark.parametrize("pattern", ["runs/{}", "static-batch,size={}", "hindsight-bound,{}"])
def test_many_policies_each_have_a_look_of_their_own(pattern):
    looks = plotting.looks(pattern.format(number) for number in range(40))
    assert len({str(sorted(look.items())) for look in looks.values()}) == 40


def test_a_legend_tells_long_names_apart_that_differ_in_the_middle():
    names = [f"experiments/from-last-december/seed-{seed}/checkpoints/best_model.zip,trust=true" for seed in (1, 2)]
    figure, _ = plotting.new_figure()
    plotting.add_legend(figure, plotting.looks(names))
    first, second = (text.get_text() for text in figure.legends[0].texts)
    assert "seed-1" in first
    assert "seed-2" in second
