"""A column's cells as numbers, and as seconds."""

import re
import unicodedata
from contextlib import suppress

import numpy as np

from edge_env.errors import InputError, unknown
from edge_env.reading.headers import PER_SECOND, UNITS
from edge_env.reading.table import MISSING, Column, notice

_SPELLINGS = {
    ".": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([, ']\d{3})+)?(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([. ']\d{3})+)?(,\d*)?([eE][+-]?\d+)?"),
}
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+|%)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def is_number(cell: str) -> bool:
    text = _split_unit(cell)[0]
    return any(_parse(text, mark) is not None for mark in _SPELLINGS)


def numbers(column: Column, gaps: bool = False) -> tuple[np.ndarray, str | None]:
    """The values and their unit, from the header or else the cells. With `gaps`, a missing value is NaN."""
    values, unit = None if column.among_decimal_commas else _plain(column), column.header.unit
    if values is None or not np.isfinite(values).all():
        values, unit = _spelt(column)
    require(column, ~np.isinf(values) & (gaps | ~np.isnan(values)), "is not a number. Correct or remove the row")
    return values, unit


def require(column: Column, is_fine: np.ndarray, cause: str) -> None:
    if not is_fine.all():
        raise column.error(int(is_fine.argmin()), cause)


def _plain(column: Column) -> np.ndarray | None:
    """The quick way, for a column that Python reads as it is."""
    with suppress(ValueError):
        values = np.fromiter(map(float, column.cells), float, len(column.cells))
        dotted = [cell for cell in column.cells if "." in cell] if column.delimiter == ";" else []
        if dotted and all(map(_MAYBE_THOUSANDS.fullmatch, dotted)):
            notice(column.path, f"reading the point in {dotted[0]!r} as a decimal point, not as a thousands separator")
        return values
    return None


def _spelt(column: Column) -> tuple[np.ndarray, str | None]:
    """With gaps, decimal commas, thousands separators or units. One decimal mark must fit the whole column."""
    texts, unit = column.cells, column.header.unit
    joined = "".join(texts)
    # Semicolons stand where commas are decimal marks.
    commas_first = column.among_decimal_commas or (column.delimiter == ";" and "," in joined)
    if commas_first and "." not in joined:
        values = _plain(column._replace(cells=[cell.replace(",", ".") for cell in texts], delimiter=""))
        if values is not None and np.isfinite(values).all():
            return values, unit

    plain = {}
    for cell in dict.fromkeys(texts):
        if cell.lower() not in MISSING:
            plain[cell], own = _split_unit(cell)
            if own and unit not in (None, own):
                raise column.error(texts.index(cell), f"is not in {unit}. Use one unit in a column")
            unit = unit or own
    failures = []
    for mark, other in (",.", ".,") if commas_first else (".,", ",."):
        reading = {}
        for cell, text in plain.items():
            if (value := _parse(text, mark)) is None:
                failures.append(texts.index(cell))
                break
            reading[cell] = value
        else:
            grouped = next((cell for cell in plain if "," in cell), None) if mark == "." else None
            if grouped and all(_parse(text, other) is not None for text in plain.values()):
                raise column.error(texts.index(grouped), "is ambiguous. Use a decimal point and no thousands separator")
            return np.array([reading.get(cell, np.nan) for cell in texts]), unit
    raise column.error(max(failures), "is not a number like the others. Correct or remove the row")


def _split_unit(cell: str) -> tuple[str, str | None]:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if not text[-1:].isdigit() and (parts := _WITH_UNIT.fullmatch(text)) and parts[2].lower() in UNITS:
        return parts[1], UNITS[parts[2].lower()]
    return text, None


def _parse(text: str, mark: str) -> float | None:
    if _SPELLINGS[mark].fullmatch(text):
        grouping = "," if mark == "." else "."
        with suppress(ValueError):
            return float(text.replace(grouping, "").replace(" ", "").replace("'", "").replace(mark, "."))
    return None


def time_unit(column: Column, stated: str | None, given: str | None) -> str | None:
    """The unit that the file states or the user gives. They must agree."""
    if given is not None and given not in PER_SECOND:
        raise unknown("unit", given, PER_SECOND)
    if stated not in (None, "utc", *PER_SECOND):
        raise InputError(f"{column.path}: the column {column.header.text!r} is in {stated}, which is no unit of time.")
    if stated in PER_SECOND and given not in (None, stated):
        raise InputError(
            f"{column.path}: the column {column.header.text!r} is in {stated}, but {given} was given. Remove one."
        )
    return stated if stated in PER_SECOND else given
