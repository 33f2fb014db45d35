"""A profiler's table, as the time of each block at every batch size."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_BATCH, MAX_EXITS
from edge_env.inputs.per_item import LatencyPer, Points, is_per_item, may_be_per_item, of_whole_batches
from edge_env.reading.body import is_total
from edge_env.reading.column import Column, flag
from edge_env.reading.headers import PER_SECOND, Found, Header, Name, find, only, unmatched
from edge_env.reading.in_memory import Source
from edge_env.reading.table import NoTableError, Query, read_table, telling_apart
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
_SIZE_COLUMN = re.compile(r"(?:latency|time)?(b|bs|batch|batchsize)?(\d{1,9})(?:latency|time)?")
_LABEL = r"^$|model|^net(work)?$|name|arch|block|stage|device|gpu|precision|latency"
_ANY_BATCH = r"batch(sizes?)?$"
_THROUGHPUT = r"\b(throughput|fps|ips|qps|rps|(images|imgs?|samples|items|frames|inferences) per (s|sec|second))\b"


def read_latencies(
    path: Source,
    unit: str | None,
    column: Name | None,
    batch: Name | None = None,
    where: Mapping[str, Any] | None = None,
    table: Name | None = None,
    per: LatencyPer | None = None,
) -> np.ndarray:
    """Read a table with a row for each batch size, or with a column for each. `load_profile` describes the arguments.

    Returns:
        Seconds, as [block, batch size - 1].
    """
    query = Query(partial(_pick, column, batch), "profile_where", where, table=table)
    try:
        columns = read_table(path, query)
    except NoTableError as error:
        if column is not None or batch is not None:
            raise
        try:
            return _by_batch_columns(path, unit, query._replace(pick=_pick_sizes, numbers_may_head=True), per)
        except NoTableError:
            raise error from None
    sizes = columns.pop("batch")
    if batch is None and (rivals := [h.text for h in sizes.beside if re.search(_ANY_BATCH, h.name)]):
        notice(path, f"reading {sizes.header.text!r}, and not {rivals[0]!r}. Set profile_batch_column to choose")
    if column is None:
        _notice_rivals(columns, sizes.beside)

    points = partial(_points, sizes, _batch_sizes(sizes), partial(telling_apart, path, query))
    if "block" in columns:
        block = columns.pop("block")
        seconds = _seconds(columns["latency"], unit, gaps=False)
        blocks = [points(np.where(is_of_block, seconds, np.nan)) for is_of_block in _rows_by_block(block)]
    else:
        _check_exits(path, len(columns))
        blocks = [points(_seconds(each, unit, gaps=len(columns) > 1)) for each in columns.values()]
    return fill(of_whole_batches(blocks, next(iter(columns.values())), per), path)


def _pick(column: Name | None, batch: Name | None, headers: Sequence[Header]) -> Found | str:
    """The batch size, and either each block's latency or the one latency column; or else what is missing."""
    if lack := unmatched(headers, {"profile_batch_column": batch, "profile_column": column}):
        return lack
    found = find(headers, _NAMES, {"latency": column, "batch": batch})
    is_vague = "batch" not in found or not re.search(f"{_ANY_BATCH}|^bs$", found["batch"][1].name)
    if batch is None and is_vague and (named := only(headers, _ANY_BATCH)):
        found["batch"] = named
    if "batch" not in found or found["batch"][1].unit:  # A size in bytes is not a batch's.
        return "a batch size (measure several if it has none, or name it with --set profile_batch_column=NAME)"
    wide = {int(m[1]): (place, h) for place, h in enumerate(headers) if (m := _BLOCK_COLUMN.fullmatch(h.name))}
    if wide and column is None:
        return {"batch": found["batch"]} | {f"block {number}": wide[number] for number in sorted(wide)}
    others = [(place, h) for place, h in enumerate(headers) if _is_latency(h)]
    if len(others) == 1 and column is None and not ("latency" in found and _is_latency(found["latency"][1])):
        found["latency"] = others[0]
    if "latency" not in found and not others and (timed := only(headers, r"(step|infer|inference|forward|gpu)time$")):
        found["latency"] = timed
    if "latency" in found:
        return found
    per_item = [header.text for header in headers if is_per_item(header) and header.unit in PER_SECOND]
    if per_item and not others:
        advice = flag("profile_column", per_item[0])
        return f"a whole batch's latency (to multiply the one for each item by the batch size, add {advice})"
    return "a latency (name it with --set profile_column=NAME)"


