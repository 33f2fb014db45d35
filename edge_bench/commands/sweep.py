"""`edge-bench sweep`"""

import re
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from edge_bench.commands.arguments import read_experiment, scenario_in_file
from edge_bench.comparing.assignments import parse_keys, parse_lists
from edge_bench.comparing.built_in import BUILT_IN, USUAL
from edge_bench.output import terminal
from edge_bench.output.page import Section
from edge_bench.running.runner import open_runner
from edge_bench.sweeps import results
from edge_bench.sweeps.grid import Sweep
from edge_env import Scenario
from edge_env.checks.settings import Count, Settings
from edge_env.reading.files import beside
from edge_env.scenarios.presets import path_in_file

CELLS_FAILED = 1
_MOST_PRINTED = 60


class _File(Settings):
    kind = "sweep key"
    policies: tuple[str, ...] = USUAL
    seeds: Count = 8
    vary: dict[str, list[Any]] | None = None


def main(arguments: Namespace) -> int:
    sweep, out = _sweep_of(arguments), arguments.out
    with open_runner(out, arguments.jobs, arguments.cluster) as runner:
        with terminal.progress_bar(sweep.cells) as update:
            runner.on_done = lambda done: update(done, f"{done:,} of {sweep.cells:,} cells")
            sweep.run(runner)
        exported = sweep.export_weights(runner, out / "weights")
        trained = [[*map(results.shown, point.values()), spec, path] for point, spec, path in exported]
        more = [Section("Trained weights", (), b"", [*sweep.vary, "policy", "folder"], trained, 99)] if trained else []
        summaries = results.write_results(out, sweep, partial(sweep.groups, runner), arguments.command_line, more)

    if len(summaries) <= _MOST_PRINTED:
        terminal.print_table(results.headers(sweep), results.rows(sweep, summaries), len(sweep.vary) + 1)
    if sweep.remarks:
        print("", *sweep.remarks, sep="\n")
    print(f"\n{runner.computed:,} cells run, {runner.reused:,} reused.")
    print(f"See {out / 'report.html'} and {out / 'results.csv'}")
    if sweep.failures:
        first = next(iter(sweep.failures.values()))
        print(
            f"{len(sweep.failures):,} cells failed; results.csv lists them. One: {first}",
            file=sys.stderr,
        )
        return CELLS_FAILED
    return 0


def _sweep_of(arguments: Namespace) -> Sweep:
    """The file's settings, then the flags'."""
    scenario, keys = read_experiment(arguments.config, Scenario()) if arguments.config else (Scenario(), {})
    file = _File(**keys)
    vary = {
        key: [_located(key, value, arguments.config) for value in values] for key, values in (file.vary or {}).items()
    }
    policies = [_policy_in_file(spec, arguments.config) for spec in file.policies]
    return Sweep(
        scenario if arguments.scenario is None else arguments.scenario,
        parse_keys(arguments.set),
        vary | parse_lists(arguments.vary),
        list(dict.fromkeys(arguments.policy or policies)),
        file.seeds if arguments.seeds is None else arguments.seeds,
    )


def _policy_in_file(spec: str, file: Path | None) -> str:
    """The paths in it are relative to the file, where there are such."""

    def located(path: str) -> str:
        is_beside = file is not None and path not in BUILT_IN and len(path) < 255 and beside(file, path).exists()
        return str(beside(file, path)) if file and is_beside else path

    return re.sub(r"^[^,]+?(?=:[\w.]+(,|$)|,|$)|(?<=,normalize=)[^,]+", lambda found: located(found[0]), spec)


def _located(key: str, value: Any, file: Path) -> Any:
    return scenario_in_file(value, file) if key == "scenario" else path_in_file(key, value, file)
