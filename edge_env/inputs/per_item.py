"""A table gives either a whole batch's latency, or that divided by the batch size. The simulator needs the first."""

import re
from typing import Literal, get_args

import numpy as np

from edge_env.checks.errors import InputError, notice, unknown
from edge_env.reading.column import Column, flag
from edge_env.reading.headers import Header

LatencyPer = Literal["batch", "item"]
Points = tuple[np.ndarray, np.ndarray]
"""One block's measurements: batch sizes, ascending, and the seconds at each."""

_ITEM = r"(images?|imgs?|im|samples?|items?|frames?|examples?|pictures?|inputs?|instances?|sentences?|sequences?)"
_ITEM_OR_BATCH = r"(requests?|reqs?|query|tasks?|inferences?|inf)"
"""Words that may mean either, since one request to a server may hold a whole batch."""
_CLEAR_FALL = 0.8
"""A batch's latency may fall a little, by noise. One that ends below this fraction of its start is suspect."""


def is_per_item(header: Header) -> bool:
    """Whether a header says that it is for each item, as `latency_ms_per_image` and `Latency (ms/sample)` do."""
    return bool(re.search(rf"\bper ?{_ITEM}\b", header.phrase))


def may_be_per_item(header: Header) -> bool:
    """Whether a header says or hints that it is for each item, as `latency_per_request` and `image_latency` do."""
    if is_per_item(header) or re.search(rf"\bper ?{_ITEM_OR_BATCH}\b", header.phrase):
        return True
    return bool(re.search(r"\b(image|img|sample)s? ?(latency)?\b", header.phrase))


def of_whole_batches(blocks: list[Points], column: Column, per: LatencyPer | None) -> list[Points]:
    """Turn latencies for each item into those of whole batches.

    Args:
        blocks: Each block's latencies, as the table gives them.
        column: A column that they were read from.
        per: The user's `profile_per`: "batch" or "item". With None, the header and the values decide.

    Returns:
        Each block's latencies for whole batches.
    """
    if per is not None and per not in get_args(LatencyPer):
        raise unknown("profile_per", per, get_args(LatencyPer))
    if per is None:
        per = _what_they_are_for(blocks, column)
    if per == "batch":
        return blocks
    return [(sizes, sizes * seconds) for sizes, seconds in blocks]


def _what_they_are_for(blocks: list[Points], column: Column) -> LatencyPer:
    """Decide by the header whether latencies are for each item, and refuse values that say otherwise."""
    name = column.header.text
    if is_per_item(column.header):
        way_out = "If it is a whole batch's, set profile_per=batch"
        notice(column.path, f"{name!r} is the time for each item, so it is multiplied by the batch size. {way_out}")
        return "item"
    way_out = f"If it is for each item, add {flag('profile_per', 'item')} (per= in load_profile)"
    if all(_falls(sizes, seconds) for sizes, seconds in blocks):
        cause = "its latency falls as the batch grows, which a whole batch's does not"
        raise InputError(f"{column.path}: {cause}. {way_out}; if not, set profile_per=batch.")
    ends_lower = all(seconds[-1] < seconds[0] for _, seconds in blocks)
    if ends_lower or may_be_per_item(column.header):
        notice(column.path, f"reading {name!r} as a whole batch's latency. {way_out}")
    return "batch"


def _falls(sizes: np.ndarray, seconds: np.ndarray) -> bool:
    """Whether latencies fall with the batch size as a time for each item does.

    A slow first row, from warming up, does not count: it falls only once, or faster than the batch grows.
    """
    if not seconds[-1] < _CLEAR_FALL * seconds[0]:
        return False
    falls_often = (np.diff(seconds) < 0).mean() >= 0.5
    return bool(falls_often and sizes[-1] * seconds[-1] >= _CLEAR_FALL * sizes[0] * seconds[0])
