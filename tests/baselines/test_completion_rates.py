"""Against an independent implementation of the model. `docs/model.md` gives the method."""

import numpy as np
import pytest

from baselines import Fifo, ProportionalFair, StaticBatch, best_channel, best_shelf, tree_search
from edge_env import load_scenario, run
from edge_env.simulation.rollout import completion_rate

# scenario, arrival rate, (best-shelf, tree-search), (fifo and static-batch, each with drop=expired and hopeless)
EXPECTED = [
    ("paper-full", 10, (99.6, 99.6), (98.5, 99.3, 98.5, 99.3)),
    ("paper-full", 50, (96.6, 96.6), (58.5, 65.8, 84.4, 93.3)),
    ("paper-full", 100, (83.2, 83.2), (30.5, 34.9, 46.4, 58.3)),
    ("paper", 100, (87.5, 96.2), (37.2, 42.6, 50.8, 63.0)),
    ("busy", 130, (75.7, 93.6), (29.2, 34.2, 40.2, 50.2)),
    ("narrow-uplink", 60, (78.1, 78.5), (17.6, 25.9, 16.7, 26.6)),
    ("slow-fading", 60, (64.5, 65.3), ()),
    ("bursty", 100, (77.8, 87.0), ()),
]


@pytest.mark.parametrize(("name", "rate", "oracles", "benchmarks"), EXPECTED)
def test_completion_rates_agree(name, rate, oracles, benchmarks):
    scenario = load_scenario(name, arrival_rate=rate)
    measured = [100 * completion_rate(oracle, scenario, range(8)) for oracle in (best_shelf, tree_search)]
    assert measured == pytest.approx(oracles, abs=2 if name == "bursty" else 0.5)

    drops = ("expired", "hopeless")
    servers = [Fifo(drop=drop) for drop in drops] + [StaticBatch(size=8, timeout=0.05, drop=drop) for drop in drops]
    for server, expected in zip(servers, benchmarks, strict=False):
        outcomes = [server.run(scenario, seed) for seed in range(3)]
        assert 100 * sum(o.completed / o.generated for o in outcomes) / 3 == pytest.approx(expected, abs=2)


def figures_by_device(name, scheduler, worlds):
    """Means over worlds of 500 epochs: the completion rate, the worst device's, and Jain's index, all in %."""
    figures = []
    for seed in range(worlds):
        outcome = run(scheduler, load_scenario(name, epochs=500), seed)
        rates = np.bincount(outcome.device, np.isfinite(outcome.latency)) / np.bincount(outcome.device)
        figures.append([outcome.completed / outcome.generated, rates.min(), rates.mean() ** 2 / np.mean(rates**2)])
    return 100 * np.mean(figures, axis=0)


def test_the_edge_of_the_cell_agrees():
    """With 16 worlds for the manual's 64, the tolerances are twice as wide. Paired differences vary much less."""
    schedulers = (best_channel, tree_search, ProportionalFair())
    measured = np.array([figures_by_device("cell-edge", scheduler, 16) for scheduler in schedulers])
    expected = np.array([(69.6, 6.2, 85), (74.0, 11.7, 89), (74.8, 31.5, 93)])
    assert (abs(measured - expected) <= [5, 7, 6]).all()
    assert (abs(np.diff(measured - expected, axis=0)) <= [0.6, 3.5, 1.5]).all()


@pytest.mark.parametrize(
    ("scheduler", "completed"), [(best_channel, 81.0), (tree_search, 93.1), (ProportionalFair(), 96.6)]
)
def test_moving_devices_agree(scheduler, completed):
    """The worst device is left out, since in a shorter world it is worse by chance alone."""
    assert figures_by_device("moving", scheduler, 2)[0] == pytest.approx(completed, abs=2)
