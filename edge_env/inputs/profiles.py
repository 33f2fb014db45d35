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
_TABULATED_SIZES = 1024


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
        unit: The latency's, where its header does not say it.
        column: The latency's column, where its header does not make that plain.
        batch_column: The same for the batch size.
        where: Keeps the rows whose columns have these values.
        shares: Splits the whole network's time into blocks.
        accuracy: Each exit's, as a fraction.
        table: Which of a document's tables to read: its name, or its number from 1.
        per: Whether a latency is that of a whole "batch", or of each "item" in it.

    Returns:
        Each block's time at every batch size.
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
    """The profile with its whole time split anew by `shares`, and with this `accuracy` for each exit."""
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
    time, split = BUILT_IN[BUILT_IN[name].get("time_of", name)], BUILT_IN[BUILT_IN[name].get("split_of", name)]
    if "batch" in time:
        whole = LatencyProfile(fill([(np.array(time["batch"]), np.array(time["ms"]) / 1000)], _FILE))
    else:
        line = time["fixed"] + time["per_task"] * np.arange(1, _TABULATED_SIZES + 1)
        whole = LatencyProfile([line], extra_seconds=[time["per_task"]])
    return adjusted(whole, np.divide(split["work"], sum(split["work"])), split["accuracy"])
