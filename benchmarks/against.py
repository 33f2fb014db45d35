"""Compare this checkout's speed with an earlier commit's: `python benchmarks/against.py COMMIT`.

Each side runs in a process of its own, and they take turns, so that a change in the machine's load hits both.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from workloads import WORKLOADS

ROOT = Path(__file__).parents[1]
Timer = Callable[[str], float]
"""Runs the workload of this name, and returns its seconds of CPU."""
TURNS = 8
"""How often each side does the work in one run. On a shared machine, a single turn can be off by a half."""


def unpack(commit: str, folder: Path) -> None:
    """Write a commit's files into the folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"cannot compare with {commit}: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


@contextmanager
def timer_for(checkout: Path) -> Iterator[Timer]:
    """A process that imports this checkout's packages, and times workloads."""
    command = [sys.executable, str(Path(__file__).with_name("workloads.py"))]
    variables = os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def time_workload(name: str) -> float:
            print(name, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield time_workload


def speed_ratio(ours: Timer, theirs: Timer, name: str) -> float:
    """Make one run of this workload, and return our speed over theirs."""
    our_seconds = 0.0
    their_seconds = 0.0
    for _ in range(TURNS):
        our_seconds += ours(name)
        their_seconds += theirs(name)
    return their_seconds / our_seconds


def print_comparison(ours: Timer, theirs: Timer, commit: str, runs: int) -> None:
    """For each workload, our speed over theirs: the median of the runs, and their range."""
    print(f"| what | speed against {commit} | range of {runs} runs |\n|---|---|---|")
    for name in WORKLOADS:
        ours(name)  # The first run loads or compiles, and is not counted.
        theirs(name)
        ratios = [speed_ratio(ours, theirs, name) for _ in range(runs)]
        print(
            f"| {name} | {statistics.median(ratios):.2f} times | {min(ratios):.2f} to {max(ratios):.2f} |", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="any name of a commit that git knows")
    parser.add_argument("--runs", type=int, default=5, help="of each workload, on each side")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        unpack(arguments.commit, Path(folder))
        with timer_for(ROOT) as ours, timer_for(Path(folder)) as theirs:
            print_comparison(ours, theirs, arguments.commit, arguments.runs)


if __name__ == "__main__":
    main()
