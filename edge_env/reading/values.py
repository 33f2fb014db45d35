"""A column's cells as numbers, however they are spelt.

Most columns are plain, and are converted at once. For the others, such as "1.234,5 ms", each cell is reduced to
its shape, "1.111,1 ms". Even a long column has few shapes, and only those are examined for a unit and a decimal mark.
"""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from pydantic_core import SchemaValidator, core_schema

from edge_env.checks.errors import InputError, notice, unknown
from edge_env.reading.column import MISSING, Column, each
from edge_env.reading.headers import PER_SECOND, UNITS

_SPELLINGS = {
    ".": re.compile(r"[+-]?(?=[.,]?\d)(\d+|[1-9]\d{0,2}([, ']\d{3})+)?(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(?=[.,]?\d)(\d+|[1-9]\d{0,2}([. ']\d{3})+)?(,\d*)?([eE][+-]?\d+)?"),
}
"""The pattern of a number, for each decimal mark."""
_LARGEST = 1e30
_UNLIKE = "is not a number like the others. Correct or remove the row"
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+|%)")
_GAPS = dict.fromkeys((case(gap) for gap in MISSING for case in (str.lower, str.upper, str.title)), "nan")
_FLOATS = SchemaValidator(core_schema.list_schema(core_schema.float_schema(), fail_fast=True))
"""Converts a list of cells several times faster than `float` does."""
_ONES = str.maketrans("023456789\1", "1" * 9 + "0")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any spelling, with or without a unit."""
    text = _split_unit(cell)[0]
    return any(_fits(text, mark) for mark in _SPELLINGS)


def numbers(column: Column, gaps: bool = False) -> tuple[np.ndarray, str | None]:
    """Read a column of numbers, and refuse the first cell that is not a number.

    Args:
        column: The cells.
        gaps: Whether a value may be missing. It then becomes NaN.

    Returns:
        The values, and the unit that the header or the cells give, if any.
    """
    unit = column.header.unit
    values = _plain(column)
    if values is None:
        values, unit = _spelt(column)
    require(column, ~np.isinf(values) & (gaps | ~np.isnan(values)), "is not a number. Correct or remove the row")
    require(column, ~(np.abs(values) > _LARGEST), "is too large. Correct or remove the row")
    return values, unit


def require(column: Column, is_fine: np.ndarray, cause: str) -> None:
    """Refuse the first row of a column that fails a test.

    Args:
        column: The column.
        is_fine: For each row, whether it passes.
        cause: The rest of a sentence that starts with the cell, such as "is negative".
    """
    if not is_fine.all():
        raise column.error(int(is_fine.argmin()), cause)


def _floats(cells: list[str]) -> np.ndarray:
    """Convert plain cells, with NaN for gaps, trying the fastest way first. Any other cell raises `ValueError`."""
    for texts in (cells, map(_GAPS.get, cells, cells)):
        with suppress(ValueError):
            return np.fromiter(_FLOATS.validate_python(texts), float, len(cells))
    return np.array([float(_GAPS.get(cell, cell)) for cell in cells])  # Python also reads the digits of other scripts.


def _plain(column: Column) -> np.ndarray | None:
    """Convert a column whose cells `float` can read as they are. Return None for any other."""
    if column.among_decimal_commas:
        return None
    try:
        values = _floats(column.cells)
    except ValueError:
        return None
    if column.among_semicolons:
        _check_points(column)
    return values


def _check_points(column: Column) -> None:
    """Among semicolons, 1.600 may mean 1600. Refuse it where that is likely, and give notice where it is possible."""
    dotted = [cell for cell in column.cells if "." in cell]
    if not dotted or not all(map(_MAYBE_THOUSANDS.fullmatch, dotted)):
        return
    way_out = "If it is one, save the file without such separators"
    # A program that pads its decimals with zeros would have padded the whole numbers too.
    padded = next((cell for cell in dotted if cell.endswith("0")), None)
    has_whole_numbers = any(cell.isdigit() and int(cell) > 0 for cell in column.cells)
    if padded and has_whole_numbers:
        cause = f"is ambiguous: its point may be a thousands separator. {way_out}; if not, with commas between cells"
        raise column.error(column.cells.index(padded), cause)
    reading = f"reading the point in {dotted[0]!r} as a decimal point, not as a thousands separator"
    notice(column.path, f"{reading}. {way_out}")


def _spelt(column: Column) -> tuple[np.ndarray, str | None]:
    """Convert a column with decimal commas, thousands separators or units in its cells, and return its unit too."""
    shapes = each(_shape, column.cells)
    different = list(dict.fromkeys(shapes))
    gaps = {shape for shape in different if shape.lower() in MISSING}
    bare = {shape: _split_unit(shape)[0] for shape in different if shape not in gaps}
    unit = _one_unit(column, shapes, bare)
    mark = _decimal_mark(column, shapes, bare)
    endings = {_normal(shape).removeprefix(number) for shape, number in bare.items()}

    def simplify(text: str) -> str:
        text = _normal(text)
        for ending in sorted(endings, key=len, reverse=True):
            text = text.replace(ending, "")
        return _with_point(text, mark)

    cells = column.cells
    if gaps:
        cells = ["" if shape in gaps else cell for shape, cell in zip(shapes, cells, strict=True)]
    return _floats(each(simplify, cells)), unit


def _one_unit(column: Column, shapes: list[str], different: Iterable[str]) -> str | None:
    """Return the unit that the header and all cells agree on, and refuse a cell that is no number."""
    unit = column.header.unit
    for shape in different:
        if not is_number(shape):
            raise column.error(shapes.index(shape), _UNLIKE)
        _, cells_unit = _split_unit(shape)
        if cells_unit and unit not in (None, cells_unit):
            raise column.error(shapes.index(shape), f"is not in {unit}. Use one unit in a column")
        unit = unit or cells_unit
    return unit


def _shape(text: str) -> str:
    """Write every digit as 1, but keep a leading 0, which shows that no group of thousands follows."""
    # The text is many cells joined by \0. A leading zero hides as \1 until the other digits are replaced.
    marked = "\0" + text.replace("\1", "?")
    for start in ("\0", "-", "+", "\u2212"):
        marked = marked.replace(start + "0", start + "\1")
    return marked[1:].translate(_ONES)


def _decimal_mark(column: Column, shapes: list[str], bare: dict[str, str]) -> str:
    """Find the decimal mark that fits the whole column. `bare` holds each different shape without its unit."""
    misfits = {}
    for mark in _SPELLINGS:
        misfits[mark] = next((shape for shape, number in bare.items() if not _fits(number, mark)), None)
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        raise column.error(max(shapes.index(shape) for shape in misfits.values() if shape), _UNLIKE)
    with_comma = next((shape for shape in bare if "," in shape), None)
    if "," in fitting and (column.among_decimal_commas or (column.among_semicolons and with_comma)):
        return ","
    if len(fitting) > 1 and with_comma:
        raise column.error(shapes.index(with_comma), "is ambiguous. Use a decimal point and no thousands separator")
    return fitting[0]


def _normal(text: str) -> str:
    """Replace typographic digits, spaces and minus signs with plain ones."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _split_unit(cell: str) -> tuple[str, str | None]:
    """Split a cell such as `12 ms` into its number and its unit, if it has one."""
    text = _normal(cell)
    if not text[-1:].isdigit() and (parts := _WITH_UNIT.fullmatch(text)) and parts[2].lower() in UNITS:
        return parts[1], UNITS[parts[2].lower()]
    return text, None


def _fits(text: str, mark: str) -> bool:
    """Whether a text is a number with this decimal mark."""
    return bool(_SPELLINGS[mark].fullmatch(text))


def _with_point(text: str, mark: str) -> str:
    """Respell a number with this decimal mark as Python writes it."""
    grouping = "," if mark == "." else "."
    return text.replace(grouping, "").replace(" ", "").replace("'", "").replace(mark, ".")


def time_unit(column: Column, stated: str | None, given: str | None) -> str | None:
    """Settle a column's unit of time.

    Args:
        column: The column, for messages.
        stated: The unit that the file states, if any.
        given: The unit that the user gives, if any. The two must agree.

    Returns:
        A key of `PER_SECOND`, or None if neither says.
    """
    if given is not None and given not in PER_SECOND:
        raise unknown("unit", given, PER_SECOND)
    if stated not in (None, "utc", *PER_SECOND):
        raise InputError(f"{column.path}: the column {column.header.text!r} is in {stated}, which is no unit of time.")
    if stated in PER_SECOND and given not in (None, stated):
        raise InputError(
            f"{column.path}: the column {column.header.text!r} is in {stated}, but {given} was given. Remove one."
        )
    if stated in PER_SECOND:
        return stated
    return given
