"""A profiler's table, as the time of each block at every batch size.

A table has one of three forms:

- a row for each batch size, and a column of latencies for each block or for the whole model,
- a row for each batch size and block, with a column that names the block, or
- a column for each batch size, and a row for each block or for the whole model.

Each block's measured sizes and seconds become `Points`, and `fill` interpolates between them.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from edge_env.checks.errors import InputError, notice
from edge_env.checks.limits import MAX_BATCH, MAX_EXITS
from edge_env.inputs.per_item import LatencyPer, Points, is_per_item, may_be_per_item, of_whole_batches
from edge_env.reading.column import Column, Columns, flag
from edge_env.reading.data_rows import is_total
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
"""The usual names of each role's column, best first."""
_BLOCK_COLUMN = re.compile(r"(?:latency|time)?(?:block|stage)(\d+)(?:mean|avg|median|p50)?(?:latency|time)?")
"""As in block_2_ms. The group is the block's number."""
_SIZE_COLUMN = re.compile(r"(?:latency|time)?(?P<word>b|bs|batch|batchsize)?(?P<size>\d{1,9})(?:latency|time)?")
"""As in bs8_ms, or just 8."""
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
    """Read a table with a row for each batch size, or with a column for each.

    Args:
        path: The file or table.
        unit: The latencies' unit, where their header does not say it.
        column: The user's name for the column of latencies, if any.
        batch: The user's name for the column of batch sizes, if any.
        where: Keeps the rows whose columns have these values.
        table: Which of a document's tables to read.
        per: Whether a latency is that of a whole "batch", or of each "item" in it.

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
    batches = columns.pop("batch")
    if batch is None:
        _notice_other_batch_sizes(batches)
    if column is None and "latency" in columns:
        _notice_other_latencies(columns["latency"])
    elif column is None:
        _notice_unread_blocks(columns, batches)

    sizes = _batch_sizes(batches)
    advise = partial(telling_apart, path, query)
    block = columns.pop("block", None)
    blocks = [_points(batches, sizes, seconds, advise) for seconds in _seconds_by_block(columns, block, unit)]
    return fill(of_whole_batches(blocks, next(iter(columns.values())), per), path)


def _seconds_by_block(latencies: Columns, block: Column | None, unit: str | None) -> Iterator[np.ndarray]:
    """Yield each block's seconds in every row of the table, with NaN where a row has none for it."""
    if block:
        seconds = _seconds(latencies["latency"], unit, gaps=False)
        for is_of_block in _rows_by_block(block):
            yield np.where(is_of_block, seconds, np.nan)
        return
    for column in latencies.values():
        _check_exits(column.path, len(latencies))
        yield _seconds(column, unit, gaps=len(latencies) > 1)


def _pick(column: Name | None, batch: Name | None, headers: Sequence[Header]) -> Found | str:
    """Find the batch size, and either each block's latency or the one latency column; or else say what is missing."""
    if lack := unmatched(headers, {"profile_batch_column": batch, "profile_column": column}):
        return lack
    found = find(headers, _NAMES, {"latency": column, "batch": batch})
    if batch is None:
        found |= _plainer_batch_size(headers, found)
    if "batch" not in found or found["batch"][1].unit:  # A size in bytes is not a batch's.
        return "a batch size (measure several if it has none, or name it with --set profile_batch_column=NAME)"
    if column is None:
        if blocks := _block_columns(headers):
            return {"batch": found["batch"]} | blocks
        found |= _plainer_latency(headers, found)
    if "latency" not in found:
        return _lack_of_latency(headers)
    return found


def _plainer_batch_size(headers: Sequence[Header], found: Found) -> Found:
    """Prefer a header such as infer_batch_size to a vague one such as n, or to none."""
    if "batch" in found and re.search(f"{_ANY_BATCH}|^bs$", found["batch"][1].name):
        return {}
    if plainer := only(headers, _ANY_BATCH):
        return {"batch": plainer}
    return {}


def _block_columns(headers: Sequence[Header]) -> Found:
    """Find the columns headed like block_1_ms, in the order of their numbers."""
    by_number = {}
    for place, header in enumerate(headers):
        if block := _BLOCK_COLUMN.fullmatch(header.name):
            by_number[int(block[1])] = place, header
    return {f"block {number}": by_number[number] for number in sorted(by_number)}


