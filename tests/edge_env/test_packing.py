import numpy as np
import pytest
import reference
from hypothesis import given
from strategies import problems, routed_problems, seeds

from baselines import milp, tree_search
from edge_env import InputError, LatencyProfile, Problem, load_scenario, pack, run

LARGE = {"profile": "t4", "slot": 0.089, "arrival_rate": 2349, "deadline": (0.17, 0.223), "snr_db": 16}


def epochs_of(scenario, count):
    seen = []
    run(lambda problem: seen.append(problem) or tree_search(problem), scenario.replace(epochs=count + 6), 0)
    return seen[6 : count + 6]


@given(problems(most=14) | routed_problems(most=14), seeds)
def test_any_values_give_a_feasible_set_without_negative_ones(problem, seed):
    values = np.random.default_rng(seed).choice([-1, 0, 1e-300, 0.5, 1, 1e300], len(problem))
    chosen = pack(problem, values).tolist()
    tasks = reference.tasks_of(problem)
    assert reference.feasible(problem.profiles, [tasks[index] for index in chosen])
    assert len(set(chosen)) == len(chosen)
    assert (values[chosen] >= 0).all()
    assert not any(problem.is_feasible([*chosen, row]) for row in np.flatnonzero(values == 0) if row not in chosen)


@pytest.mark.parametrize("value", [0, 0.3])
@given(problems())
def test_equal_values_give_a_largest_set(value, problem):
    assert len(pack(problem, [value] * len(problem))) == reference.optimum(problem)


def test_equal_values_keep_up_with_the_tree_search_on_large_batches_with_tight_budgets():
    scenario = load_scenario(**LARGE, feature_bits=165, epochs=30)
    packed = run(lambda problem: pack(problem, np.ones(len(problem))), scenario, 0)
    assert packed.completed == run(tree_search, scenario, 0).completed


@pytest.mark.parametrize("sigma", [0.1, 1])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"arrival_rate": 60, "feature_bits": 8e4},
        {"gpu_speed": 0.1},
        LARGE | {"feature_bits": 600, "gpu_speed": 0.3, "arrival_rate": 700},
    ],
    ids=str,
)
def test_it_comes_within_a_hundredth_of_highs(keys, sigma):
    rng, ratios = np.random.default_rng(0), []
    for problem in epochs_of(load_scenario("busy", **keys), 6):
        values = rng.lognormal(0, sigma, len(problem))
        ratios.append(values[pack(problem, values)].sum() / values[milp(problem, values=values)].sum())
    assert np.mean(ratios) >= 0.99
    assert max(ratios) <= 1 + 1e-4


@pytest.mark.parametrize("values", [[1], [1, np.nan], [1, np.inf], "high", [[1, 2]]])
def test_bad_values_are_named(values):
    with pytest.raises(InputError, match="values"):
        pack(Problem(bandwidth=[0.1] * 2, budget=[1] * 2, exit=[1] * 2, profile=LatencyProfile([[0.1]])), values)


def test_the_worked_case_in_the_modules_docstring():
    profile = LatencyProfile([[0.01]], extra_seconds=[0.01])
    problem = Problem(bandwidth=[0.6, 0.5, 0.5, 0.1], budget=[0.03, 0.03, 0.03, 0.01], exit=[1] * 4, profile=profile)
    assert sorted(pack(problem, [5, 3, 3, 4])) == [1, 2]
