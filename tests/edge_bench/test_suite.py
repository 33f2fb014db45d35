import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import edge_bench
from baselines import PackedIndex, packed, tree_search
from edge_bench.statistics import mean_of_ratios
from edge_bench.suites import playing
from edge_env import Agent, load_scenario, run
from edge_env.simulation.rollout import completion_rate

SMALL = {name: load_scenario(name, epochs=20) for name in ("busy", "noma")}


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(playing, "scenarios_of", lambda version: (SMALL, 3))


def test_the_optimum_loses_enough_in_every_scenario():
    scenarios, _ = playing.scenarios_of("v0")
    assert len(scenarios) == 42
    for scenario in scenarios.values():
        epochs = min(scenario.evaluation_epochs, round(15_000 / scenario.mean_rate / scenario.period))
        assert completion_rate(packed, scenario.replace(epochs=epochs), [0]) <= 0.98


def test_the_score_is_the_mean_share_saved_and_the_suite_resumes(cli, small):
    command = ("suite", "--policy=best-channel", "--policy=packed", "--jobs=1", "--out=out", "--json=out.json")
    assert cli(*command)[0] == 0
    worse, optimum = json.loads(Path("out.json").read_text())["results"]
    shares = []
    for scenario in SMALL.values():
        own, best = (r.completion.value for r in edge_bench.evaluate(scenario, ["best-channel", "packed"], 3).results)
        shares.append((own - best) / (1 - best))
    assert worse["ci95"][0] < worse["score"] == pytest.approx(np.mean(shares))
    assert optimum["score"] == 0
    written = {path: path.stat().st_mtime_ns for path in Path("out/cells").glob("*/*.json")}
    cli(*command)
    assert written == {path: path.stat().st_mtime_ns for path in Path("out/cells").glob("*/*.json")} != {}


def test_it_says_which_scenarios_an_agent_cannot_play(small, refused):
    agent = Agent(lambda rows: np.zeros(len(rows)), gym.make("EdgeInference-Busy-v0", action="values"))
    scores = edge_bench.suite({"mine": agent})
    assert (scores.score("mine").value, list(scores.unplayed("mine"))) == (0, ["noma"])
    assert "only 1 of its 2" in str(scores)
    assert "hopeless" in refused("suite", "--policy=fifo,drop=never", "--jobs=1")


def test_the_scores_interval_covers_the_truth():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        lost = rng.poisson([[50], [500]], (2, 8))
        estimate = mean_of_ratios(rng.binomial(lost, [[0.1], [0.5]]), lost)
        covered.append(estimate.low < 0.3 < estimate.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(("env_id", "name"), [("EdgeInference-v0", "busy"), ("EdgeNetwork-v0", "noma")])
def test_packed_index_plays_the_weights_action(env_id, name):
    env = gym.make(env_id, scenario=name, action="weights")
    weights = np.random.default_rng(0).uniform(-1, 1, env.action_space.shape)
    outcomes = [run(player, SMALL[name], 0) for player in (PackedIndex(weights), Agent(lambda _: weights, env))]
    np.testing.assert_array_equal(*(outcome.latency for outcome in outcomes))


def test_tuning_finds_weights_that_look_ahead(monkeypatch):
    monkeypatch.setattr("baselines.packed_index._OFFERS", 2500)  # Shorter tuning worlds only make it harder.
    scenario = load_scenario("busy", epochs=300)
    assert (
        completion_rate(PackedIndex.tuned(scenario), scenario, [0]) > completion_rate(tree_search, scenario, [0]) + 0.02
    )
