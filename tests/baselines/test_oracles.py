import json
from pathlib import Path

import pytest
import reference
from hypothesis import given, settings
from strategies import problems

from baselines import best_shelf, greedy_exits, milp, paper_search, tree_search
from edge_env import LatencyProfile, Problem

INSTANCES = json.loads((Path(__file__).parents[1] / "data/instances.json").read_text())


def problem_of(instance):
    profile = LatencyProfile(block_seconds=instance["block_seconds"])
    return Problem(bandwidth=instance["bandwidth"], budget=instance["budget"], exit=instance["exit"], profile=profile)


@pytest.mark.parametrize("instance", INSTANCES, ids=range(len(INSTANCES)))
def test_known_instances_are_solved(instance):
    problem = problem_of(instance)
    for chosen in (tree_search(problem), paper_search(problem).chosen, paper_search(problem, prune=False).chosen):
        assert len(chosen) == instance["optimum"]
        assert problem.is_feasible(chosen)
    assert len(milp(problem)) == instance["optimum"]
    assert len(best_shelf(problem)) == instance["best_shelf"]
    assert problem.is_feasible(best_shelf(problem))
    assert len(greedy_exits(problem)) == instance["optimum_without_bandwidth_limit"]


@settings(max_examples=300)
@given(problems())
def test_tree_search_equals_brute_force_pruned_or_not(problem):
    best, tasks = reference.optimum(problem), reference.tasks_of(problem)
    chosen = tree_search(problem)
    assert len(set(chosen)) == best
    assert reference.feasible(problem.profiles, [tasks[index] for index in chosen])
    for prune in (True, False):
        assert sorted(paper_search(problem, prune=prune).chosen) == sorted(chosen)


@settings(max_examples=200)
@given(problems(most=16))
def test_visited_nodes_are_those_of_the_recursive_algorithm(problem):
    for prune in (True, False):
        chosen, nodes = paper_search(problem, prune=prune)
        assert (len(chosen), nodes) == reference.count_nodes(problem, prune)


@given(problems(most=16))
def test_highs_agrees_with_the_tree_search(problem):
    chosen = milp(problem)
    assert problem.is_feasible(chosen)
    assert len(chosen) == len(tree_search(problem))


def test_highs_is_held_to_the_models_tolerance():
    profile = LatencyProfile([[1, 1]])
    assert len(milp(Problem(bandwidth=[0.5, 0.5 + 1e-8], budget=[1, 1], exit=[1, 1], profile=profile))) == 1


@given(problems())
def test_greedy_exits_is_optimal_without_the_band(problem):
    tasks = reference.tasks_of(problem)
    batch = [tasks[index] for index in greedy_exits(problem)]
    assert len(batch) == reference.optimum(problem, band=float("inf"))
    assert reference.feasible(problem.profiles, batch, band=float("inf"))


@given(problems())
def test_best_shelf_is_optimal_without_early_exits(problem):
    last = [problem.profile.exits] * len(problem)
    full = Problem(bandwidth=problem.bandwidth, budget=problem.budget, exit=last, profile=problem.profile)
    assert len(best_shelf(full)) == reference.optimum(full)
