import json
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from waiting import wait_until

import agents
from agents.adapters.vec_env import TrainingEnvs
from agents.learning.curriculum import Curriculum
from agents.learning.training import build_model
from agents.model.log_values import pack_by_logs
from agents.settings import TrainingSettings
from agents.storage import tensors
from baselines import best_shelf
from edge_env import InputError, Scenario, load_scenario
from edge_env.simulation.rollout import completion_rate
from edge_env.simulation.simulator import Simulator

ALGORITHMS = ["ppo", "sac", "maskable-ppo"]
TINY = {
    "envs": 4,
    "twins": 2,
    "batch_size": 32,
    "rollout_steps": 16,
    "checkpoint_rollouts": 2,
    "validation_epochs": 20,
    "validation_worlds": 1,
}
OPTIONS = [f"--option={key}={value}" for key, value in TINY.items()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "tiny, [first]"
    agents.train("busy", out, steps=384, **TINY)
    return out


@pytest.mark.parametrize(
    ("settings", "gain"),
    [
        ({"steps": 80_000, "checkpoint_rollouts": 99}, 0.01),
        ({"algo": "maskable-ppo", "steps": 15_000, "envs": 16, "rollout_steps": 64, "batch_size": 256}, 0.1),
    ],
    ids=["ppo", "maskable-ppo"],
)
def test_training_improves_on_the_untrained_network(tmp_path, settings, gain):
    settings |= {"validation_epochs": 40, "validation_worlds": 1}
    agents.train("paper", tmp_path / "untrained", **settings | {"steps": 1, "learning_rate": 1e-12})
    agents.train("paper", tmp_path / "trained", **settings)
    scenario = load_scenario("paper", epochs=150)
    before, after = (completion_rate(agents.load(tmp_path / run), scenario, [0]) for run in ("untrained", "trained"))
    assert after > before + gain


def test_a_run_holds_its_settings_versions_and_curves(folder):
    record = json.loads((folder / "run.json").read_text())
    assert (record["format"], record["scenario"]["arrival_rate"], record["settings"]["steps"]) == (1, 130, 384)
    assert record["versions"]["torch"].partition("+")[0] == torch.__version__.partition("+")[0]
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


@pytest.mark.parametrize(
    "flag",
    [
        "--steps=-1",
        "--seed=x",
        "--option=gama=1",
        "--scenario=bussy",
        "--resume",
        "--device=cuda:99",
        "--algo=dqn",
        "--range=slott=1,2",
        "--range=slot=2,1",
        "--holdout=0.2",
    ],
)
def test_a_mistake_leaves_no_folder(refused, flag):
    refused("train", flag)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_resumed_run_equals_one_that_never_stopped(cli, algo):
    def interrupt(progress):
        if progress.steps > 300:
            raise KeyboardInterrupt

    settings = TINY | {"algo": algo, "steps": 384, "ranges": {"arrival_rate": (50, 150)}, "validation_epochs": 5}
    agents.train("busy", "whole", **settings)
    with pytest.raises(KeyboardInterrupt):
        agents.train("busy", "resumed", on_progress=interrupt, **settings)
    assert cli("train", "--out=resumed", "--resume")[0] == 0
    for name in ("checkpoint.safetensors", "weights.safetensors"):
        assert Path("resumed", name).read_bytes() == Path("whole", name).read_bytes()
    assert cli("evaluate", "--scenario=five-exits", "--epochs=3", "--seeds=1", "--policy=resumed")[0] == 0


def test_a_run_survives_kill_9_and_keeps_a_second_one_out(cli, refused):
    command = ["train", "--out=run", *OPTIONS]
    with subprocess.Popen([sys.executable, "-m", "edge_bench", *command]) as process:
        try:
            wait_until(lambda: Path("run/checkpoint.safetensors").exists() and steps_saved("run") > 0)
            assert "another process" in refused(*command, "--resume")
        finally:
            process.kill()
    steps = steps_saved("run")
    assert cli(*command, "--resume", f"--steps={steps + 128}")[0] == 0
    assert steps_saved("run") == steps + 128


def steps_saved(run):
    return tensors.read_tensors(Path(run, "checkpoint.safetensors"))[1]["steps"]


def test_flags_win_over_a_settings_file(cli):
    Path("mine.toml").write_text('steps = 64\nseed = 3\n[scenario]\nbase = "busy"\n[ranges]\nsnr_db = [15, 25]')
    assert cli("train", "--config=mine.toml", "--seed=4", "--range=slot=0.2,0.3", "--out=run", *OPTIONS)[0] == 0
    record = json.loads(Path("run/run.json").read_text())
    assert (record["settings"]["steps"], record["settings"]["seed"], record["scenario"]["arrival_rate"]) == (64, 4, 130)
    assert record["settings"]["ranges"] == {"snr_db": [15, 25], "slot": [0.2, 0.3]}


def test_ranges_are_drawn_and_the_queue_holds_their_top():
    curriculum = Curriculum(Scenario(), TrainingSettings(ranges={"arrival_rate": (20, 300)}, mix=["five-exits"]))
    drawn = [scenario for steps in range(20) for scenario in curriculum.draw(steps)]
    rates = [scenario.arrival_rate for scenario in drawn if scenario.profile == "tx2"]
    assert len(set(rates)) == len(drawn) / 2
    assert 20 <= min(rates) < 40 < 200 < max(rates) <= 300
    assert {scenario.capacity for scenario in drawn} == {Scenario(arrival_rate=300).queue_capacity}


def test_a_lone_group_of_twins_takes_turns_between_its_own_scenario_and_the_mix():
    curriculum = Curriculum(Scenario(arrival_rate=33), TrainingSettings(mix=["busy"], envs=8, twins=8))
    is_own = [curriculum.draw(steps)[0].arrival_rate == 33 for steps in range(40)]
    assert is_own[0]
    assert 10 < sum(is_own) < 30


def test_ranges_get_a_notice_beside_random_scenarios():
    settings = TrainingSettings(ranges={"arrival_rate": (20, 30)}, random_scenarios=True, context=True)
    with pytest.warns(UserWarning, match="ranges: no key is drawn"):
        Curriculum(Scenario(), settings)


def test_the_tree_search_is_not_shown_where_it_has_no_rate(cli, monkeypatch):
    monkeypatch.setattr("agents.learning.training._oracle_rate", lambda run: np.nan)
    status, said, progress = cli("train", "--out=run", "--steps=1", *OPTIONS)
    assert status == 0
    assert "nan%" not in said + progress


def test_training_and_validation_leave_the_held_back_part_of_a_log_alone(tmp_path):
    (tmp_path / "log.csv").write_text("time_s\n" + "\n".join(map(str, range(100))))
    curriculum = Curriculum(Scenario(trace=tmp_path / "log.csv"), TrainingSettings(holdout=0.25))
    for scenario in (curriculum.scenario, *curriculum.draw(0)):
        assert (len(scenario.requests), scenario.trace_start) == (75, "random")


def test_imitation_starts_the_network_near_its_teacher(tmp_path):
    agents.train("paper-full", tmp_path, steps=1, imitate="best-shelf", learning_rate=0.01, **TINY)
    env = gym.make("EdgeInference-PaperFull-v0", arrival_rate=160)
    env.reset(seed=0)
    problem = env.unwrapped.problem
    values, served = agents.load(tmp_path).log_values(problem), best_shelf(problem)
    assert values[served].mean() > np.delete(values, served).mean() + 2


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


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_training_and_validation_never_see_an_evaluation_world(tmp_path, monkeypatch, algo):
    seeds, start = [], Simulator.start

    def noting_the_seed(simulator, env, seed, *others):
        seeds.append(seed)
        return start(simulator, env, seed, *others)

    monkeypatch.setattr(Simulator, "start", noting_the_seed)
    agents.train(Scenario(epochs=1), tmp_path, algo=algo, steps=128, **TINY | {"validation_epochs": 2})
    assert len(set(seeds)) > 4
    assert min(seeds) >= 2**32


def test_the_adapter_passes_on_truncation_and_the_final_observation():
    scenarios = [Scenario(epochs=3, capacity=99, arrival_rate=rate) for rate in (50, 150)]
    envs = TrainingEnvs(scenarios, 2, 0.5)
    single = gym.make("EdgeInference-v0", scenario=scenarios[1], reward="missed", worlds="training")
    envs.seed(5)
    assert (envs.reset()[2:] == single.reset(seed=6)[0]).all()
    for step in range(3):
        actions = np.random.default_rng(step).normal(0, 3, (4, 99)).astype(np.float32)
        observations, rewards, dones, infos = envs.step(actions)
        chosen = pack_by_logs(single.unwrapped.problem, actions[3])
        final, reward, _, truncated, _ = single.step(single.unwrapped.action_for(chosen))
        assert (rewards[3], dones[3], infos[3].get("TimeLimit.truncated", False)) == (reward / 2, truncated, truncated)
    assert np.array_equal(infos[3]["terminal_observation"], final)
    assert np.array_equal(observations[3], single.reset()[0])


def test_padding_and_row_order_do_not_matter_to_the_policy():
    model = build_model(Scenario(), TrainingSettings(**TINY)).learn(64)
    observations = torch.from_numpy(model.env.reset())
    observations[0] = 0
    actions, values, log_probabilities = model.policy(observations)
    noisy = torch.where(observations[:, :, 0] == 1, actions, 5.0)
    again = model.policy.evaluate_actions(observations[:, :60].flip(1), noisy[:, :60].flip(1))
    torch.testing.assert_close(again[:2], (values, log_probabilities))
    assert log_probabilities[0] == 0


def test_each_value_round_is_reported_with_the_rate_of_the_weights_in_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("agents.learning.valuing._UPDATES", 2)
    monkeypatch.setattr("agents.learning.training._VALUE_VALIDATIONS", 2)  # So that round 1 is not validated.
    reports = []

    def report(number, progress):
        steps, _, best_rate, oracle_rate = progress
        assert best_rate == tensors.read_tensors(tmp_path / "weights.safetensors")[1]["validation_rate"]
        assert 0 < oracle_rate <= 1
        reports.append((number, steps))

    callbacks = {"on_progress": lambda progress: report(0, progress), "on_value_round": report}
    agents.train("busy", tmp_path, **callbacks, value_rounds=4, steps=64, **TINY)
    assert reports[:6] == [(1, 0), (2, 0), (3, 0), (4, 0), (0, 4), (0, 8)]
    assert reports[-1] == (0, 64)


def test_the_command_shows_the_value_rounds_and_then_the_steps(cli, monkeypatch):
    monkeypatch.setattr("agents.learning.valuing._UPDATES", 2)
    _, _, log = cli("train", "--steps=64", "--option=value_rounds=2", "--out=run", *OPTIONS)
    lines = [line.strip() for line in log.splitlines() if "tree-search" in line]
    assert lines[0].startswith("50%  value round 1 of 2: best ")
    assert lines[1].startswith("100%  value round 2 of 2: best ")
    assert lines[2].startswith("10%  best ")
    assert lines[-1].startswith("100%  best ")
    _, _, log = cli("train", "--out=run", "--resume", "--steps=128")
    assert "value round" not in log
    assert "50%  best " in log


def test_every_setting_is_described():
    assert [name for name, field in TrainingSettings.model_fields.items() if not field.description] == []
