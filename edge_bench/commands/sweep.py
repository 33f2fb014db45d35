"""`edge-bench sweep`: run a grid of scenario values, policies and seeds."""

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
from edge_bench.running.runner import Runner, open_runner
from edge_bench.sweeps import results
from edge_bench.sweeps.grid import Sweep
from edge_bench.sweeps.summaries import Summary, shown
from edge_env import Scenario
from edge_env.checks.settings import Count, Settings
from edge_env.reading.files import beside
from edge_env.scenarios.presets import ScenarioLike, path_in_file

CELLS_FAILED = 1
"""The exit status of a sweep in which some cells failed."""
_MOST_PRINTED = 60
"""The most rows of a table that is printed. A longer one is only in the report."""
_LONGEST_PATH = 254
"""A longer text is not looked for on the disk, where the question alone could raise an error."""
_PATH_IN_POLICY = re.compile(
    r"""
    ^[^,]+?(?=:[\w.]+(,|$)|,|$)  # the name, up to any :callable or options
    | (?<=,normalize=)[^,]+      # the file of a model's statistics
    """,
    re.VERBOSE,
)


class _File(Settings):
    """The keys of a `--config` file other than its scenario, with their defaults."""

    kind = "sweep key"
    policies: tuple[str, ...] = USUAL
    seeds: Count = 8
    vary: dict[str, list[Any]] | None = None


def main(arguments: Namespace) -> int:
    """Run the cells that `--out` lacks, write the results there, and print the table.

    Args:
        arguments: The parsed command line.

    Returns:
        The exit status: 0, or `CELLS_FAILED`.
    """
    sweep = _sweep_of(arguments)
    out = arguments.out
    with open_runner(out, arguments.jobs, arguments.cluster) as runner:
        with terminal.progress_bar(sweep.cells) as update:
            runner.on_done = lambda done: update(done, f"{done:,} of {sweep.cells:,} cells")
            sweep.run(runner)
        on_weights = _export_weights(sweep, runner, out / "weights")
        summaries = results.write_results(out, sweep, partial(sweep.groups, runner), arguments.command_line, on_weights)

    _print_table(sweep, summaries)
    print(f"\n{runner.computed:,} cells run, {runner.reused:,} reused.")
    print(f"See {out / 'report.html'} and {out / 'results.csv'}")
    if sweep.failures:
        first = next(iter(sweep.failures.values()))
        print(f"{len(sweep.failures):,} cells failed; results.csv lists them. One: {first}", file=sys.stderr)
        return CELLS_FAILED
    return 0


def _export_weights(sweep: Sweep, runner: Runner, folder: Path) -> list[Section]:
    """Write what was trained. Returns the report's section that says which folder is which, if anything was."""
    rows = []
    for point, spec, subfolder in sweep.export_weights(runner, folder):
        rows.append([*map(shown, point.values()), spec, subfolder])
    if not rows:
        return []
    headers = [*sweep.vary, "policy", "folder"]
    return [Section("Trained weights", headers=headers, rows=rows, text_columns=len(headers))]


def _print_table(sweep: Sweep, summaries: list[Summary]) -> None:
    if len(summaries) <= _MOST_PRINTED:
        terminal.print_table(
            results.headers(sweep, summaries), results.rows(sweep, summaries), text_columns=len(sweep.vary) + 1
        )
    if sweep.remarks:
        print("", *sweep.remarks, sep="\n")


def _sweep_of(arguments: Namespace) -> Sweep:
    """The sweep that the arguments ask for. A flag wins over the `--config` file, and that over the defaults."""
    scenario: ScenarioLike = Scenario()
    settings = _File()
    vary = {}
    policies = list(settings.policies)
    if arguments.config:
        scenario, keys = read_experiment(arguments.config, default=Scenario())
        settings = _File(**keys)
        for key, values in (settings.vary or {}).items():
            vary[key] = [_value_in_file(key, value, arguments.config) for value in values]
        policies = [_policy_in_file(spec, arguments.config) for spec in settings.policies]

    if arguments.scenario is not None:
        scenario = arguments.scenario
    return Sweep(
        scenario=scenario,
        changes=parse_keys(arguments.set),
        vary=vary | parse_lists(arguments.vary),
        policies=list(dict.fromkeys(arguments.policy or policies)),
        seeds=settings.seeds if arguments.seeds is None else arguments.seeds,
        trust=arguments.trust,
    )


def _policy_in_file(spec: str, file: Path) -> str:
    """A policy's text from a file. Each path in it is taken as relative to the file, if something is there."""

    def located(found: re.Match[str]) -> str:
        path = found[0]
        if path not in BUILT_IN and len(path) <= _LONGEST_PATH and beside(file, path).exists():
            return str(beside(file, path))
        return path

    return _PATH_IN_POLICY.sub(located, spec)


def _value_in_file(key: str, value: Any, file: Path) -> Any:
    """A varied key's value from a file. If it is a path, it is relative to the file."""
    if key == "scenario":
        return scenario_in_file(value, file)
    return path_in_file(key, value, file)
