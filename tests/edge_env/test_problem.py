import copy
import math
import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from strategies import any_problems

from edge_env import FEATURES, InputError, LatencyProfile, Problem, load_profile, observe

PROFILE = LatencyProfile(block_seconds=[[0.01, 0.02], [0.03, 0.05]])
TWO = {"bandwidth": [0.5, 0.5], "budget": [0.02, 0.05], "exit": [1, 2], "profile": PROFILE}


@given(any_problems, st.randoms(use_true_random=False))
def test_feasibility_and_admission_follow_the_definition(problem, random):
    tasks = reference.tasks_of(problem)
    order = random.sample(range(len(problem)), random.randint(0, len(problem)))
    offered = [tasks[index] for index in order]
    assert problem.is_feasible(order) == reference.feasible(problem.profiles, offered)
    assert [tasks[index] for index in problem.admit(order)] == reference.admit(
        problem.profiles, offered, [0] * len(order)
    )


@pytest.mark.parametrize(("excess", "fits"), [(0, True), (0.9e-9, True), (1.1e-9, False)])
def test_one_tolerance_holds_for_band_and_budget(excess, fits):
    assert Problem(**TWO | {"bandwidth": [0.5, 0.5 + excess]}).is_feasible([0, 1]) == fits
    assert Problem(**TWO | {"budget": [0.02, 0.05 - excess]}).is_feasible([0, 1]) == fits


def test_a_formula_holds_for_any_batch_and_a_table_ends():
    def fits(size, budget, profile):
        problem = Problem(bandwidth=[0] * size, budget=[budget] * size, exit=[profile.exits] * size, profile=profile)
        return problem.is_feasible(range(size))

    assert fits(3000, 33.6045, load_profile("tx2"))
    assert not fits(3000, 33.6044, load_profile("tx2"))
    assert not fits(3, 100, PROFILE)


def test_built_in_profiles_have_the_published_times():
    tx2, five = load_profile("tx2"), load_profile("five-exits")
    assert tx2.block_seconds[:, 0] == pytest.approx(np.array([0.35, 0.21, 0.44]) * 0.0157)
    assert five.block_seconds[:, 9].cumsum() == pytest.approx(np.array([0.62, 1.44, 2.28, 2.97, 3.25]) / 3.25 * 0.1165)


@pytest.mark.parametrize("clone", [lambda p: p, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_problem_is_immutable_and_owns_its_arrays(clone):
    bandwidth = np.array([0.5, 0.5])
    problem = clone(Problem(**TWO | {"bandwidth": bandwidth}))
    bandwidth[0] = 9
    assert problem.bandwidth.tolist() == [0.5, 0.5]
    assert problem.slack is None
    for array in (problem.bandwidth, problem.budget, problem.exit, problem.profile.block_seconds):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        problem.budget = bandwidth


@pytest.mark.parametrize(
    "change",
    [
        *[{"bandwidth": values} for values in ([-1, 0], [math.nan, 0], "wide")],
        *[{"exit": values} for values in ([0, 1], [1, 3], [1, 1.5])],
        *({"budget": [0.1]}, {"budget": [math.nan, 1]}, {"slack": [1]}, {"slot": 0}, {"profile": "tx2"}),
        *(
            {"entry": [2, 2]},
            {"server": [0, -1]},
            {"task": [0.5, 1]},
            {"band": [0]},
            {"profile": [PROFILE], "server": [0, 1]},
        ),
    ],
)
def test_a_bad_problem_names_its_argument(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Problem(**TWO | change)


@pytest.mark.parametrize("chosen", [[0, 0], [2], [-1], [0.5], [True, False], None, 1, [[0]]])
def test_what_is_no_set_of_indices_is_refused(chosen):
    with pytest.raises(InputError, match="ind"):
        Problem(**TWO).is_feasible(chosen)


@pytest.mark.parametrize("table", [[], [[]], [0.1], [[0.1], [0.1, 0.2]], [[0.2, 0.1]], [[-1]], [[math.nan]], [[0]]])
def test_a_bad_profile_is_refused(table):
    with pytest.raises(InputError, match="block_seconds"):
        LatencyProfile(block_seconds=table)


def test_features_by_hand():
    problem = Problem(**TWO | {"bandwidth": [0.5, 3]}, slack=[0.21, 0.05], slot=0.2, compute_slot=0.1)
    columns = dict(zip(FEATURES, observe(problem).T.tolist(), strict=True))
    expected = {
        "present": [1, 1],
        "bandwidth": [0.5, 2],
        "log_bandwidth": [math.log(0.5), math.log(3)],
        "slack": [1.05, 0.25],
        "budget": [0.2, 0.5],
        "share": [0.25, 1],
        "compute": [0.25 * 0.35, 0.35],
        "log_room": [0, math.log(0.5)],
        "room_next": [0.4, 0],
        "room_later": [0, 0],
    }
    assert columns == {name: pytest.approx(values) for name, values in expected.items()}


def test_looking_ahead_says_what_is_missing():
    with pytest.raises(InputError, match="slack"):
        observe(Problem(**TWO))
