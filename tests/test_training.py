import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
from agents import tensors
from agents.adapter import TrainingEnvs, squash
from agents.settings import TrainingSettings
from agents.training import build_model
from edge_env import InputError, Scenario, load_scenario
from edge_env.rollout import completion_rate
from edge_env.simulator import Simulator

TINY = {"envs": 4, "rollout_steps": 16, "checkpoint_rollouts": 2, "validation_epochs": 20, "validation_worlds": 1}
OPTIONS = [f"--option={key}={value}" for key, value in TINY.items()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "tiny, [first]"
    agents.train("busy", out, steps=384, **TINY)
    return out


def test_training_improves_on_the_untrained_network(tmp_path):
    agents.train("busy", tmp_path / "untrained", steps=1, learning_rate=1e-12, **TINY)
    agents.train("busy", tmp_path / "trained", steps=60_000, rollout_steps=16, validation_epochs=100)
    scenario = load_scenario("busy", epochs=200)
    before, after = (completion_rate(agents.load(tmp_path / run), scenario, [0, 1]) for run in ("untrained", "trained"))
    assert after > before + 0.03


def test_a_run_holds_its_settings_versions_and_curves(folder):
    record = json.loads((folder / "run.json").read_text())
    assert (record["format"], record["scenario"]["arrival_rate"], record["settings"]["steps"]) == (1, 130, 384)
    assert record["versions"]["torch"] == torch.__version__
    curves = {
        name: EventAccumulator(str(folder / "tensorboard" / name)).Reload().Scalars("validation/completion_rate")
        for name in ("learned", "tree-search")
    }
    assert (
        [point.step for point in curves["learned"]]
        == [point.step for point in curves["tree-search"]]
        == [0, 128, 256, 384]
    )
    _, note = tensors.read_tensors(folder / "weights.safetensors")
    assert note["validation_rate"] == pytest.approx(max(point.value for point in curves["learned"]))


def test_a_run_is_evaluated_by_its_folder_on_any_scenario(cli, folder):
    status, table, _ = cli("evaluate", "--scenario=five-exits", "--epochs=20", "--policy", folder)
    assert status == 0
    assert str(folder) in table


def test_an_existing_run_is_never_overwritten(cli, refused):
    command = ("train", "--scenario=busy", "--steps=64", "--out=run", *OPTIONS)
    assert "no run to resume" in refused(*command, "--resume")
    assert cli(*command)[0] == 0
    weights = Path("run/weights.safetensors").read_bytes()
    assert "already exists" in refused(*command)
    assert "seed=0, not 1" in refused(*command, "--resume", "--seed=1")
    assert cli("train", "--out=run", "--resume")[0] == 0
    assert Path("run/weights.safetensors").read_bytes() == weights


@pytest.mark.parametrize("flag", ["--steps=-1", "--seed=x", "--option=gama=1", "--scenario=bussy", "--resume"])
def test_a_mistake_leaves_no_folder(refused, flag):
    refused("train", flag)
    assert not list(Path().iterdir())


def test_a_resumed_run_equals_one_that_never_stopped(folder, tmp_path):
    def interrupt(progress):
        if progress.steps > 200:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        agents.train("busy", tmp_path, steps=384, on_progress=interrupt, **TINY)
    agents.train("busy", tmp_path, steps=384, resume=True, **TINY)
    for name in ("checkpoint.safetensors", "weights.safetensors"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:100], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (lambda data: data.replace(b'format\\": 1', b'format\\": 9'), "format 9.*Upgrade"),
    ],
)
def test_spoilt_weights_get_a_clear_message(folder, tmp_path, spoil, message):
    weights = Path(shutil.copy(folder / "weights.safetensors", tmp_path))
    weights.write_bytes(spoil(weights.read_bytes()))
    with pytest.raises(InputError, match=message):
        agents.load(tmp_path)


def test_training_and_validation_never_see_an_evaluation_world(tmp_path, monkeypatch):
    seeds, start = [], Simulator.start
    monkeypatch.setattr(Simulator, "start", lambda self, env, seed: seeds.append(seed) or start(self, env, seed))
    agents.train(Scenario(epochs=10), tmp_path, steps=256, **TINY)
    assert len(set(seeds)) > 20
    assert min(seeds) >= 2**32


def test_the_adapter_passes_on_truncation_and_the_final_observation(monkeypatch):
    monkeypatch.setattr("agents.adapter.derive_seed", lambda purpose, seed, env: seed + env)
    envs, single = TrainingEnvs(Scenario(epochs=3), 2, 0.5), gym.make("EdgeInference-v0", epochs=3, reward="missed")
    envs.seed(5)
    assert np.array_equal(envs.reset()[1], single.reset(seed=6)[0])
    for step in range(3):
        actions = np.random.default_rng(step).normal(0, 3, (2, *envs.action_space.shape)).astype(np.float32)
        observations, rewards, dones, infos = envs.step(actions)
        final, reward, _, truncated, _ = single.step(squash(actions[1]))
        assert (rewards[1], dones[1], infos[1].get("TimeLimit.truncated", False)) == (reward / 2, truncated, truncated)
    assert np.array_equal(infos[1]["terminal_observation"], final)
    assert np.array_equal(observations[1], single.reset()[0])


def test_padding_and_row_order_do_not_matter_to_the_policy():
    model = build_model(Scenario(), TrainingSettings(**TINY)).learn(64)
    observations = torch.from_numpy(model.env.reset())
    observations[0] = 0
    actions, values, log_probabilities = model.policy(observations)
    noisy = torch.where(observations[:, :, 0] == 1, actions, 5.0)
    again = model.policy.evaluate_actions(observations[:, :60].flip(1), noisy[:, :60].flip(1))
    torch.testing.assert_close(again[:2], (values, log_probabilities))
    assert log_probabilities[0] == 0
