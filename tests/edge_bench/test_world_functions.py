"""A world function works in every command, and one that a file names runs only with trust."""

import csv
import json
import os
import shlex
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
import edge_bench
import edge_env
from agents.learning.curriculum import Curriculum
from agents.settings import TrainingSettings
from agents.storage import runs
from edge_bench.comparing.summary import too_short
from edge_bench.deployment.own_worlds import why_slots_cannot_be_compared
from edge_bench.running.runner import open_runner
from edge_bench.sweeps.grid import Sweep
from edge_env import InputError, Scenario, World, load_scenario

MARKING = """
open("ran", "w").close()
import edge_env

def draw(scenario, rng, epochs):
    return edge_env.World(arrival=rng.uniform(0, epochs * scenario.period, 2 * epochs))
"""
LAZY = """
import edge_env

def draw(scenario, rng, epochs):
    from agents.sizes import TASKS
    return edge_env.World(arrival=[0] * TASKS)
"""
TINY = {"steps": 8, "envs": 2, "twins": 1, "rollout_steps": 4, "batch_size": 8, "validation_worlds": 1}
TINY |= {"validation_epochs": 4}
TRAIN = ["train", "--epochs=4", *(f"--option={key}={value}" for key, value in TINY.items())]
SWEEP = ["sweep", "--epochs=4", "--seeds=1", "--policy=edf", "--jobs=1"]
FILES = {
    "mine.py": MARKING,
    "mine.toml": 'world = "mine.py:draw"\nepochs = 4',
    "table.toml": '[scenario]\nworld = "mine.py:draw"',
    "nested.toml": 'scenario = "mine.toml"',
    "varied.toml": '[vary]\nworld = ["mine.py:draw"]',
    "scenarios.toml": '[vary]\nscenario = ["paper", "mine.toml"]',
    "mix.toml": 'mix = ["mine.toml"]',
}


@pytest.fixture(autouse=True)
def their_files(cli):
    """In the current folder, where importing `mine.py` leaves the file `ran`."""
    for name, text in FILES.items():
        Path(name).write_text(text)


def rows(folder="out"):
    return list(csv.DictReader(Path(folder, "results.csv").read_text("utf-8-sig").splitlines()))


def cameras(scenario, rng, epochs):
    return World(arrival=rng.uniform(0, epochs * scenario.period, 2 * epochs))


@pytest.mark.parametrize(
    "command",
    [
        ["evaluate", "--scenario=mine.toml", "--policy=edf", "--seeds=1", "--json=out"],
        ["animate", "--scenario=mine.toml", "--epochs=1", "--out=out"],
        [*SWEEP, "--scenario=mine.toml", "--out=out"],
        [*SWEEP, "--vary=scenario=paper,mine.toml", "--out=out"],
        *([*SWEEP, f"--config={name}.toml", "--out=out"] for name in ("table", "nested", "varied", "scenarios")),
        [*TRAIN, "--scenario=mine.toml", "--out=out"],
        *([*TRAIN, f"--config={name}.toml", "--out=out"] for name in ("table", "nested", "mix")),
    ],
    ids=lambda command: f"{command[0]} {command[-2]}",
)
def test_a_command_plays_a_files_function_only_with_trust(command, cli, refused):
    assert "--trust" in refused(*command)
    assert not Path("ran").exists()
    assert not Path("out").exists()
    assert cli(*command, "--trust")[0] == 0
    assert Path("ran").exists()
    for file in (Path("out"), *Path("out").rglob("*.json"), *Path("out").glob("*.html")):
        assert file.is_dir() or b"trust" not in file.read_bytes().replace(os.fsencode(Path.cwd()), b"")


@pytest.mark.parametrize("command", [["plan", "--out=out"], ["profile", "mine:draw", "--check", "--out=out"]])
def test_plan_and_profile_refuse_an_untrusted_function_first(command, refused):
    assert "--trust" in refused(*command, "--scenario=mine.toml")
    assert not Path("ran").exists()
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "call",
    [
        lambda **trust: edge_bench.evaluate("mine.toml", ["edf"], seeds=1, **trust),
        lambda **trust: edge_bench.animate("mine.toml", "edf", "out", **trust),
        lambda **trust: agents.train("mine.toml", "out", **TINY, **trust),
        lambda **trust: agents.train("paper", "out", mix=["mine.toml"], **TINY, **trust),
        lambda **trust: agents.record(lambda problem: [], "mine.toml", steps=2, **trust),
        lambda **trust: agents.make_vec_env("EdgeInference-v0", 2, scenario="mine.toml", **trust),
        lambda **trust: gym.make_vec("EdgeInference-v0", 2, scenario="mine.toml", **trust),
        lambda **trust: gym.make("EdgeInference-v0").reset(options={"scenario": "mine.toml", **trust}),
        lambda **trust: edge_env.parallel_env("mine.toml", **trust),
    ],
)
def test_a_call_plays_a_files_function_only_with_trust(call):
    with pytest.raises(InputError, match="trust=True"):
        call()
    assert not Path("ran").exists()
    assert not Path("out").exists()
    call(trust=True)
    assert Path("ran").exists()


