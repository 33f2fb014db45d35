"""The optional columns of a request log: each request's deadline, exit, accuracy, size, SNR, model and position."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_EXITS
from edge_env.checks.precision import as_written
from edge_env.inputs.decibels import Spelling, decibels
from edge_env.inputs.logged_deadlines import read_deadlines
from edge_env.reading import times
from edge_env.reading.column import Column, Columns
from edge_env.reading.headers import BITS
from edge_env.reading.values import numbers, require

_METRES_IN = {"km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048}


def read_attributes(
    attributes: Columns, clock: Column, arrivals: times.Times, unit: str | None, snr: Spelling
) -> dict[str, np.ndarray]:
    """Read what each row's request asks for.

    Args:
        attributes: The columns that say so, by role.
        clock: The column of arrival times.
        arrivals: Those times, as `times.read` gives them.
        unit: The unit that the user gave for the arrival times, if any.
        snr: The user's `snr_unit` and `snr_missing`.

    Returns:
        For each of those columns, an array with a value for each row, under the name of its `Trace` field.
    """
    readers: dict[str, tuple[str, Callable[[Column], np.ndarray]]] = {
        "deadline": ("deadline", partial(read_deadlines, clock=clock, arrivals=arrivals, unit=unit)),
        "exit": ("exit", _exits),
        "accuracy": ("accuracy", _accuracies),
        "size": ("bits", _bits),
        "snr": ("snr_db", lambda column: decibels(column, snr)),
        "model": ("model", lambda column: np.array([f"{cell:.60}" for cell in column.cells], "U")),
        "x": ("x", _metres),
        "y": ("y", _metres),
    }
    return {name: read(attributes[role]) for role, (name, read) in readers.items() if role in attributes}


def _exits(column: Column) -> np.ndarray:
    exits, _ = numbers(column, gaps=True)
    require(column, np.isnan(exits) | np.isin(exits, range(1, MAX_EXITS + 1)), "is not an exit. They count from 1")
    return exits


def _metres(column: Column) -> np.ndarray:
    """Read a coordinate in metres, whatever unit of length its header ends in."""
    values, _ = numbers(column, gaps=True)
    if re.search(r"\b(lat|latitude|lon|lng|long|longitude|deg|degrees)\b", column.header.phrase):
        raise InputError(f"{column.path}: the column {column.header.text!r} is in degrees. Convert it to metres.")
    values = values * _METRES_IN.get(column.header.phrase.rpartition(" ")[2], 1)
    require(column, ~(np.abs(values) > 1e9), "is no position in metres. Correct or remove the row")
    return values


def _accuracies(column: Column) -> np.ndarray:
    """Read accuracies as fractions. They are percentages if the column says so, or if all are above 1."""
    values, unit = numbers(column, gaps=True)
    fractions = as_written(values)
    if unit == "%" or not (values <= 1).any():
        fractions = fractions / 100
    require(column, ~((fractions < 0) | (fractions > 1)), "is no accuracy. Use fractions throughout, or percentages")
    return fractions


def _bits(column: Column) -> np.ndarray:
    """Read sizes in bits. The column must say its unit."""
    values, unit = numbers(column, gaps=True)
    if unit not in BITS:
        name = column.header.text
        raise InputError(
            f"{column.path}: the column {name!r} does not say its unit. Head it size_bits or size_bytes, or set "
            f'trace_columns.size to "{name} [bytes]", or to "" to ignore it.'
        )
    require(column, ~((values < 0) | (values > 1e15)), "is not a size. Correct or remove the row")
    return values * BITS[unit]
