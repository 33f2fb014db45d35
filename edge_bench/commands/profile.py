"""`edge-bench profile`"""

import shlex
from argparse import Namespace

import numpy as np

from edge_bench.commands.arguments import check_writable, scenario_of
from edge_bench.comparing import users
from edge_bench.deployment import profiling
from edge_bench.output import terminal
from edge_bench.output.spreadsheet import write_csv
from edge_env import InputError, Scenario, load_profile
from edge_env.checks.errors import check_count
from edge_env.checks.limits import MAX_BATCH

_CHECKED_EPOCHS = 20


def main(arguments: Namespace) -> None:
    check_count("--repeats", arguments.repeats)
    sizes = sorted({1, *arguments.batch_sizes})
    for size in sizes:
        check_count("a batch size", size, MAX_BATCH)
    if arguments.out.exists():
        raise InputError(f"{arguments.out} already exists. Choose another --out.")
    check_writable(arguments.out)
    scenario_of(arguments)  # A typo should not cost a measurement.

    named = users.Named.of(arguments.model)
    with terminal.status() as announce, users.their_faults(f"model {arguments.model}"), named.in_view():
        model = profiling.Model(named.load()(), arguments.device)
        seconds, jitter = profiling.measure(model, sizes, arguments.repeats, announce)
    headers = ["batch_size", *(f"block_{block + 1}_ms" for block in range(len(model.blocks)))]
    rows = [[size, *(1000 * times).round(6).tolist()] for size, times in zip(sizes, seconds, strict=True)]
    write_csv(arguments.out, (dict(zip(headers, row, strict=True)) for row in rows))
    terminal.print_table(headers, ([f"{value:.4g}" for value in row] for row in rows), text_columns=0)
    print("\nThe jitter needs two or more --repeats." if jitter is None else f"\nMeasured jitter: {jitter:.3f}")
    flags = [f"profile={arguments.out}", *([] if jitter is None else [f"compute_jitter={jitter:.3f}"])]
    print(f"Wrote {arguments.out}. Use it with", *(f"--set {shlex.quote(flag)}" for flag in flags), flush=True)

    if arguments.check:
        scenario = _scenario_to_check(arguments)
        with terminal.status() as announce, users.their_faults(f"model {arguments.model}"), named.in_view():
            _print_check(profiling.check(model, scenario, announce), scenario, scenario.compute_jitter or jitter or 0)


def _scenario_to_check(arguments: Namespace) -> Scenario:
    """Unless one is given: the paper's, with time stretched so that the largest measured batch just fills a slot."""
    whole, paper = load_profile(arguments.out).block_seconds.sum(axis=0), Scenario()
    stretch = whole[-1] / paper.slot
    fitted = paper.replace(
        slot=whole[-1],
        deadline=np.multiply(paper.deadline, stretch),
        arrival_rate=0.8 * len(whole) / whole[-1],
        band_hz=paper.band_hz / stretch,
    )
    scenario = scenario_of(arguments, fitted)
    return scenario.replace(profile=arguments.out, epochs=scenario.epochs or _CHECKED_EPOCHS)


def _print_check(check: profiling.Check, scenario: Scenario, jitter: float) -> None:
    error = check.predicted / check.measured - 1
    late = (check.measured > check.budget).mean()
    median, high = np.percentile(np.abs(error), [50, 95])
    print(f"\nChecked {len(error):,} tasks in {check.batches} batches, with slots of {scenario.compute_seconds:.3g} s.")
    print(f"Predicted finishing times are off by {median:.1%} at the median, and {high:.1%} at the 95th percentile.")
    print(f"Mean error: {error.mean():+.1%}. Tasks that overran their budget: {late:.1%}.")
    predicted, real = check.late(jitter)
    print(f"Late tasks: {predicted:.1%} predicted with compute_jitter={jitter:.3f}, and {real:.1%} in fact.")
