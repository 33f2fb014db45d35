from itertools import combinations_with_replacement

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import problems, scenarios, seeds, tiny_scenarios

import baselines
from baselines import hindsight_bound
from baselines.hindsight.loads import Loads
from edge_env import InputError, Scenario, run


@settings(max_examples=100)
@given(tiny_scenarios(), seeds, st.sampled_from([None, 1, 2]))
def test_the_bound_is_never_below_the_hindsight_optimum_however_it_is_cut(scenario, seed, window):
    optimum = reference.hindsight_optimum(reference.SlowSimulator(scenario, seed))
    assert hindsight_bound(scenario, seed, window).completed >= optimum


def test_a_negative_window_is_refused_and_true_gets_a_notice():
    scenario = Scenario(epochs=3)
    with pytest.raises(InputError, match="window"):
        hindsight_bound(scenario, 0, window=-1)
    assert hindsight_bound(scenario, 0, window=0).completed == hindsight_bound(scenario, 0).completed > 0
    with pytest.warns(UserWarning, match="window: True is read as 1"):
        hindsight_bound(scenario, 0, window=True)


@settings(max_examples=25)
@given(scenarios, seeds)
def test_no_epoch_stepped_scheduler_exceeds_the_bound(scenario, seed):
    bound = hindsight_bound(scenario, seed, window=4)
    rules = ["tree_search", "best_shelf", "earliest_deadline", "best_channel", "nexus", "packed", "least_loaded"]
    stateful = [
        baselines.Random(),
        baselines.Clipper(),
        baselines.TwoChoices(),
        baselines.Index([-1, 0, 0, 0, 1, 0, -1, 0]),
    ]
    for scheduler in [getattr(baselines, rule) for rule in rules] + stateful:
        outcome = run(scheduler, scenario, seed)
        assert outcome.completed <= bound.completed <= bound.generated == outcome.generated


@given(problems(most=6), st.sampled_from([0.03, 0.1, 0.2]))
def test_load_limits_hold_for_every_batch(problem, compute_slot):
    profile = problem.profile
    loads = Loads(profile, np.arange(1, profile.exits + 1), compute_slot, 6)
    seconds = profile.seconds_up_to(6)
    for sizes in combinations_with_replacement(range(6, -1, -1), profile.exits):
        ends, load = seconds[range(profile.exits), sizes].cumsum(), (loads.weight * sizes).cumsum()
        if ends[-1] <= compute_slot:
            assert (load <= loads.top + 1e-12).all()
            for stage in np.flatnonzero(sizes):
                assert load[stage] <= loads.most(stage, ends[stage : stage + 1])[0] + 1e-12


def test_a_tight_budget_limits_its_whole_batch(tmp_path):
    # Each of ten tasks has one chance, and 30 ms: enough for a batch of two, where the slot would hold 21.
    (tmp_path / "log.csv").write_text("time_s\n" + "0\n" * 10)
    scenario = Scenario(trace=tmp_path / "log.csv", deadline=(0.53, 0.53), early_exit=False, feature_bits=1)
    assert run(baselines.tree_search, scenario, 0).completed == 2
    assert hindsight_bound(scenario, 0).completed == 2


def test_windows_cost_little_tightness():
    scenario = Scenario(arrival_rate=60, feature_bits=8e4, epochs=150)
    whole, cut = (hindsight_bound(scenario, 0, window).completed for window in (1000, None))
    assert whole <= cut <= 1.002 * whole