def _plainer_latency(headers: Sequence[Header], found: Found) -> Found:
    """Prefer the only header that says latency to a vague one such as time. With neither, take one like gpu_time."""
    latencies = [(place, header) for place, header in enumerate(headers) if _is_latency(header)]
    if len(latencies) == 1:
        return {"latency": latencies[0]}
    if latencies or "latency" in found:
        return {}
    if timed := only(headers, r"(step|infer|inference|forward|gpu)time$"):
        return {"latency": timed}
    return {}


def _lack_of_latency(headers: Sequence[Header]) -> str:
    """Say that the latency is missing, and how to use a time for each item if the table has only that."""
    per_item = [header.text for header in headers if is_per_item(header) and header.unit in PER_SECOND]
    if per_item and not any(map(_is_latency, headers)):
        advice = flag("profile_column", per_item[0])
        return f"a whole batch's latency (to multiply the one for each item by the batch size, add {advice})"
    if sum(bool(re.search(r"exit\d", header.name)) for header in headers) > 1:
        return "each block's own time, since the exit before it (head them block_1_ms, block_2_ms and so on)"
    return "a latency (name it with --set profile_column=NAME)"


def _pick_sizes(headers: Sequence[Header]) -> Found | str:
    """Find a column for each batch size, whose role is that size, and the block's column if there is one."""
    found: Found = {}
    matches = []
    for place, header in enumerate(headers):
        if match := _SIZE_COLUMN.fullmatch(header.name):
            matches.append(match)
            if header.unit in (None, *PER_SECOND) and "." not in header.text:
                found[str(int(match["size"]))] = place, header
    sizes = list(map(int, found))
    are_all_usable = len(sizes) == len(matches) > 1
    are_in_order = are_all_usable and sizes == sorted(sizes) and sizes[0] > 0 and sizes[-1] <= MAX_BATCH
    says_batch = all(match["word"] for match in matches) or any("batch" in header.name for header in headers)
    if are_in_order and (says_batch or _look_like_batch_sizes(sizes, headers)):
        return found | find(headers, {"block": _NAMES["block"]}, {})
    return "a column for each batch size"


def _look_like_batch_sizes(sizes: list[int], headers: Sequence[Header]) -> bool:
    """Whether headers that are bare numbers are batch sizes.

    There must be a column of labels too, and three or more numbers that are all powers of two or start 1, 2, 3.
    """
    are_usual = all(size.bit_count() == 1 for size in sizes) or sizes[:3] == [1, 2, 3]
    has_a_label = any(re.search(_LABEL, header.name) for header in headers)
    return len(sizes) > 2 and are_usual and has_a_label


def _by_batch_columns(path: Source, unit: str | None, query: Query, per: LatencyPer | None) -> np.ndarray:
    """Read a table with a column for each batch size. A row is the whole network, or one of its blocks."""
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
        known = ~np.isnan(seconds[rows[0]])
        if not known.any():
            raise first.error(rows[0], "is empty, like its whole row. Fill or remove the row")
        blocks.append((sizes[known], seconds[rows[0], known]))
    return fill(of_whole_batches(blocks, first, per), path)


def _batch_sizes(column: Column) -> np.ndarray:
    sizes, _ = numbers(column)
    is_fine = (sizes >= 1) & (sizes <= MAX_BATCH) & (sizes % 1 == 0)
    require(column, is_fine, f"is not a batch size from 1 to {MAX_BATCH:,}")
    return sizes


def _is_latency(header: Header) -> bool:
    """Whether a header names a whole batch's latency, and neither its spread nor a time for each image."""
    return "latency" in header.name and "std" not in header.name and not may_be_per_item(header)


def _notice_other_batch_sizes(batches: Column) -> None:
    rivals = [header.text for header in batches.beside if re.search(_ANY_BATCH, header.name)]
    if rivals:
        choice = f"reading {batches.header.text!r}, and not {rivals[0]!r}"
        notice(batches.path, f"{choice}. Set profile_batch_column to choose")


