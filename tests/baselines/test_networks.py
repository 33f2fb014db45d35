"""The schedulers on networks."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import problems, routed_problems, seeds

import baselines
from baselines import greedy_exits, milp, packed, paper_search, tree_search
from baselines.milp import TimeLimitWarning
from edge_bench import evaluate
from edge_env import InputError, LatencyProfile, Problem, load_scenario, run
from edge_env.simulation.rollout import completion_rate

INDEPENDENT = {
    "three-cells": (43.4, 81.3, 84.8),
    "two-models": (66.8, 72.5, 88),
    "split": (35.5, 50.8, 81.8),
    "mimo": (36.4, 56.2, 71.8),
    "noma": (42.5, 69.0, 58.0),
}
"""random, best-channel and tree-search in a second implementation."""


@pytest.mark.parametrize("name", INDEPENDENT)
def test_the_presets_agree_with_a_second_implementation(name):
    schedulers = baselines.Random(), baselines.best_channel, tree_search
    rates = [100 * completion_rate(scheduler, load_scenario(name), range(4)) for scheduler in schedulers]
    assert rates == pytest.approx(INDEPENDENT[name], abs=1)


@settings(max_examples=150)
@given(routed_problems())
def test_milp_equals_brute_force_and_the_others_are_feasible(problem):
    assert len(milp(problem)) == reference.optimum(problem)
    offers = reference.tasks_of(problem)
    for scheduler in (milp, packed, baselines.least_loaded, baselines.TwoChoices(), baselines.best_channel):
        assert reference.feasible(problem.profiles, [offers[row] for row in scheduler(problem)])


@settings(max_examples=300)
@given(problems(most=10), seeds)
def test_the_tree_search_is_exact_across_models(plain, seed):
    rng = np.random.default_rng(seed)
    firsts = np.flatnonzero(np.append(True, rng.random(plain.profile.exits - 1) < 0.6)) + 1
    arrays = {name: getattr(plain, name) for name in ("bandwidth", "budget", "exit", "profile")}
    problem = Problem(**arrays, entry=firsts[firsts.searchsorted(plain.exit, "right") - 1])
    for chosen in (tree_search(problem), paper_search(problem).chosen, packed(problem)):
        assert (len(chosen), problem.is_feasible(chosen)) == (reference.optimum(problem), True)


def test_what_cannot_handle_a_problem_says_so():
    both = {"bandwidth": [0.6] * 2, "budget": [1] * 2, "exit": [2] * 2, "profile": LatencyProfile([[0.1] * 2] * 2)}
    for problem in (Problem(**both, entry=[1, 2]), Problem(**both, server=[0, 1], band=[0, 0])):
        for scheduler in (tree_search, baselines.best_shelf, greedy_exits):
            with pytest.raises(InputError, match="packed"):
                scheduler(problem)


@pytest.mark.parametrize("name", ["noma", "split"])
def test_packed_comes_within_two_hundredths_of_the_joint_optimum(name):
    seen = []
    run(lambda problem: seen.append(problem) or packed(problem), load_scenario(name, epochs=30), 0)
    assert sum(len(packed(p)) for p in seen[10:30]) >= 0.98 * sum(len(milp(p)) for p in seen[10:30])


def test_milp_reports_its_time_limit():
    scenario = load_scenario("three-cells", epochs=2)
    with pytest.warns(TimeLimitWarning):
        assert run(lambda problem: milp(problem, time_limit=0), scenario, 0).completed
    assert "time limit was hit" in str(evaluate(scenario, ["milp,time_limit=0"], 1))


def test_two_servers_far_apart_equal_two_single_ones(file):
    def log(name, *parts):
        rows = [f"{time},{x},0" for times, x in parts for time in times]
        return file("time_s,x,y\n" + "\n".join(rows), name)

    rng = np.random.default_rng(0)
    west, east = (np.append(0, rng.uniform(0, 50, 6500)) for _ in range(2))
    servers = [{"position": (0, 0)}, {"position": (1e6, 0)}]
    joint = load_scenario(trace=log("both.csv", (west, 100), (east, 1e6 - 100)), servers=servers)
    for policy in ("packed", "static-batch,size=8,timeout=0.05"):
        together = evaluate(joint, [policy]).results[0].completion
        apart = [evaluate(load_scenario(trace=times), [policy]).results[0].completion for times in (west, east)]
        assert together.low <= np.mean([own.high for own in apart])
        assert together.high >= np.mean([own.low for own in apart])
