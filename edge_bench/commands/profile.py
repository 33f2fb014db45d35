"""`edge-bench profile`: measure a PyTorch model, and write its latency profile."""

import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from edge_bench.commands.arguments import check_writable, scenario_of
from edge_bench.deployment import profiling
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_env import InputError, Scenario, load_profile
from edge_env.checks.errors import check_count
from edge_env.checks.limits import MAX_BATCH
from edge_env.own_code import users

_CHECKED_EPOCHS = 20
"""How many epochs `--check` runs, unless the scenario says."""
_CHECKED_LOAD = 0.8
"""The arrival rate of `--check` without a `--scenario`, as a fraction of what the largest measured batch serves."""


def main(arguments: Namespace) -> None:
    """Time each block at each batch size, write the profile, and with `--check` test it on scheduled batches.

    Args:
        arguments: The parsed command line.
    """
    sizes = sorted({1, *arguments.batch_sizes})
    _refuse_mistakes(arguments, sizes)

    named = users.Named.of(arguments.model)
    with _running_their_model(arguments.model, named) as announce:
        build_model = named.load()
        model = profiling.Model(build_model(), arguments.device)
        seconds, jitter = profiling.measure(model, sizes, arguments.repeats, announce)
    _write_and_print_profile(arguments.out, sizes, seconds)
    _print_how_to_use(arguments.out, jitter)
    if len(model.blocks) > 1:
        print("Each block counts as an exit. If the model has only its last, add --set early_exit=false")

    if arguments.check:
        scenario = _scenario_to_check(arguments)
        with _running_their_model(arguments.model, named) as announce:
            check = profiling.check(model, scenario, announce)
            _print_check(check, scenario, jitter=scenario.compute_jitter or jitter or 0)


def _refuse_mistakes(arguments: Namespace, sizes: list[int]) -> None:
    """Check the arguments first, so that a typo does not cost a measurement."""
    check_count("--repeats", arguments.repeats)
    for size in sizes:
        check_count("a batch size", size, MAX_BATCH)
    if arguments.out.exists():
        raise InputError(f"{arguments.out} already exists. Choose another --out.")
    check_writable(arguments.out)
    scenario_of(arguments)


@contextmanager
def _running_their_model(name: str, named: users.Named) -> Iterator[Callable[[str], None]]:
    """Let the user's code import its modules, and make its errors one line. Yields the setter of a status line."""
    with terminal.status() as announce, users.their_faults(f"model {name}"), named.in_view():
        yield announce


def _write_and_print_profile(path: Path, sizes: list[int], seconds: np.ndarray) -> None:
    """Write and print the times in ms. `seconds` has a row for each batch size, and a column for each block."""
    headers = ["batch_size"]
    headers += [f"block_{block + 1}_ms" for block in range(len(seconds[0]))]
    rows = []
    for size, block_seconds in zip(sizes, seconds, strict=True):
        milliseconds = (1000 * block_seconds).round(6).tolist()
        rows.append([size, *milliseconds])
    write_csv(path, (dict(zip(headers, row, strict=True)) for row in rows))
    terminal.print_table(headers, ([f"{value:.4g}" for value in row] for row in rows), text_columns=0)


def _print_how_to_use(path: Path, jitter: float | None) -> None:
    keys = [f"profile={path}"]
    if jitter is None:
        print("\nThe jitter needs two or more --repeats.")
    else:
        print(f"\nMeasured jitter: {jitter:.3f}")
        keys.append(f"compute_jitter={jitter:.3f}")
    flags = " ".join(f"--set {shlex.quote(key)}" for key in keys)
    print(f"Wrote {path}. Use it with {flags}", flush=True)


def _scenario_to_check(arguments: Namespace) -> Scenario:
    """The scenario that `--check` plays, on the new profile."""
    scenario = scenario_of(arguments, default=_paper_fitted_to(arguments.out))
    return scenario.replace(profile=arguments.out, epochs=scenario.epochs or _CHECKED_EPOCHS)


def _paper_fitted_to(profile: Path) -> Scenario:
    """The paper's scenario, with time stretched so that the profile's largest batch just fills a slot."""
    seconds_by_size = load_profile(profile).block_seconds.sum(axis=0)
    largest_batch = len(seconds_by_size)
    slot = seconds_by_size[-1]
    paper = Scenario()
    stretch = slot / paper.slot
    return paper.replace(
        slot=slot,
        deadline=np.multiply(paper.deadline, stretch),
        arrival_rate=_CHECKED_LOAD * largest_batch / slot,
        band_hz=paper.band_hz / stretch,
    )


def _print_check(check: profiling.Check, scenario: Scenario, jitter: float) -> None:
    """Say how far the profile's predictions were from the measured finishing times."""
    error = check.predicted / check.measured - 1
    overran = (check.measured > check.budget).mean()
    median, high = np.percentile(np.abs(error), [50, 95])
    print(f"\nChecked {len(error):,} tasks in {check.batches} batches, with slots of {scenario.compute_seconds:.3g} s.")
    print(f"Predicted finishing times are off by {median:.1%} at the median, and {high:.1%} at the 95th percentile.")
    print(f"Mean error: {error.mean():+.1%}. Tasks that overran their budget: {overran:.1%}.")
    predicted, real = check.late(jitter)
    print(f"Late tasks: {predicted:.1%} predicted with compute_jitter={jitter:.3f}, and {real:.1%} in fact.")
