"""The three examples of docs/world-examples.md, each in a short form."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("cli")  # The pictures go into an empty folder.


def example(name):
    spec = importlib.util.spec_from_file_location(name, Path(__file__).parents[1] / f"examples/{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def is_picture(name):
    return Path(name).read_bytes().startswith(b"\x89PNG")


def test_cameras_that_fire_together_lose_more_of_the_same_load(capsys):
    evaluations = example("cameras").main(spreads=(0.0, 1.0), epochs=40, seeds=2)
    bound, together, _ = evaluations[0.0].results
    _, apart, _ = evaluations[1.0].results
    assert together.counts("generated").tolist() == [1000, 1000]
    assert apart.totals.generated == pytest.approx(2000, rel=0.1)
    assert together.totals.overflowed == 0
    assert together.completion.value < apart.completion.value - 0.1
    assert together.completion.value < bound.completion.value
    assert "best-channel" in capsys.readouterr().out
    assert is_picture("cameras.png")


def test_the_failure_hits_every_policy_and_each_recovers(capsys):
    study = example("failing_server")
    untuned = study.POLICIES | {"static-batch": "static-batch,drop=hopeless,size=16,timeout=0.05"}
    evaluation = study.main(untuned, seeds=6)
    for result in evaluation.results:
        # The first seconds are left out, since the queue starts empty.
        # No deadline is above 2 s, so what arrives from 8 to 10 s cannot wait for the server's return.
        before, _, down, _, slow, _, after = study.completed_by_arrival(result, [3, 6, 8, 10, 14, 18, 24, 38])
        assert down == 0
        assert 0 < slow < before - 10
        assert after == pytest.approx(before, abs=8)
    assert "fifo" in capsys.readouterr().out
    assert is_picture("failing-server.png")


def test_the_fairness_study_gives_each_reward_one_row_of_runs(capsys):
    study = example("fair_ppo")
    study.ENVS = 4
    study.TRAINING_SEEDS = study.TRAINING_SEEDS[:2]
    evaluation = study.main(steps=1, epochs=30, seeds=2)
    assert [len(result.runs) for result in evaluation.results] == [2, 2, 0, 0]
    assert evaluation.reference == "proportional-fair"
    for result in evaluation.results:
        assert study.ranked_rates(result)[0] == pytest.approx(100 * result.fairness.worst_device.value)
    assert "ppo, fair reward" in capsys.readouterr().out
    assert is_picture("fair-ppo.png")


def test_the_fair_reward_prefers_the_proportional_fair_weights_to_equal_worths():
    env = example("fair_ppo").fair_env()
    returns = []
    for weight in (0, -0.5):
        env.reset(seed=0)
        action = np.append(np.zeros(7), weight)
        returns.append(sum(env.step(action)[1] for _ in range(200)))
    assert returns[1] > returns[0]
