"""Where latency profiles come from: the built-in ones, and users' tables."""

import os
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import numbers
from edge_env.checks.errors import InputError, unknown
from edge_env.checks.precision import as_written, widened
from edge_env.epoch.profile import LatencyProfile
from edge_env.inputs.latency_table import fill, read_latencies
from edge_env.inputs.per_item import LatencyPer
from edge_env.reading.headers import Name, TimeUnit
from edge_env.reading.in_memory import as_source

_FILE = Path(__file__).with_name("profiles.toml")
BUILT_IN: dict[str, dict[str, Any]] = tomllib.loads(_FILE.read_text(encoding="utf-8"))
"""The entries of profiles.toml, by name."""
_TABULATED_SIZES = 1024
"""A built-in profile that is a straight line is written out up to this batch size, and extended beyond it."""


def load_profile(
    name_or_path: Any,
    *,
    unit: TimeUnit | None = None,
    column: Name | None = None,
    batch_column: Name | None = None,
    where: Mapping[str, Any] | None = None,
    shares: ArrayLike | None = None,
    accuracy: ArrayLike | None = None,
    table: Name | None = None,
    per: LatencyPer | None = None,
) -> LatencyProfile:
    """Load a built-in profile, or a profiler's table.

    Args:
        name_or_path: A built-in profile's name, a file, a DataFrame or a dict of columns.
        unit: The latencies' unit ("s", "ms", "us" or "ns"), where their header does not say it.
        column: The column of latencies, by header or by number from 1, where the headers do not make it plain.
        batch_column: The column of batch sizes, named in the same way.
        where: Keeps the rows whose columns have these values, as in {"model": "resnet50"}.
        shares: Splits the whole network's time into blocks: each block's fraction of it, adding up to 1.
        accuracy: Each exit's accuracy, as a fraction.
        table: Which of a document's tables to read: its name, or its number from 1.
        per: Whether a latency is that of a whole "batch", or of each "item" in it.

    Returns:
        The profile, with each block's seconds at every batch size.
    """
    if isinstance(name_or_path, str) and name_or_path in BUILT_IN:
        return adjusted(_built_in(name_or_path), shares, accuracy)
    path = as_source(name_or_path)
    if isinstance(path, Path) and not path.suffix and not path.is_file():
        raise unknown("profile", os.fspath(name_or_path), BUILT_IN, ", or give the path of a latency table")
    seconds = read_latencies(path, unit, column, batch_column, where, table, per)
    if not seconds[:, 0].any():
        raise InputError(f"{path}: the network takes no time at its smallest batch. Check the latency column.")
    return adjusted(LatencyProfile(seconds), shares, accuracy)


def adjusted(profile: LatencyProfile, shares: ArrayLike | None, accuracy: ArrayLike | None) -> LatencyProfile:
    """Change how a profile's time is split into blocks, or how accurate its exits are.

    Args:
        profile: The profile, which stays as it is.
        shares: Each block's fraction of the whole network's time, or None to keep the blocks.
        accuracy: Each exit's accuracy, as a fraction. With new `shares`, the profile's own is dropped.

    Returns:
        The changed profile.
    """
    if shares is None and accuracy is None:
        return profile
    seconds = profile.block_seconds
    extra = profile.extra_seconds
    if shares is not None:
        parts = numbers("shares", widened(shares), low=0, high=1)
        if abs(parts.sum() - 1) > 0.02:
            raise InputError(f"shares must add up to 1, not {parts.sum():g}.")
        parts = parts / parts.sum()
        seconds = np.outer(parts, seconds.sum(axis=0))
        if extra is not None:
            extra = parts * extra.sum()
    if accuracy is not None:
        accuracy = as_written(numbers("accuracy", widened(accuracy), low=0, high=1))
    return LatencyProfile(seconds, accuracy=accuracy, extra_seconds=extra)


@cache
def _built_in(name: str) -> LatencyProfile:
    """Build a profile of profiles.toml. An entry may borrow its whole time, or its split into blocks, from another."""
    entry = BUILT_IN[name]
    time = BUILT_IN[entry.get("time_of", name)]
    split = BUILT_IN[entry.get("split_of", name)]
    if "batch" in time:
        whole = LatencyProfile(fill([(np.array(time["batch"]), np.array(time["ms"]) / 1000)], _FILE))
    else:
        line = time["fixed"] + time["per_task"] * np.arange(1, _TABULATED_SIZES + 1)
        whole = LatencyProfile([line], extra_seconds=[time["per_task"]])
    return adjusted(whole, np.divide(split["work"], sum(split["work"])), split["accuracy"])
