"""A policy's name gives its scheduler, and a call that cannot take a name says what to call."""

import numpy as np
import pytest

import agents
import baselines
import edge_bench
from edge_env import InputError, load_scenario, run
from edge_env.simulation.rollout import Player

SCENARIO = load_scenario("busy", epochs=20)


class ByItself(Player):
    def play(self, scenario, seed):
        return run(baselines.nexus, scenario, seed)


@pytest.mark.parametrize("spec", ["learned", "random", "tree-search,max_nodes=100000", "baselines:nexus"])
def test_the_scheduler_plays_as_its_name_does(spec):
    [result] = edge_bench.evaluate(SCENARIO, [spec], 1).results
    outcome = run(edge_bench.scheduler(spec, "busy"), SCENARIO, 0)
    np.testing.assert_array_equal(outcome.latency, result.outcomes[0].latency)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("fifo", "continuous time"),
        ("static-batch,size=8", "continuous time"),
        ("hindsight-bound", "a bound"),
        (f"{__file__}:ByItself", "an agent"),
        ("lerned", "Did you mean 'learned'"),
        (baselines.nexus, "a name or a path"),
    ],
)
def test_what_is_no_function_of_a_problem_says_why(spec, reason):
    with pytest.raises(InputError, match=reason):
        edge_bench.scheduler(spec)


@pytest.mark.parametrize("call", [lambda: agents.record("packed-index", "busy"), lambda: agents.load("learned")])
def test_a_call_that_takes_no_such_name_says_what_to_call(call):
    with pytest.raises(InputError, match=r"edge_bench\.scheduler\("):
        call()


@pytest.mark.parametrize("rule", [baselines.Index, baselines.PackedIndex])
def test_a_rule_is_tuned_for_a_presets_name(rule, monkeypatch):
    tuned_for = []
    size = 8 if rule is baselines.Index else 7
    monkeypatch.setattr(f"{rule.__module__}._tune", lambda system, _: tuned_for.append(system) or np.zeros(size))
    rule.tuned("busy")
    rule.tuned(load_scenario("busy"))
    assert tuned_for[0] == tuned_for[1]


def test_moving_devices_are_tuned_for_long_enough_to_form_a_crowd(monkeypatch):
    lengths = []
    monkeypatch.setattr("baselines.packed_index._tune", lambda system, _: lengths.append(system.epochs) or np.zeros(10))
    baselines.PackedIndex.tuned("moving")
    assert lengths == [100]


def test_a_player_that_draws_no_frames_is_refused_by_animate(tmp_path):
    with pytest.raises(InputError, match="ByItself plays its worlds by itself"):
        edge_bench.animate(SCENARIO, ByItself(), tmp_path / "out.gif")
