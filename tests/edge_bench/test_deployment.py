"""`edge-bench plan` and `edge-bench profile`."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

from baselines import tree_search
from edge_bench.deployment import profiling, resnet
from edge_bench.deployment.planning import Capacity, Plan
from edge_env import LatencyProfile, Scenario, load_profile
from edge_env.simulation.rollout import completion_rate

PLAN = ("plan", "--policy=tree-search", "--seeds=3", "--epochs=120", "--jobs=1", "--json=plan.json")
MODEL = """
import torch
from edge_bench.deployment import profiling

def block(seconds):
    def run(features):
        profiling.CLOCK[0] += seconds * (1 + len(features))
        return features, None
    return run

def build(): return [block(0.002), block(0.005)], torch.zeros(1, 3)
def wrong(): return torch.nn.Linear(1, 1)
def broken(): return [torch.nn.Linear(2, 1)], torch.zeros(1, 3)
"""


@pytest.mark.parametrize(
    ("keys", "bottleneck"),
    [({"early_exit": False, "snr_db": 50}, "GPU"), ({"feature_bits": 8e4, "gpu_speed": 5}, "band")],
)
def test_plan_finds_the_rate_that_keeps_the_target_and_what_limits_it(cli, keys, bottleneck):
    assert cli(*PLAN, "--target=0.9", *(f"--set={key}={value}" for key, value in keys.items()))[0] == 0
    [plan] = json.loads(Path("plan.json").read_text())["results"]
    rate, (low, high) = plan["capacity"].values()
    below, above = (
        completion_rate(tree_search, Scenario(**keys, epochs=120, arrival_rate=rate * f), range(3)) for f in (0.8, 1.2)
    )
    assert below > 0.9 > above
    assert low < rate < high
    assert plan["bottleneck"] == bottleneck
    assert plan["at_best_slot"]["arrival_rate"] >= 0.95 * rate


def test_plan_says_when_no_rate_keeps_the_target(cli, refused):
    status, table, _ = cli(*PLAN, "--set=snr_db=-40", "--epochs=10")
    assert (status, "none: even at the lightest load" in table) == (0, True)
    assert "fraction" in refused(*PLAN, "--target=99")


def test_plan_looks_past_its_first_slots_and_says_when_worlds_are_short(cli):
    status, words, _ = cli(*PLAN, "--target=0.9", "--epochs=10", "--set=slot=2", "--set=deadline=0.3,0.4")
    [plan] = json.loads(Path("plan.json").read_text())["results"]
    assert (status, plan["capacity"]["arrival_rate"]) == (0, 0)
    assert plan["best_slot"] < 0.2
    assert plan["at_best_slot"]["arrival_rate"] > 50
    assert "too high" not in words
    assert "up to 20% too high" in cli(*PLAN, "--target=0.9", "--epochs=40")[1]
    assert "too high" in json.loads(Path("plan.json").read_text())["notes"][-1]


def test_plan_rescales_a_log_and_so_needs_no_unit(cli, refused):
    Path("log.csv").write_text("timestamp\n" + "\n".join(map(str, range(0, 3000, 10))))
    command = ("plan", "--policy=fifo", "--seeds=2", "--jobs=1", "--target=0.5", "--set=trace=log.csv")
    without, with_unit = cli(*command), cli(*command, "--set=trace_unit=ms")
    assert without[0] == 0
    assert without[1].splitlines()[:6] == with_unit[1].splitlines()[:6]
    assert "as given has 100 tasks/s" in with_unit[1]
    assert "longer log" in cli(*command, "--epochs=2000")[1]
    assert "arrival_rate=-1" in refused(*command, "--set=arrival_rate=-1")


@pytest.mark.parametrize(
    ("band", "gpu", "named"), [(102, 112, "GPU"), (190, 130, "band"), (125, 126, "both"), (101, 109, "neither")]
)
def test_the_bottleneck_is_what_gains_most_by_far(band, gpu, named):
    assert Plan("", *(Capacity(rate, rate, rate) for rate in (100, band, gpu)), None, None).bottleneck == named


@pytest.fixture
def model(cli, monkeypatch):
    """Its blocks move a clock of their own on, so that no real time is measured."""
    clock = [0.0]
    monkeypatch.setattr(profiling, "CLOCK", clock, raising=False)
    monkeypatch.setattr(profiling, "perf_counter", lambda: clock[0])
    Path("my_model.py").write_text(MODEL)


def test_profile_writes_each_blocks_times_and_checks_them_on_shrinking_batches(cli, refused, model):
    status, words, _ = cli("profile", "my_model:build", "--batch-sizes=2,8", "--check")
    assert load_profile("profile.csv").block_seconds == pytest.approx(np.outer([0.002, 0.005], range(2, 10)))
    assert (status, "off by 0.0% at the median, and 0.0% at" in words) == (0, True)
    assert "compute_jitter=0.000" in words
    assert "Late tasks: 0.0% predicted" in words
    assert "already exists" in refused("profile", "my_model:build")
    words = cli("profile", "my_model:build", "--out=again.csv", "--check", "--set=gpu_speed=2")[1]
    assert "off by 50.0% at the median" in words


def test_the_measured_jitter_predicts_the_late_tasks():
    rng = np.random.default_rng(0)

    class Shaky:
        blocks = (None,)

        def block_seconds(self, sizes):
            return [0.01 * sizes[0] * rng.lognormal(0, 0.25)]

    seconds, jitter = profiling.measure(Shaky(), range(1, 26), 100, lambda _: None)
    scenario = Scenario(profile=LatencyProfile(np.sort(seconds.T)), deadline=(0.5, 0.7), epochs=1000)
    predicted, real = profiling.check(Shaky(), scenario, lambda _: None).late(jitter)
    assert jitter == pytest.approx(0.25, rel=0.05)
    assert predicted == pytest.approx(real, rel=0.15)
    assert real > 0.02


@pytest.mark.parametrize(
    ("name", "message"),
    [("my_model:wrong", "(blocks, example)"), ("my_model:broken", "shapes"), ("my_model", "module:")],
)
def test_a_bad_model_is_named(refused, model, name, message):
    assert message in refused("profile", name)


def test_the_example_is_resnet_50_cut_after_res3a_and_res4a():
    blocks, features = resnet.three_exits()
    shapes = []
    for block in blocks:
        with torch.inference_mode():
            features, logits = block.eval()(features)
        shapes.append((*features.shape[1:], logits.shape[1]))
    assert shapes == [(512, 28, 28, 1000), (1024, 14, 14, 1000), (2048, 7, 7, 1000)]
    weights = sum(parameter.numel() for block in blocks for parameter in block.parameters())
    assert weights == 25_557_032 + 513_000 + 1_025_000  # ResNet-50, and the two added classifiers
