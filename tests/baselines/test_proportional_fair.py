import numpy as np
import pytest

from baselines import ProportionalFair, fairness, packed
from edge_env import LatencyProfile, Problem, Scenario, run


def two_at_a_time(*devices):
    count = len(devices)
    profile = LatencyProfile([[1, 2]])
    return Problem(bandwidth=[0.1] * count, budget=[2] * count, exit=[1] * count, profile=profile, device=devices)


def test_a_task_is_worth_one_over_its_devices_mean_which_falls_even_before_it_first_sends(monkeypatch):
    worths = []
    pack = fairness.pack
    monkeypatch.setattr(fairness, "pack", lambda problem, values: worths.append(values) or pack(problem, values))
    fair = ProportionalFair()
    fair(two_at_a_time(0, 0))
    assert sorted(fair(two_at_a_time(0, 7, 3))) == [1, 2]
    fair.reset(0)
    fair(two_at_a_time(0, 7))
    assert worths[1] == pytest.approx([1 / 1.026, 1 / 0.976, 1 / 0.976])
    assert worths[2] == pytest.approx([1 / 1.001, 1 / 1.001])


def test_without_devices_it_is_packed():
    fair, plain = (run(scheduler, Scenario(epochs=30), 0) for scheduler in (ProportionalFair(), packed))
    np.testing.assert_array_equal(fair.latency, plain.latency)
