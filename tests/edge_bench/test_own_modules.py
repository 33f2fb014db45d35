"""Users' modules are found, sent to workers, and watched for changes."""

import csv
import inspect
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import agents
from edge_bench import evaluate, names
from edge_bench.running.cells import Cell
from edge_bench.running.parcels import PolicyParcel, ScenarioParcel
from edge_env import load_scenario

SCENARIO = load_scenario("busy", epochs=10)
QUICK = ("--scenario=busy", "--epochs=10", "--seeds=1")
EXTRACTOR = """
from stable_baselines3.common.torch_layers import FlattenExtractor

class Extractor(FlattenExtractor):
    def forward(self, observations):
        from gain import GAIN
        return GAIN * super().forward(observations)
"""
# Both sweeps share one new process, since loading torch takes most of the time.
ON_PROCESSES_AND_ON_A_CLUSTER = """
import sys
from edge_bench.cli import main

if __name__ == "__main__":
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert main([*sys.argv[1:], "--out=cluster", f"--cluster={cluster.scheduler_address}"]) == 0
    assert main([*sys.argv[1:], "--out=processes", "--jobs=2"]) == 0
"""


def unload_their_modules():
    """As at the start of a process."""
    for name, module in list(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})
        if str(Path.cwd()) in str(attributes.get("__file__") or attributes.get("__path__")):
            del sys.modules[name]


@pytest.fixture(autouse=True)
def own_folder(cli):
    yield
    unload_their_modules()


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def completed(out="out"):
    with Path(out, "results.csv").open(newline="") as file:
        return [int(row["completed"]) for row in csv.DictReader(file)]


def completed_by(policy):
    return evaluate(SCENARIO, [policy], 1).results[0].outcomes[0].completed


def at_most(count):
    return lambda problem: problem.admit(range(len(problem)))[:count]


def write_rule(path, finding_count):
    write(path, f"def choose(problem):\n    {finding_count}\n    return problem.admit(range(len(problem)))[:COUNT]")


LATE_IMPORTS = [
    ("limit.py", "from limit import COUNT"),
    ("limit.py", "from go_between import count; COUNT = count()"),
    ("parts/limit.py", "from parts import limit; COUNT = limit.COUNT"),
    ("rules/limit.py", "from .limit import COUNT"),
    ("agents/limit.py", "from agents.limit import COUNT"),
    ("limit.py", "import pkgutil; COUNT = pkgutil.resolve_name('limit:COUNT')"),
    ("limit.py", "import importlib; COUNT = importlib.import_module('timil'[::-1]).COUNT"),
]


@pytest.mark.parametrize(("helper", "statement"), [*LATE_IMPORTS, ("on-the-path/limit.py", "from limit import COUNT")])
def test_a_store_notices_a_change_to_a_module_that_is_imported_late(cli, monkeypatch, helper, statement):
    write_rule("rules/mine.py", statement)
    write("go_between.py", "def count():\n    import limit\n    return limit.COUNT")
    monkeypatch.syspath_prepend(Path("on-the-path").absolute())
    command = ("sweep", *QUICK, "--policy=rules.mine:choose", "--out=out", "--jobs=1")
    for count, is_new_process in ((1, True), (3, True), (4, False)):
        write(helper, f"COUNT = {count}")
        if is_new_process:
            unload_their_modules()
        assert "1 cells run" in cli(*command)[1]
        assert completed() == [completed_by(at_most(count))]
    assert "1 reused" in cli(*command)[1]


@pytest.mark.parametrize(("helper", "statement"), LATE_IMPORTS)
def test_a_module_that_is_imported_late_travels_with_the_job(tmp_path, helper, statement):
    sys.path.remove(str(tmp_path))  # As for the installed command, which does not look in the current folder.
    write_rule("rules/mine.py", statement)
    write("go_between.py", "def count():\n    import limit\n    return limit.COUNT")
    write(helper, "COUNT = 3")
    cell = Cell(ScenarioParcel.of(SCENARIO, {}), PolicyParcel.of("rules.mine:choose"), 0)
    Path(helper).unlink()
    assert cell.run()["completed"] == completed_by(at_most(3))


def test_a_module_that_the_rule_never_names_may_change_freely(cli):
    write_rule("mine.py", "COUNT = 2")
    command = ("sweep", *QUICK, "--policy=mine:choose", "--out=out", "--jobs=1")
    cli(*command)
    write("plots.py", "print('a figure')")
    assert "1 reused" in cli(*command)[1]