def test_a_scheduler_for_a_file_needs_trust():
    with pytest.raises(InputError, match="trust=True"):
        edge_bench.scheduler("packed", "mine.toml")
    assert callable(edge_bench.scheduler("packed", "mine.toml", trust=True))


def test_reading_runs_nothing(cli):
    status, text, _ = cli("inspect", "mine.toml")
    assert (status, "mine.py:draw" in text) == (0, True)
    assert cli("list")[0] == 0
    assert "mine.py:draw" in repr(load_scenario("mine.toml"))
    assert not Path("ran").exists()


def test_a_sweeps_file_cannot_trust_itself(refused):
    Path("sweep.toml").write_text('scenario = "mine.toml"\n[vary]\ntrust = [true]')
    assert "cannot trust itself" in refused(*SWEEP, "--config=sweep.toml", "--out=out")


def test_the_command_line_needs_no_trust_and_results_hold_the_name(cli):
    assert cli("evaluate", "--set=world=mine:draw", "--epochs=4", "--policy=edf", "--json=out.json")[0] == 0
    assert json.loads(Path("out.json").read_text())["scenario"]["world"] == "mine:draw"
    status, _, notices = cli(*SWEEP, "--vary=arrival_rate=50,90", "--vary=world=none,mine:draw", "--out=out")
    assert (status, notices.count("arrival_rate: varying it has no effect")) == (0, 1)
    assert [row["generated"] for row in rows() if row["world"] == "mine:draw"] == ["8", "8"]
    assert "varying it has no effect" in Path("out/report.html").read_text()
    assert "no effect" not in cli(*SWEEP, "--vary=gpu_speed=1,2", "--set=world=mine:draw", "--out=out")[2]


@pytest.mark.parametrize("name", ["agents.worlds:draw", "agents/worlds.py:draw"])
def test_a_function_in_their_agents_folder_is_run_anew_after_an_edit_to_its_import(name, cli):
    Path("agents").mkdir()
    Path("agents/__init__.py").touch()
    Path("agents/worlds.py").write_text(LAZY)
    for tasks, summary in ((3, "1 cells run"), (3, "1 reused"), (5, "1 cells run")):
        Path("agents/sizes.py").write_text(f"TASKS = {tasks}")
        assert edge_bench.evaluate(Scenario(world=name, epochs=4), ["edf"], 1).results[0].outcomes[0].generated == tasks
        assert summary in cli(*SWEEP, f"--set=world={name}", "--out=out")[1]
        assert rows()[0]["generated"] == str(tasks)
    assert not list(Path().rglob("*.pyc"))


def test_workers_get_names_and_lambdas_without_their_files():
    def sweep_of(tasks):
        worlds = ["mine.py:draw", lambda *_: World(arrival=[0] * tasks)]
        return Sweep("paper", {"epochs": 4}, {"world": worlds}, ["edf"], seeds=1)

    sweeps = [sweep_of(3), sweep_of(3), sweep_of(5)]
    Path("mine.py").unlink()
    generated = []
    with open_runner(None, processes=2) as runner:
        for sweep in sweeps:
            sweep.run(runner)
            generated.append([group.results[0]["generated"] for group in sweep.groups(runner)])
    assert generated == [[8, 3], [8, 3], [8, 5]]
    assert (runner.computed, runner.reused) == (3, 3)


def test_the_printed_command_resumes_and_the_run_folder_runs_nothing_else(cli, refused, monkeypatch):
    train = agents.train

    def interrupted(*arguments, **keys):
        train(*arguments, **keys)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(agents, "train", interrupted)
        message = cli(*TRAIN, "--set=world=mine.py:draw", "--out=run")[2]
    go_on = shlex.split(message.partition("To go on: edge-bench")[2].splitlines()[0])

    Path("ran").unlink()
    Path("mine.py").write_text(MARKING + "# An edit that changes no draw, and has it imported again.")
    assert "run.json names the world function" in refused("train", "--out=run", "--resume")
    assert cli("evaluate", "--policy=run", "--epochs=4", "--seeds=1")[0] == 0
    assert runs.read_record(Path("run"))[0].world.attribute == "draw"
    assert not Path("ran").exists()
    assert "Trained for 16 steps" in cli(*go_on, "--steps=16")[1]
    Path("mine.py").write_text(MARKING.replace("2 *", "3 *"))
    assert "the world function has changed" in refused(*go_on)


