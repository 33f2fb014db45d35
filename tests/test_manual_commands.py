"""Every `edge-bench` command of the manual runs, in a shortened form.

A page's commands run in order, in one empty folder. It gets each block of code whose first line names a file, as in
`# sweep.toml`, and a stored training run for each folder under `runs/` that a command reads and the page has not made.
"""

import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from baselines import index, packed_index
from baselines.continuous import static_batch
from edge_bench.commands import paper
from edge_bench.commands.parser import build_parser
from edge_bench.paper import experiments
from edge_bench.suites import playing
from edge_env.scenarios.presets import PRESETS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
STORED_RUN = ROOT / "tests/data/stored/efdf74f/run"
SHORTER = {
    "animate": ["--epochs=2"],
    "evaluate": ["--seeds=2", "--epochs=5"],
    "paper": ["--jobs=1"],
    "plan": ["--seeds=2", "--epochs=5", "--jobs=1"],
    "profile": ["--batch-sizes=1", "--repeats=1", "--epochs=2"],
    "suite": ["--jobs=1"],
    "sweep": ["--seeds=1", "--epochs=5", "--jobs=1"],
    "train": ["--steps=64", "--option=envs=8", "--option=validation_epochs=5"],
}
"""The flags that are added to each command. They win over the page's own, since they come last."""


def has_its_own_test(page):
    return page.name == "deployment.md" or "tutorial" in page.relative_to(ROOT).as_posix()


def commands_of(page):
    script = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))
    lines = [shlex.split(line, comments=True) for line in script.replace("\\\n", "").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["edge-bench"]]


def new_commands_by_page():
    """Each page with those of its commands that no earlier page has."""
    seen = []
    for page in PAGES:
        commands = [command for command in commands_of(page) if command not in seen]
        if commands and not has_its_own_test(page):
            seen += commands
            yield pytest.param(page, commands, id=page.name)


def write_named_blocks(page):
    for block, name in re.findall(r"```\w+\n(# (\w+\.(?:py|toml))\b.*?)```", page.read_text(), re.DOTALL):
        Path(name).write_text(block)


def supply_training_runs(command):
    for before, word in pairwise(command):
        if word.startswith("runs/") and before != "--out" and not Path(word).exists():
            shutil.copytree(STORED_RUN, word)


def shortened(command):
    """The command with little to do, and in this process. Workers and clusters have tests of their own."""
    in_this_process = re.sub(r" --cluster[ =]\S+", "", shlex.join(command))
    return shlex.split(in_this_process) + SHORTER.get(command[0], [])


@pytest.fixture(autouse=True)
def short_tuning_and_experiments(monkeypatch):
    """Shortens the work that no flag can."""
    monkeypatch.setattr(index, "_EFFORT", index._EFFORT._replace(rounds=1, worlds=1, epochs=3))
    monkeypatch.setattr(packed_index, "_ROUNDS", 1)
    monkeypatch.setattr(packed_index, "_MOST_EPOCHS", 3)
    monkeypatch.setattr(static_batch, "_SIZES", (4,))
    monkeypatch.setattr(static_batch, "_TIMEOUTS", (0.01, 0.04))
    for module, tuner in [(index, "_tune"), (packed_index, "_tune"), (static_batch, "_best_trigger")]:
        # Without its cache, so that no other test gets these poor settings.
        monkeypatch.setattr(module, tuner, getattr(module, tuner).__wrapped__)
    monkeypatch.setattr(experiments, "RATES", (2, 80, 90, 100, 110))
    monkeypatch.setattr(experiments, "ACCURACIES", (0.55, 0.65, 0.749))
    monkeypatch.setattr(experiments, "LATENCIES", (0.5, 1.0))
    monkeypatch.setattr(experiments, "_SLOT_CHOICES", (0.1, 0.25))
    for effort in ("FULL", "QUICK"):
        monkeypatch.setattr(paper, effort, experiments.Effort(seeds=2, seconds=2, problems=2))


def shorten_suite(monkeypatch, arguments):
    """Keep one short scenario of each kind that `--part` can ask for, and any that it names."""
    scenarios, _ = playing.scenarios_of(arguments.version)
    one_of_each_kind = {(name in PRESETS, scenario.is_network): name for name, scenario in scenarios.items()}
    kept = [*one_of_each_kind.values(), arguments.part]
    short = {name: scenario.replace(epochs=16) for name, scenario in scenarios.items() if name in kept}
    monkeypatch.setattr(playing, "scenarios_of", lambda version: (short, 2))


@pytest.mark.parametrize(("page", "commands"), list(new_commands_by_page()))
def test_a_pages_commands_run(page, commands, cli, monkeypatch):
    for source in (*PAGES, page):  # A page may use another's file, but its own win.
        write_named_blocks(source)
    for command in commands:
        arguments = build_parser().parse_args(command)
        supply_training_runs(command)
        with monkeypatch.context() as patch:
            if arguments.command == "suite":
                shorten_suite(patch, arguments)
            status, _, errors = cli(*shortened(command))
        assert status == 0, f"edge-bench {shlex.join(command)}\n{errors}"
        outputs = [getattr(arguments, flag, None) for flag in ("out", "json", "csv", "report", "latex", "markdown")]
        assert [path for path in outputs if path and not path.exists()] == []