def _pick_sizes(headers: Sequence[Header]) -> Found | str:
    """Bare numbers are batch sizes only beside a label, and as three powers of two or more, or as 1, 2, 3."""
    matches = [(m, place, h) for place, h in enumerate(headers) if (m := _SIZE_COLUMN.fullmatch(h.name))]
    found = {
        str(int(m[2])): (place, h) for m, place, h in matches if h.unit in (None, *PER_SECOND) and "." not in h.text
    }
    sizes = list(map(int, found))
    is_usual = all(size.bit_count() == 1 for size in sizes) or sizes[:3] == [1, 2, 3]
    is_usual &= any(re.search(_LABEL, h.name) for h in headers)
    is_said = all(m[1] for m, _, _ in matches) or any("batch" in h.name for h in headers)
    fits = len(sizes) == len(matches) > 1 and sizes == sorted(sizes) and 0 < sizes[0] <= sizes[-1] <= MAX_BATCH
    return (
        found | find(headers, {"block": _NAMES["block"]}, {})
        if fits and (is_said or (is_usual and len(sizes) > 2))
        else "-"
    )


def _by_batch_columns(path: Source, unit: str | None, query: Query, per: LatencyPer | None) -> np.ndarray:
    """A row is the whole network, or a block."""
    columns = read_table(path, query)
    block = columns.pop("block", None)
    first = next(iter(columns.values()))
    seconds = np.array([_seconds(each, unit, gaps=True, may_be_empty=True) for each in columns.values()]).T
    sizes = np.array(list(map(float, columns)))
    rows_by_block = [np.ones(len(seconds), bool)]
    if block:
        rows_by_block = _rows_by_block(block)
    blocks = []
    for rows in map(np.flatnonzero, rows_by_block):
        if len(rows) > 1:
            advice = telling_apart(path, query, first.lines[rows[0]], first.lines[rows[1]])
            raise first.error(rows[1], f"is a second latency for that batch size. {advice}")
        if not (known := ~np.isnan(seconds[rows[0]])).any():
            raise first.error(rows[0], "is empty, like its whole row. Fill or remove the row")
        blocks.append((sizes[known], seconds[rows[0], known]))
    return fill(of_whole_batches(blocks, first, per), path)


def _batch_sizes(column: Column) -> np.ndarray:
    sizes, _ = numbers(column)
    is_fine = (sizes >= 1) & (sizes <= MAX_BATCH) & (sizes % 1 == 0)
    require(column, is_fine, f"is not a batch size from 1 to {MAX_BATCH:,}")
    return sizes


def _is_latency(header: Header) -> bool:
    """Of a whole batch: not its spread, and not for each image."""
    return "latency" in header.name and "std" not in header.name and not may_be_per_item(header)


def _notice_rivals(columns: dict[str, Column], beside: Sequence[Header]) -> None:
    """Columns that the user may have meant."""
    first = next(iter(columns.values()))
    if "latency" not in columns:
        numbered = [(m[1], h) for h in beside if (m := re.match(r"(?:block|stage)(\d+)", h.name))]
        for header in (h for number, h in numbered if f"block {int(number)}" not in columns):
            notice(first.path, f"the column {header.text!r} is ignored. To use it, head it like block_1_ms")
        return
    chosen, rivals = columns["latency"].header, [h for h in beside if _is_latency(h) or h.name in _NAMES["latency"]]
    if not rivals and not _is_latency(chosen) and chosen.name.endswith("time") and chosen.name not in _NAMES["latency"]:
        notice(first.path, f"reading {chosen.text!r} as a batch's latency. Set profile_column to choose")
    if rivals := [h for h in rivals if chosen.name != "latency" or h.name == "latency"]:
        notice(first.path, f"reading {chosen.text!r}, and not {rivals[0].text!r}. Set profile_column to choose")


def _seconds(column: Column, unit: str | None, gaps: bool, may_be_empty: bool = False) -> np.ndarray:
    if re.search(_THROUGHPUT, column.header.phrase):
        raise InputError(
            f"{column.path}: the column {column.header.text!r} is a throughput, and no latency. "
            "Add a column latency_s, with the batch size divided by it."
        )
    values, stated = numbers(column, gaps)
    if (known := time_unit(column, stated, unit)) is None:
        raise InputError(
            f"{column.path}: the column {column.header.text!r} does not say its unit. "
            "Add --set profile_unit=ms (unit= in load_profile), or s, us or ns."
        )
    require(column, ~(values < 0), "is negative. Correct or remove the row")
    if np.isnan(values).all() and not may_be_empty:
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


def _check_exits(path: Source, count: int) -> None:
    if count > MAX_EXITS:
        raise InputError(f"{path} has {count:,} blocks, but a profile may have {MAX_EXITS}. Merge those between exits.")


def _points(batch: Column, sizes: np.ndarray, advise: Callable[[int, int], str], seconds: np.ndarray) -> Points:
    rows = np.flatnonzero(~np.isnan(seconds))
    rows = rows[np.argsort(sizes[rows], kind="stable")]
    if (clashes := (np.diff(sizes[rows]) == 0) & (np.diff(seconds[rows]) != 0)).any():
        first, second = rows[clashes.argmax() :][:2]
        advice = advise(batch.lines[first], batch.lines[second])
        raise batch.error(second, f"comes twice, with different latencies. {advice}")
    return sizes[rows], seconds[rows]


def fill(blocks: list[Points], source: Source) -> np.ndarray:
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