def test_a_run_resumes_with_the_callable_that_it_was_given(refused):
    def with_tasks(count):
        return Scenario(world=lambda *_: World(arrival=[0] * count), epochs=4)

    agents.train(with_tasks(3), "run", **TINY)
    assert agents.train(with_tasks(3), "run", resume=True, **TINY | {"steps": 16}).steps == 16
    with pytest.raises(InputError, match="the world function has changed"):
        agents.train(with_tasks(4), "run", resume=True, **TINY)
    with pytest.raises(InputError, match="was started with world="):
        agents.train(Scenario(world=cameras, epochs=4), "run", resume=True, **TINY)
    assert "Give it from Python again" in refused("train", "--out=run", "--resume", "--trust")


def test_training_settings_that_the_function_defeats_are_named():
    logged = Scenario(trace={"time_s": np.arange(40) / 4})
    with pytest.raises(InputError, match="holdout would keep nothing back"):
        Curriculum(logged.replace(world=cameras), TrainingSettings(holdout=0.2))
    kept = Curriculum(logged.replace(world=lambda *_: World()), TrainingSettings(holdout=0.2))
    assert kept.scenario.trace_part == (0, 0.8)
    with pytest.warns(UserWarning, match="the range of arrival_rate has no effect"):
        Curriculum(Scenario(world=cameras), TrainingSettings(ranges={"arrival_rate": (50, 90)}))
    with pytest.warns(UserWarning, match="validation alone"):
        Curriculum(Scenario(world=cameras), TrainingSettings(random_scenarios=True, context=True))


def test_plan_refuses_a_load_that_the_function_ignores(refused):
    assert "does not heed it: it brings 8 tasks/s" in refused("plan", "--scenario=mine.toml", "--trust", "--out=out")
    assert not Path("out").exists()


def test_plan_gives_the_real_load_and_no_slot_for_an_outage_in_epochs(cli):
    Path("pairs.py").write_text(
        "import numpy as np, edge_env\n"
        "def draw(scenario, rng, epochs):\n"
        "    arrival = np.arange(0, epochs * scenario.period, 0.5 / scenario.arrival_rate)\n"
        "    return edge_env.World(arrival=arrival, gpu_share=np.arange(epochs) != 5)\n"
    )
    plan = ("plan", "--set=world=pairs:draw", "--epochs=20", "--seeds=2", "--policy=edf", "--target=0.8", "--jobs=1")
    assert cli(*plan, "--json=plan.json")[0] == 0
    answers = json.loads(Path("plan.json").read_text())
    [result] = answers["results"]
    notes = " ".join(answers["notes"])
    assert result["best_slot"] is None
    assert "gives the same gpu_share in each epoch" in notes
    load = float(notes.partition("a world has ")[2].split()[0])
    assert load == pytest.approx(2 * result["capacity"]["arrival_rate"], rel=0.02)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (lambda period, epochs: {"gpu_share": np.arange(epochs) * period > 2}, None),
        (lambda period, epochs: {"gpu_share": np.full(epochs, 0.5)}, None),
        (lambda period, epochs: {"arrival": np.arange(0, epochs * period, 0.1)}, None),
        (lambda period, epochs: {"gpu_share": np.arange(epochs) > 8}, "the same gpu_share"),
        (lambda period, epochs: {"arrival": np.arange(epochs) * period}, "the load"),
        (lambda period, epochs: {"arrival": [0], "deadline": [4 * period]}, "the deadlines"),
    ],
)
def test_slots_are_compared_only_for_a_function_in_seconds(fields, reason):
    scenario = Scenario(world=lambda scenario, rng, epochs: World(**fields(scenario.period, epochs)), epochs=40)
    found = why_slots_cannot_be_compared(scenario)
    assert reason in found if reason else found is None


def test_worlds_are_too_short_by_the_functions_own_deadlines_and_arrivals():
    bursty = load_scenario("bursty", epochs=40)
    assert set(too_short(bursty.replace(world=lambda *_: World()))) == {"bursts", "deadlines"}
    assert too_short(bursty.replace(world=lambda *_: World(arrival=[0], deadline=[0.5]))) == {}
    patient = bursty.replace(world=lambda *_: World(arrival=[0], deadline=[10]))
    assert "They need 800 epochs" in too_short(patient)["deadlines"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_report_takes_blocked_links_and_outages(cli):
    Path("blocked.py").write_text(
        "import numpy as np, edge_env\n"
        "def draw(scenario, rng, epochs):\n"
        "    snr_db = np.tile([-np.inf, 10], (epochs, 1))\n"
        "    return edge_env.World(snr_db=snr_db, gpu_share=np.arange(epochs) != 2)\n"
    )
    flags = ("--scenario=three-cells", "--set=world=blocked:draw", "--epochs=6", "--seeds=2", "--report=out.html")
    assert cli("evaluate", *flags, "--policy=edf", "--policy=fifo")[0] == 0
    page = Path("out.html").read_text()
    assert "A blocked link counts as" in page
    assert "time is real time" in page
    assert ">nan<" not in page
    assert ">inf<" not in page
