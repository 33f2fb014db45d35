"""How long a million rows take to load, and how time and memory grow with the rows."""

import json
import tempfile
import tracemalloc
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from timing import side_by_side

from edge_env import load_trace

START = datetime(2024, 1, 13)
FORMS: dict[str, tuple[str, Callable[[int], str]]] = {
    "CSV, ISO dates": ("TIMESTAMP,tokens\n", lambda n: f"{START + timedelta(seconds=n / 7)},{n % 999}"),
    "CSV, day-first dates": ("time,tokens\n", lambda n: f"{START + timedelta(seconds=n):%d/%m/%Y %H:%M:%S},{n % 999}"),
    "CSV, decimal commas": ("time_s;tokens\n", lambda n: f"{n / 7:.4f};{n % 999}".replace(".", ",")),
    "JSON Lines": ("", lambda n: json.dumps({"time_ms": 7 * n, "tokens": n % 999})),
}


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    load_trace(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| form | 1,000,000 rows | time against 100,000 rows | memory, 100,000 against 10,000 |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for form, (header, row) in FORMS.items():
            lines = [row(n) for n in range(10**6)]
            tiny, small, large = paths = [Path(folder, str(power)) for power in (4, 5, 6)]
            for path in paths:
                path.write_text(header + "\n".join(lines[: 10 ** int(path.name)]))
            short, long = side_by_side(partial(load_trace, small), partial(load_trace, large), rounds=1)
            memory = peak_bytes(small) / peak_bytes(tiny)
            print(f"| {form} | {long:.1f} s | {long / short:.1f} times | {memory:.1f} times |", flush=True)


if __name__ == "__main__":
    main()