def _notice_other_latencies(latency: Column) -> None:
    """Give notice if another column could have been meant, or if the chosen one's header is only a hint."""
    chosen = latency.header
    rivals = [header for header in latency.beside if _is_latency(header) or header.name in _NAMES["latency"]]
    is_a_guess = chosen.name.endswith("time") and chosen.name not in _NAMES["latency"] and not _is_latency(chosen)
    if is_a_guess and not rivals:
        notice(latency.path, f"reading {chosen.text!r} as a batch's latency. Set profile_column to choose")
    if chosen.name == "latency":  # Only a second column of that very name is as likely.
        rivals = [header for header in rivals if header.name == "latency"]
    if rivals:
        notice(latency.path, f"reading {chosen.text!r}, and not {rivals[0].text!r}. Set profile_column to choose")


def _notice_unread_blocks(blocks: Columns, batches: Column) -> None:
    """Give notice of each column that seems to belong to a block for which nothing was read."""
    for header in batches.beside:
        block = re.match(r"(?:block|stage)(\d+)", header.name)
        if block and f"block {int(block[1])}" not in blocks:
            notice(batches.path, f"the column {header.text!r} is ignored. To use it, head it like block_1_ms")


def _seconds(column: Column, unit: str | None, gaps: bool, may_be_empty: bool = False) -> np.ndarray:
    """Read a column of latencies in seconds. `unit` is the user's, and `gaps` allows missing values, as NaN."""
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
    """Return a mask of each block's rows. Numbered blocks go in the order of their numbers, others as they appear."""
    require(column, np.array(column.cells) != "", "names no block. Correct or remove the row")
    is_a_sum = np.array([is_total(cell) or cell.lower() == "all" for cell in column.cells])
    require(column, ~is_a_sum, "is a row of totals, not a block. Remove it")
    if is_number(column.cells[0]):
        labels = numbers(column)[0].tolist()
        order = sorted(set(labels))
    else:
        labels = [cell.lower() for cell in column.cells]
        order = list(dict.fromkeys(labels))
        if all(_BLOCK_COLUMN.fullmatch(Header.of(label).name) for label in order):
            order.sort(key=lambda label: int(re.sub(r"\D", "", label)))
    _check_exits(column.path, len(order))
    return [np.array(labels) == label for label in order]


def _check_exits(path: Source, count: int) -> None:
    if count > MAX_EXITS:
        raise InputError(f"{path} has {count:,} blocks, but a profile may have {MAX_EXITS}. Merge those between exits.")


def _points(batch: Column, sizes: np.ndarray, seconds: np.ndarray, advise: Callable[[int, int], str]) -> Points:
    """Sort one block's measurements by batch size, and refuse a size that has two different ones."""
    rows = np.flatnonzero(~np.isnan(seconds))
    rows = rows[np.argsort(sizes[rows], kind="stable")]
    clashes = (np.diff(sizes[rows]) == 0) & (np.diff(seconds[rows]) != 0)
    if clashes.any():
        first, second = rows[clashes.argmax() :][:2]
        advice = advise(batch.lines[first], batch.lines[second])
        raise batch.error(second, f"comes twice, with different latencies. {advice}")
    return sizes[rows], seconds[rows]


def fill(blocks: list[Points], source: Source) -> np.ndarray:
    """Interpolate each block's measurements to every batch size. A time below a smaller batch's is raised to it.

    Args:
        blocks: Each block's measurements.
        source: Where they come from, for notices.

    Returns:
        Seconds, as [block, batch size - 1], up to the largest batch that every block has.
    """
    largest = min(sizes[-1] for sizes, _ in blocks)
    smallest = max(sizes[0] for sizes, _ in blocks)
    if largest < max(sizes[-1] for sizes, _ in blocks):
        notice(source, f"one block's table ends at batch {largest:g}, so larger batches are infeasible")
    if smallest > 1:
        notice(source, f"the table starts at batch {smallest:g}, so smaller batches are given the same time")

    every_size = np.arange(1, largest + 1)
    table = []
    sizes_raised: set[float] = set()
    for sizes, seconds in blocks:
        rising = np.maximum.accumulate(seconds)
        sizes_raised.update(sizes[seconds < rising].tolist())
        table.append(np.interp(every_size, sizes, rising))
    if sizes_raised:
        where = f"at {len(sizes_raised)} batch sizes, first at {min(sizes_raised):g}"
        notice(source, f"latency is not monotone {where}; raised to its running maximum")
    return np.maximum.accumulate(np.array(table), axis=1)  # Rounding could undo the order.
