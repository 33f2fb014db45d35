"""A profiler's table, as the time of each block at every batch size."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_BATCH, MAX_EXITS
from edge_env.reading.body import is_total
from edge_env.reading.column import Column
from edge_env.reading.headers import PER_SECOND, Found, Header, find
from edge_env.reading.table import read_table
from edge_env.reading.values import is_number, numbers, require, time_unit

_NAMES = {
    "batch": ("batchsize", "batch", "bs", "batchsizes", "n", "size"),
    "block": ("block", "blockindex", "blockid", "stage"),
    "latency": (
        *("latency", "batchlatency", "totallatency", "meanlatency", "avglatency", "averagelatency", "latencymean"),
        *("latencyavg", "medianlatency", "latencymedian", "p50latency", "latencyp50", "time", "inferencetime"),
        *("batchtime", "duration", "mean", "avg", "median", "p50", "s", "ms", "us"),
    ),
}
_BLOCK_COLUMN = re.compile(r"(?:latency|time)?(?:block|stage)(\d+)(?:mean|avg|median|p50)?(?:latency|time)?")
Points = tuple[np.ndarray, np.ndarray]
"""Batch sizes, ascending, and their seconds."""


def read_latencies(path: Path, unit: str | None, column: str | None) -> np.ndarray:
    """[block, batch size - 1], from a table in long or wide form, or for the whole network."""

    def pick(headers: Sequence[Header]) -> Found | None:
        found = find(headers, _NAMES, {"latency": column}) or {}
        if "batch" not in found or found["batch"][1].unit:  # A size in bytes is not a batch's.
            return None
        wide = {int(m[1]): (place, h) for place, h in enumerate(headers) if (m := _BLOCK_COLUMN.fullmatch(h.name))}
        if wide and not column:
            return {"batch": found["batch"]} | {f"block {number}": wide[number] for number in sorted(wide)}
        others = [(place, h) for place, h in enumerate(headers) if _is_latency(h)]
        if len(others) == 1 and not column and not ("latency" in found and _is_latency(found["latency"][1])):
            found["latency"] = others[0]
        return found if "latency" in found else None

    wanted = f"a batch size and {column!r}" if column else "a batch size and a latency, such as batch,latency_ms"
    columns = read_table(path, pick, f"{wanted}. Name another latency column with profile_column")
    batch = columns.pop("batch")
    if not column:
        _notice_rivals(columns, batch.beside)
    sizes, _ = numbers(batch)
    require(
        batch, (sizes >= 1) & (sizes <= MAX_BATCH) & (sizes % 1 == 0), f"is not a batch size from 1 to {MAX_BATCH:,}"
    )
    if "block" in columns:
        seconds, rows = _seconds(columns["latency"], unit, gaps=False), _rows_by_block(columns["block"])
        blocks = [_points(batch, sizes, np.where(own, seconds, np.nan)) for own in rows]
    else:
        _check_exits(path, len(columns))
        blocks = [_points(batch, sizes, _seconds(each, unit, gaps=len(columns) > 1)) for each in columns.values()]
    return fill(blocks, path)


def _is_latency(header: Header) -> bool:
    """Of a whole batch: not its spread, and not for each image."""
    return "latency" in header.name and not re.search(r"std|per(item|req|task|frame)|img|image|sample", header.name)


def _notice_rivals(columns: dict[str, Column], beside: Sequence[Header]) -> None:
    """Columns that the user may have meant."""
    first = next(iter(columns.values()))
    if "latency" not in columns:
        numbered = [(m[1], h) for h in beside if (m := re.match(r"(?:block|stage)(\d+)", h.name))]
        for header in (h for number, h in numbered if f"block {int(number)}" not in columns):
            notice(first.path, f"the column {header.text!r} is ignored. To use it, head it like block_1_ms")
        return
    chosen, rivals = columns["latency"].header, [h for h in beside if _is_latency(h) or h.name in _NAMES["latency"]]
    if rivals := [h for h in rivals if chosen.name != "latency" or h.name == "latency"]:
        notice(first.path, f"reading {chosen.text!r}, and not {rivals[0].text!r}. Set profile_column to choose")


def _seconds(column: Column, unit: str | None, gaps: bool) -> np.ndarray:
    values, stated = numbers(column, gaps)
    if (known := time_unit(column, stated, unit)) is None:
        raise InputError(
            f"{column.path}: the column {column.header.text!r} does not say its unit. Head it latency_ms or the "
            "like, or set profile_unit (unit= in load_profile) to s, ms, us or ns."
        )
    require(column, ~(values < 0), "is negative. Correct or remove the row")
    if np.isnan(values).all():
        raise column.error(0, "is empty, like its whole column. Fill or remove the column")
    return values / PER_SECOND[known]


def _rows_by_block(column: Column) -> list[np.ndarray]:
    """Numbered blocks run in the order of their numbers, and named ones in the order they first appear."""
    require(column, np.array(column.cells) != "", "names no block. Correct or remove the row")
    require(
        column,
        ~np.array([is_total(cell) or cell.lower() == "all" for cell in column.cells]),
        "is a row of totals, not a block. Remove it",
    )
    labels = numbers(column)[0].tolist() if is_number(column.cells[0]) else [cell.lower() for cell in column.cells]
    order = list(dict.fromkeys(labels))
    _check_exits(column.path, len(order))
    if is_number(column.cells[0]):
        order.sort()
    elif all(_BLOCK_COLUMN.fullmatch(Header.of(label).name) for label in order):
        order.sort(key=lambda label: int(re.sub(r"\D", "", label)))
    return [np.array(labels) == label for label in order]


def _check_exits(path: Path, count: int) -> None:
    if count > MAX_EXITS:
        raise InputError(f"{path} has {count:,} blocks, but a profile may have {MAX_EXITS}. Merge those between exits.")


def _points(batch: Column, sizes: np.ndarray, seconds: np.ndarray) -> Points:
    rows = np.flatnonzero(~np.isnan(seconds))
    rows = rows[np.argsort(sizes[rows], kind="stable")]
    if (clashes := (np.diff(sizes[rows]) == 0) & (np.diff(seconds[rows]) != 0)).any():
        raise batch.error(rows[1 + clashes.argmax()], "comes twice, with different latencies. Keep one")
    return sizes[rows], seconds[rows]


def fill(blocks: list[Points], source: Path) -> np.ndarray:
    """Raise each block to its running maximum, and interpolate the batch sizes between its points."""
    largest, smallest = min(sizes[-1] for sizes, _ in blocks), max(sizes[0] for sizes, _ in blocks)
    if largest < max(sizes[-1] for sizes, _ in blocks):
        notice(source, f"one block's table ends at batch {largest:g}, so larger batches are infeasible")
    if smallest > 1:
        notice(source, f"the table starts at batch {smallest:g}, so smaller batches are given the same time")
    falls = np.unique(np.concatenate([sizes[seconds < np.maximum.accumulate(seconds)] for sizes, seconds in blocks]))
    if len(falls):
        notice(
            source,
            f"latency is not monotone at {len(falls)} batch sizes, first at {falls[0]:g}; "
            "raised to its running maximum",
        )
    table = np.array([np.interp(np.arange(1, largest + 1), sizes, np.maximum.accumulate(s)) for sizes, s in blocks])
    return np.maximum.accumulate(table, axis=1)  # Rounding could undo the order.
