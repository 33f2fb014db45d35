"""A pandas or Polars Series as a table. Its name and its index say what its values are."""

from typing import Any

import numpy as np

from edge_env.inputs import counts
from edge_env.reading import times
from edge_env.reading.headers import PER_SECOND, UNNAMED, Header


def as_request_table(value: Any) -> Any:
    """Turn a Series of counts over time, or else of arrival times, into columns. Return anything else as it is."""
    if not _is_series(value):
        return value
    header = _header(value)
    may_count = bool(counts.candidates([header]))
    clock = _index_as_clock(value)
    if clock and _holds_numbers(value) and (may_count or not times.is_usual(header)):
        return clock | {header.text: value}
    if counts.role_of(header) or header.name == "count":
        # The index has no unit, so the reader will ask for it.
        return {"time": getattr(value, "index", range(len(value))), header.text: value}
    if times.says_gaps(header):
        return {f"arrival_s ({header.text})": value}
    if times.is_in_large_unit(header):
        return {f"arrival ({header.text})": value}
    if header.unit in PER_SECOND:
        return {f"arrival_{header.unit}": value}
    return value


def as_channel_table(value: Any) -> Any:
    """Turn a Series of SNRs into columns, with its index if that holds times. Return anything else as it is."""
    if not _is_series(value):
        return value
    if _header(value).unit == "linear":
        return _index_as_clock(value) | {"snr_linear": value}
    return _index_as_clock(value) | {"snr_db": value}


def _is_series(value: Any) -> bool:
    return hasattr(value, "to_frame") and hasattr(value, "name") and not hasattr(value, "columns")


def _holds_numbers(series: Any) -> bool:
    return np.asarray(series).dtype.kind in "iuf"


def _header(series: Any) -> Header:
    if series.name in (None, "", 0):
        return Header.of(UNNAMED)
    return Header.of(str(series.name))


def _index_as_clock(series: Any) -> dict[str, Any]:
    """Turn a Series' index into columns, if it holds times. Small whole numbers only count the rows."""
    index = getattr(series, "index", None)
    if index is None or not len(index):
        return {}
    if index.nlevels > 1:
        levels = {str(name): index.get_level_values(place) for place, name in enumerate(index.names)}
        if any(times.is_usual(Header.of(name)) for name in levels):
            return levels
        return {}
    header = Header.of(str(index.name or ""))
    if hasattr(index, "to_timestamp"):  # periods
        return {"timestamp": index.to_timestamp()}
    if index.dtype.kind in "mM":
        return {"timestamp": index}
    if times.is_usual(header):
        return {header.text: index}
    if header.unit in PER_SECOND:
        return {f"time_{header.unit}": index}
    if times.is_in_large_unit(header):
        return {f"time ({header.text})": index}
    if index.dtype.kind == "f" or (index.dtype.kind in "iu" and times.unix_unit(np.asarray(index))):
        return {"time": index}
    return {}
