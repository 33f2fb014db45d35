"""`edge-bench train`"""

import shlex
import sys
from argparse import Namespace
from datetime import datetime
from pathlib import Path

import agents
from agents.learning.curriculum import split
from agents.settings import TrainingSettings
from agents.storage import runs
from edge_bench.commands.arguments import read_experiment, scenario_in_file, scenario_of
from edge_bench.comparing.assignments import parse_assignments
from edge_bench.output import terminal
from edge_env import InputError, Scenario

_FLAGS = ("algo", "steps", "seed", "device", "imitate", "holdout")


def main(arguments: Namespace) -> None:
    if arguments.resume and arguments.out is None:
        raise InputError("--resume needs the run's folder. Add --out DIR.")
    scenario, settings = _scenario_and_settings(arguments)
    out = arguments.out or Path("runs", f"{Path(arguments.scenario or 'paper').stem}-{datetime.now():%Y%m%d-%H%M%S}")
    runs.check_folder(out, scenario, settings, arguments.resume)

    try:
        with terminal.progress_bar(settings.steps) as update:
            reached = agents.train(
                scenario,
                out,
                resume=arguments.resume,
                on_progress=lambda progress: update(progress.steps, _levels(progress)),
                **settings.keys_and_values(),
            )
    except KeyboardInterrupt:
        if (out / runs.RECORD).exists():
            print("To go on:", shlex.join(["edge-bench", "train", "--out", str(out), "--resume"]), file=sys.stderr)
        raise
    print(f"Trained for {reached.steps:,} steps, and kept the weights of step {reached.best_steps:,} in {out}")
    print(f"On the validation worlds: {_levels(reached)}")
    if settings.holdout:
        print("Held back for evaluation: --set trace_part={},{}".format(*split(scenario, settings.holdout)[1]))
    print("Curves:", shlex.join(["tensorboard", "--logdir", str(out / runs.CURVES)]))


def _scenario_and_settings(arguments: Namespace) -> tuple[Scenario, TrainingSettings]:
    """A resumed run's own, then the file's, then the flags'."""
    scenario, keys = Scenario(), {}
    if arguments.resume:
        scenario, stored = runs.read_record(arguments.out)
        keys = stored.keys_and_values()
    if arguments.config:
        scenario, from_file = read_experiment(arguments.config, scenario)
        if isinstance(from_file.get("mix"), list):
            from_file["mix"] = [str(scenario_in_file(name, arguments.config)) for name in from_file["mix"]]
        keys |= from_file
    flags = [f"{key}={value}" for key in _FLAGS if (value := getattr(arguments, key)) is not None]
    keys |= parse_assignments(arguments.option + flags)
    if arguments.range:
        keys["ranges"] = dict(keys.get("ranges", {})) | parse_assignments(arguments.range)
    return scenario_of(arguments, scenario), TrainingSettings(**keys)


def _levels(progress: runs.Progress) -> str:
    return f"best {progress.best_rate:.2%}, tree-search {progress.oracle_rate:.2%}"
