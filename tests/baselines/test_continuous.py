"""The continuous-time benchmarks, on worlds small enough to solve by eye."""

import numpy as np
import pytest

from baselines import Fifo, StaticBatch
from baselines.continuous import playing, static_batch
from edge_env import LatencyProfile, Scenario
from edge_env.worlds.preparing import prepare_world
from edge_env.worlds.recipe import recipe_of
from edge_env.worlds.whole import DrawnWorld, draw_world

SCENARIO = Scenario(profile=LatencyProfile([[1, 2, 3], [1, 2, 3]]), slot=1000)
LOST = np.nan


@pytest.fixture
def finishes(monkeypatch):
    def run(server, *tasks):
        """A task is (arrival, deadline, exit, seconds of upload)."""
        arrival, deadline, exit, upload = np.array(tasks, float).T.copy()
        uploads = upload[:, None].copy()
        zeros = np.zeros(len(tasks), int)
        world = DrawnWorld(
            arrival,
            deadline,
            exit.astype(int),
            zeros,
            uploads,
            uploads,
            1000.0,
            np.uint64(0),
            zeros + 1,
            zeros,
            zeros,
            None,
            prepared=prepare_world(SCENARIO, recipe_of(SCENARIO), 0, 1),
        )
        monkeypatch.setattr(playing, "draw_world", lambda *_: world)
        return pytest.approx(server.run(SCENARIO, 0).latency + arrival, nan_ok=True)

    return run


def test_fifo_neither_overlaps_nor_uploads_past_a_deadline(finishes):
    tasks = (0, 9, 2, 1), (0, 5, 1, 50), (0, 9, 1, 1)
    assert finishes(Fifo(), *tasks) == [3, LOST, 7]
    assert finishes(Fifo(drop="hopeless"), *tasks) == [3, LOST, 5]


def test_a_static_batch_starts_when_full_or_timed_out_and_shrinks(finishes):
    tasks = (0, 99, 1, 1), (0, 99, 2, 1), (0, 99, 1, 1)
    assert finishes(StaticBatch(size=2, timeout=10), *tasks) == [4, 5, 14]


def test_dropped_tasks_take_no_place_in_a_batch(finishes):
    tasks = (0, 99, 2, 0), (0, 99, 2, 0), (0, 4.5, 1, 0), (0, 99, 1, 0), (0, 99, 1, 0)
    assert finishes(StaticBatch(size=2, timeout=0), *tasks) == [4, 4, LOST, 6, 7]
    assert finishes(StaticBatch(size=2, timeout=0, drop="hopeless"), *tasks) == [4, 4, LOST, 6, 6]


def test_a_batch_is_never_larger_than_the_profile(finishes):
    assert finishes(StaticBatch(size=4, timeout=0), *[(0, 99, 1, 0)] * 4) == [3, 3, 3, 4]


def test_tuning_helps_keeps_what_is_given_and_uses_its_own_seeds(monkeypatch):
    seeds, scenario = [], Scenario(arrival_rate=50, early_exit=False, epochs=301)
    monkeypatch.setattr(static_batch, "draw_world", lambda s, seed: seeds.append(seed) or draw_world(s, seed))
    tuned = StaticBatch().tuned(scenario)
    assert StaticBatch(size=5).tuned(scenario).size == 5
    assert min(seeds) >= 2**32
    assert tuned.run(scenario, 0).completed > StaticBatch(size=32, timeout=0.4).run(scenario, 0).completed
