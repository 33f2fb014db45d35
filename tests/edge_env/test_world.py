"""The drawn world has the stated distributions."""

import numpy as np
import pytest
from scipy import stats

from edge_env import load_scenario
from edge_env.seeds import derive_seed
from edge_env.worlds.whole import draw_world


def world(name="paper", seed=0, **keys):
    return draw_world(load_scenario(name, **keys), seed)


def test_the_papers_tasks():
    drawn = world()
    assert stats.kstest(np.diff(drawn.arrival), "expon", (0, 0.01)).pvalue > 1e-3
    assert stats.kstest(drawn.deadline - drawn.arrival, "uniform", (0.5, 1.5)).pvalue > 1e-3
    assert stats.chisquare(np.bincount(drawn.exit)[1:]).pvalue > 1e-3
    assert stats.kstest(drawn.snr.ravel(), "expon", (0, 0.1)).pvalue > 1e-3
    draws = [np.diff(drawn.arrival, prepend=0), drawn.deadline - drawn.arrival, drawn.exit, *drawn.snr.T[:3]]
    assert np.corrcoef(draws) == pytest.approx(np.eye(6), abs=0.02)


def test_neighbouring_seeds_share_no_draws():
    assert not set(world(seed=0, epochs=100).snr.ravel()) & set(world(seed=1, epochs=100).snr.ravel())


@pytest.mark.parametrize(
    ("accuracy", "shares"),
    [((0.55, 0.75), [0.25, 0.5, 0.25]), ((0.7, 0.7), [0, 1, 0]), ((0.8, 0.9), [0, 0, 1]), ((0.1, 0.6), [1, 0, 0])],
)
def test_a_task_takes_the_first_exit_that_is_accurate_enough(accuracy, shares):
    exits = world(accuracy=accuracy).exit
    assert np.bincount(exits, minlength=4)[1:] / len(exits) == pytest.approx(shares, abs=0.01)


def test_without_early_exits_all_run_the_whole_network():
    assert set(world("paper-full", accuracy=(0.1, 0.2)).exit) == {3}


def test_bursts_keep_the_mean_rate_and_spend_a_third_of_the_time_high():
    counts = np.bincount(world("bursty", epochs=20_000).epoch)
    assert counts.mean() == pytest.approx(25, rel=0.05)
    assert (counts > 28).mean() == pytest.approx(1 / 3, abs=0.04)


def test_correlated_fading_keeps_its_power_and_its_memory():
    snr = world(fading_correlation=0.9).snr
    assert stats.kstest(snr[:, 5], "expon", (0, 0.1)).pvalue > 1e-3
    assert np.corrcoef(snr[:, 2], snr[:, 3])[0, 1] == pytest.approx(0.81, abs=0.01)


def test_shadowing_is_log_normal_and_fixed_for_a_task():
    decibels = 10 * np.log10(world(shadowing_db=6).snr / world().snr)
    assert np.ptp(decibels, axis=1).max() < 1e-9
    assert stats.kstest(decibels[:, 0], "norm", (0, 6)).pvalue > 1e-3


def test_derived_seeds_are_distinct_and_not_evaluations():
    purposes = ("training", "validation", "tuning")
    seeds = {derive_seed(purpose, seed, index) for purpose in purposes for seed in range(9) for index in range(9)}
    assert len(seeds) == 243
    assert min(seeds) >= 2**32