@pytest.mark.parametrize("command", [("evaluate", "--csv=out/results.csv"), ("sweep", "--out=out", "--jobs=1")])
def test_a_copy_of_a_rule_in_another_folder_uses_its_own_helper(cli, command):
    for folder, count in ((".", 1), ("old", 3)):
        write(f"{folder}/limit.py", f"COUNT = {count}")
        write_rule(f"{folder}/mine.py", "from limit import COUNT")
    cli(*command, *QUICK, "--policy=mine:choose", "--policy=old/mine.py:choose")
    assert completed() == [completed_by(at_most(1)), completed_by(at_most(3))]


def save_model(folder, module):
    """Save `runs/m.zip`, whose extractor is in that module. Returns what it completes with a gain of 50 and of -50."""
    write(Path(folder, module.replace(".", "/") + ".py"), EXTRACTOR)
    write(Path(folder, "gain.py"), "GAIN = 50")
    tops = (module.partition(".")[0], "gain")
    with names.using(dict.fromkeys(tops, Path(folder).resolve())):
        extractor = __import__(module, fromlist=["Extractor"]).Extractor
        env = gym.make("EdgeInferenceCompact-v0")
        model = PPO("MlpPolicy", env, policy_kwargs={"features_extractor_class": extractor}, seed=0)
        Path("runs").mkdir(exist_ok=True)
        model.save("runs/m.zip")
        counts = []
        for gain in (50, -50):
            __import__("gain").GAIN = gain
            counts.append(completed_by(model))
    for top in tops:
        names.forget(Path(folder), top)
    assert counts[0] != counts[1]
    return counts


@pytest.mark.parametrize("folder", [".", "runs"])
@pytest.mark.parametrize("module", ["extractor", "agents", "agents.network"])
def test_a_model_finds_its_class_and_a_store_notices_a_change_to_it(cli, tmp_path, folder, module):
    sys.path.remove(str(tmp_path))
    expected, with_other_gain = save_model(folder, module)
    policy = "runs/m.zip,trust=true"
    assert completed_by(policy) == expected
    assert cli("animate", f"--policy={policy}", "--epochs=1", "--out=a.gif")[0] == 0

    command = ("sweep", *QUICK, f"--policy={policy}", "--out=out", "--jobs=1")
    cli(*command)
    assert completed() == [expected]
    assert "1 reused" in cli(*command)[1]

    source = Path(folder, module.replace(".", "/") + ".py")
    source.write_text(EXTRACTOR.replace("return GAIN", "return -GAIN"))
    cli(*command)
    assert completed() == [with_other_gain]

    cell = Cell(ScenarioParcel.of(SCENARIO, {}), PolicyParcel.of(policy), 0)
    source.unlink()
    assert cell.run()["completed"] == with_other_gain


def test_a_model_of_our_own_class_runs_beside_their_agents_folder():
    model = PPO(agents.SetPolicy, agents.make_vec_env("EdgeInference-v0", 2, action="values"), seed=0)
    model.save("m.zip")
    write("agents/__init__.py", "")
    assert completed_by("m.zip,trust=true") == completed_by(model)


@pytest.mark.parametrize("folder", ["agents", "agents/model"])
def test_code_in_a_bare_folder_that_is_named_like_ours_may_look_at_its_stack(cli, folder):
    """As torch does while it loads a model."""
    inspect.getmodule(compile("", "new-to-inspect.py", "exec"))  # Makes it note the file of each of our modules.
    write_rule(f"{folder}/mine.py", "import inspect; inspect.stack(); COUNT = 2")
    assert completed_by(f"{folder.replace('/', '.')}.mine:choose") == completed_by(at_most(2))


def test_a_models_missing_module_is_named_with_the_way_out(refused):
    save_model("elsewhere", "extractor")
    message = refused("evaluate", "--policy=runs/m.zip,trust=true")
    assert "No module named 'extractor'" in message
    assert "beside the model" in message


def test_worker_processes_and_a_local_cluster_work_beside_their_agents_folder():
    expected, _ = save_model(".", "agents.network")
    write("agents/__init__.py", "")
    write("sweeps.py", ON_PROCESSES_AND_ON_A_CLUSTER)
    sweep = ("sweep", *QUICK, "--policy=runs/m.zip,trust=true", "--policy=edf")
    subprocess.run([sys.executable, "sweeps.py", *sweep], check=True)
    assert completed("cluster") == completed("processes") == [expected, completed_by("edf")]
