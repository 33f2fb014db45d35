"""How long a million rows take to load, how time and memory grow with the rows, and how soon a refusal comes."""

import csv
import gzip
import json
import multiprocessing
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
from timing import side_by_side

from edge_env import load_trace

ROWS = 1_000_000
Record = dict[str, Any]
Writer = Callable[[Path, list[Record]], None]

# These logs' rows are evenly spaced, so each load would give notice that `tokens` may count requests.
warnings.filterwarnings("ignore", ".*each is read as one request")


def moment(n: int) -> datetime:
    """Return the time of the nth request."""
    return datetime(2024, 1, 13) + timedelta(seconds=1.37 * n)


def write_csv(path: Path, records: list[Record], delimiter: str = ",") -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([records[0], *map(dict.values, records)])


def write_json_lines(path: Path, records: list[Record]) -> None:
    path.write_text("\n".join(map(json.dumps, records)))


def write_workbook(path: Path, records: list[Record]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (records[0], *map(dict.values, records)):
        sheet.append(list(row))
    book.save(path)


def every_role(n: int) -> Record:
    """Make the nth request of a log with five columns, in which some SNRs are missing."""
    return {"time_s": n / 8, "slo_ms": 500 + n % 997, "exit": 1 + n % 3, "bytes": n % 9973, "snr": n % 30 or "-"}


FORMS: dict[str, tuple[Writer, Callable[[int], Record]]] = {
    "CSV, ISO dates": (write_csv, lambda n: {"time": moment(n), "tokens": n % 999}),
    "CSV, dates in words with a zone": (write_csv, lambda n: {"time": f"{moment(n):%a, %d %b %Y %I:%M:%S %p} GMT"}),
    "CSV, decimal commas": (partial(write_csv, delimiter=";"), lambda n: {"time_s": f"{n},5", "tokens": n % 999}),
    "CSV, five columns with gaps": (write_csv, every_role),
    "JSON Lines, five keys with gaps": (write_json_lines, every_role),
    "JSON Lines, ISO dates and a list": (write_json_lines, lambda n: {"time": f"{moment(n)}Z", "ids": [n] * 10}),
    "xlsx, dates": (write_workbook, lambda n: {"time": moment(n), "tokens": n % 999}),
}


def added_peak(path: Path) -> float:
    """Measure how many MB loading a log adds to the peak memory. It needs a new process, and Linux."""

    def peak() -> float:
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1000

    before = peak()
    load_trace(path)
    return peak() - before


def loading(folder: Path) -> None:
    """Print a table of the time and memory that each form takes, and of how they grow with four times the rows."""
    print(
        "| form | a million rows | against a quarter of them | added memory | against a quarter |\n" + "|---" * 5 + "|"
    )
    small = folder / "small"
    large = folder / "large"
    for form, (write, record) in FORMS.items():
        write(small, [record(n) for n in range(ROWS // 4)])
        write(large, [record(n) for n in range(ROWS)])
        short, long = side_by_side(partial(load_trace, small), partial(load_trace, large), rounds=3)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            little, much = pool.map(added_peak, [small, large], chunksize=1)
        print(f"| {form} | {long:.1f} s | {long / short:.1f} times | {much:.0f} MB | {much / little:.1f} times |")


def refusals(folder: Path) -> None:
    """Print a table of how soon the command line refuses inputs that are far too large."""

    def refuse(assignment: str) -> None:
        command = [sys.executable, "-m", "edge_bench", "evaluate", "--set", assignment]
        assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 2

    rows = "".join(f"{moment(n)},{n % 999}\n" for n in range(300_000)).encode()
    (folder / "zeros.gz").write_bytes(gzip.compress(bytes(10**7)) * 1000)
    (folder / "rows.gz").write_bytes(gzip.compress(rows) * 150)
    (folder / "lines.csv").write_text("time_s\n" + "1\n" * 10**8)
    cases = {
        "a mistyped key": "slott=1",
        "`arrival_rate=1e12`": "arrival_rate=1e12",
        "`slot=1e-9`": "slot=1e-9",
        "a gzip of 10 GB of zeros": "trace=zeros.gz",
        "a gzip of 45 million requests": "trace=rows.gz",
        "a file of 100 million lines": "trace=lines.csv",
    }
    times = side_by_side(*(partial(refuse, assignment) for assignment in cases.values()), rounds=3)
    print("\n| `edge-bench evaluate` with | ends after | against the first |\n|---|---|---|")
    for case, time in zip(cases, times, strict=True):
        print(f"| {case} | {time:.1f} s | {time / times[0]:.1f} times |")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (loading, refusals)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or sections:
            sections[name](Path(scratch))
