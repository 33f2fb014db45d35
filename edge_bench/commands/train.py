"""`edge-bench train`: gathers the settings from the flags and files, trains with a progress bar, and sums up."""

import math
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import agents
from agents.learning.curriculum import split
from agents.settings import TrainingSettings
from agents.storage import runs
from agents.storage.runs import Progress
from edge_bench.commands.arguments import read_experiment, scenario_in_file, scenario_of
from edge_bench.comparing.assignments import parse_assignments
from edge_bench.output import terminal
from edge_env import InputError, Scenario

_FLAGS = ("algo", "steps", "seed", "device", "imitate", "holdout")
"""The training settings that have a flag of the same name."""


def main(arguments: Namespace) -> None:
    """Run the command.

    Args:
        arguments: The parsed command line.
    """
    if arguments.resume and arguments.out is None:
        raise InputError("--resume needs the run's folder. Add --out DIR.")
    scenario, settings = _scenario_and_settings(arguments)
    out = arguments.out or _new_folder(arguments.scenario)
    go_on = ["edge-bench", "train", "--out", str(out), "--resume"]
    if any(each.world is not None for each in (scenario, *runs.mixed_scenarios(settings, arguments.trust))):
        go_on.append("--trust")  # By then, it is the run's folder that names the function.
    runs.check_folder(out, scenario, settings, arguments.resume, arguments.trust)

    try:
        with _progress_bars(settings, out) as (show_steps, show_round):
            reached = agents.train(
                scenario,
                out,
                resume=arguments.resume,
                trust=arguments.trust,
                on_progress=show_steps,
                on_value_round=show_round,
                **settings.keys_and_values(),
            )
    except KeyboardInterrupt:
        if (out / runs.RECORD).exists():
            print("To go on:", shlex.join(go_on), file=sys.stderr)
        raise

    print(f"Trained for {reached.steps:,} steps, and kept the weights of step {reached.best_steps:,} in {out}")
    print(f"On the validation worlds: {_rates(reached)}")
    if settings.holdout:
        _, (start, end) = split(scenario, settings.holdout)
        print(f"Held back for evaluation: --set trace_part={start},{end}")
    print("Curves:", shlex.join(["tensorboard", "--logdir", str(out / runs.CURVES)]))


def _scenario_and_settings(arguments: Namespace) -> tuple[Scenario, TrainingSettings]:
    """Gather what to train on and how. The flags win over the settings file, and that over a resumed run's record."""
    scenario = Scenario()
    keys: dict[str, Any] = {}
    if arguments.resume:
        scenario, stored = runs.read_record(arguments.out)
        keys = stored.keys_and_values()

    if arguments.config:
        scenario, from_file = read_experiment(arguments.config, scenario)
        if isinstance(from_file.get("mix"), list):
            from_file["mix"] = [str(scenario_in_file(name, arguments.config)) for name in from_file["mix"]]
        keys |= from_file

    flags = {key: getattr(arguments, key) for key in _FLAGS}
    assignments = [f"{key}={value}" for key, value in flags.items() if value is not None]
    keys |= parse_assignments(arguments.option + assignments)
    if arguments.range:
        keys["ranges"] = dict(keys.get("ranges", {})) | parse_assignments(arguments.range)
    return scenario_of(arguments, scenario), TrainingSettings(**keys)


def _new_folder(scenario_name: str | None) -> Path:
    """A folder under runs/, named after the scenario and the time."""
    name = Path(scenario_name or "paper").stem
    return Path("runs", f"{name}-{datetime.now():%Y%m%d-%H%M%S}")


@contextmanager
def _progress_bars(settings: TrainingSettings, out: Path) -> Iterator[tuple[Callable[..., None], Callable[..., None]]]:
    """Show a bar for any value rounds, and then one for the steps. Yields a function to move each."""
    # A run with a checkpoint has its value rounds behind it.
    has_value_rounds = settings.value_rounds > 0 and not (out / runs.CHECKPOINT).exists()
    first_total = settings.value_rounds if has_value_rounds else settings.steps

    with ExitStack() as open_bar:
        update = open_bar.enter_context(terminal.progress_bar(first_total))

        def show_steps(progress: Progress) -> None:
            update(progress.steps, _rates(progress))

        def show_round(number: int, progress: Progress) -> None:
            nonlocal update
            update(number, f"value round {number} of {settings.value_rounds}: {_rates(progress)}")
            if number == settings.value_rounds:
                open_bar.close()
                update = open_bar.enter_context(terminal.progress_bar(settings.steps))

        yield show_steps, show_round


def _rates(progress: Progress) -> str:
    """The best completion rate so far beside the tree search's, as text."""
    if math.isnan(progress.oracle_rate):  # The worlds are too large for it.
        return f"best {progress.best_rate:.2%}"
    return f"best {progress.best_rate:.2%}, tree-search {progress.oracle_rate:.2%}"
