"""The network without torch: compiled, and as ONNX."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

import agents
from agents.model.network import Rows, SetNetwork
from edge_env import load_scenario, observe_network, run

STORED = Path(__file__).parents[1] / "data/stored"


@pytest.mark.parametrize(("weights", "name"), [("busy", "busy"), ("general", "split"), (STORED / "run", "noma")])
def test_the_compiled_network_and_the_exported_one_equal_torchs(cli, weights, name):
    scheduler, problems = agents.load(weights), []
    run(lambda problem: problems.append(problem) or scheduler(problem), load_scenario(name, epochs=8), 0)
    width, columns = scheduler.weights["first.weight"].shape
    network = SetNetwork(width, columns)
    network.load_state_dict({key: torch.tensor(values) for key, values in scheduler.weights.items()})
    assert cli("export", weights, "--out=a.onnx")[0] == 0
    session = onnxruntime.InferenceSession("a.onnx")
    for problem in problems:
        rows = np.pad(observe_network(problem)[:, :columns], ((0, 3), (0, 0)))
        expected = pytest.approx(network(Rows.of(torch.from_numpy(rows)[None]))[0].detach().numpy(), abs=1e-4)
        assert scheduler.log_values(problem) == expected
        assert session.run(None, {"rows": rows})[0][:-3] == expected


def test_only_ppo_is_exported(refused):
    assert "ppo" in refused("export", STORED / "run-sac", "--out=a.onnx")


def test_playing_loads_no_torch():
    policies = ["learned", "learned,weights=general", str(STORED / "run")]
    program = f"import sys, edge_bench, edge_env; edge_bench.evaluate(edge_env.Scenario(epochs=3), {policies}, 1)"
    subprocess.run([sys.executable, "-c", f"{program}; assert 'torch' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    "flags",
    [
        ["--scenario=split", "--imitate=tree-search"],
        ["--scenario=noma", "--algo=sac", "--option=batch_size=8"],
        ["--option=random_scenarios=true", "--option=context=true", "--option=value_rounds=1"],
    ],
)
def test_training_works_on_networks_and_on_random_scenarios(cli, flags, monkeypatch):
    monkeypatch.setattr("agents.learning.imitation._UPDATES", 2)
    monkeypatch.setattr("agents.learning.imitation._EPOCHS_RECORDED", 20)
    tiny = ("--steps=128", "--option=envs=8", "--option=rollout_steps=4", "--option=validation_epochs=3")
    assert cli("train", *flags, *tiny, "--option=validation_worlds=1", "--out=run")[0] == 0
    assert run(agents.load("run"), load_scenario("three-cells", epochs=3), 0).completed


def test_learning_the_worths_alone_beats_the_tree_search(tmp_path):
    progress = agents.train("busy", tmp_path, value_rounds=5, steps=1, learning_rate=1e-9, validation_epochs=150)
    assert progress.best_rate > progress.oracle_rate + 0.015
