"""`edge-bench train`"""

import shlex
import sys
from argparse import Namespace
from datetime import datetime
from pathlib import Path

import agents
from agents import runs
from agents.settings import TrainingSettings
from edge_bench import terminal
from edge_bench.arguments import scenario_of
from edge_bench.assignments import parse_assignments
from edge_env import InputError, Scenario


def main(arguments: Namespace) -> None:
    if arguments.resume and arguments.out is None:
        raise InputError("--resume needs the run's folder. Add --out DIR.")
    scenario, settings = runs.read_record(arguments.out) if arguments.resume else (Scenario(), TrainingSettings())
    flags = [f"{key}={value}" for key in ("steps", "seed") if (value := getattr(arguments, key)) is not None]
    scenario, settings = (
        scenario_of(arguments, scenario),
        settings.replace(**parse_assignments(arguments.option + flags)),
    )
    out = arguments.out or Path("runs", f"{Path(arguments.scenario or 'paper').stem}-{datetime.now():%Y%m%d-%H%M%S}")
    if not arguments.resume:
        runs.check_unused(out)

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
    print("Curves:", shlex.join(["tensorboard", "--logdir", str(out / runs.CURVES)]))


def _levels(progress: runs.Progress) -> str:
    return f"best {progress.best_rate:.2%}, tree-search {progress.oracle_rate:.2%}"
