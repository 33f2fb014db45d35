"""A column's cells as numbers, and as seconds."""

import re
import unicodedata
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
_UNLIKE = "is not a number like the others. Correct or remove the row"
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+|%)")
_GAPS = dict.fromkeys((case(gap) for gap in MISSING for case in (str.lower, str.upper, str.title)), "nan")
_FLOATS = SchemaValidator(core_schema.list_schema(core_schema.float_schema(), fail_fast=True))
"""Several times faster than `float`."""
_ONES = str.maketrans("023456789\1", "1" * 9 + "0")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def is_number(cell: str) -> bool:
    text = _split_unit(cell)[0]
    return any(_fits(text, mark) for mark in _SPELLINGS)


def numbers(column: Column, gaps: bool = False) -> tuple[np.ndarray, str | None]:
    """The values and their unit, from the header or else the cells. With `gaps`, a missing value is NaN."""
    values, unit = None if column.among_decimal_commas else _plain(column), column.header.unit
    if values is None:
        values, unit = _spelt(column)
    require(column, ~np.isinf(values) & (gaps | ~np.isnan(values)), "is not a number. Correct or remove the row")
    require(column, ~(np.abs(values) > 1e30), "is too large. Correct or remove the row")
    return values, unit


def require(column: Column, is_fine: np.ndarray, cause: str) -> None:
    if not is_fine.all():
        raise column.error(int(is_fine.argmin()), cause)


def _floats(cells: list[str]) -> np.ndarray:
    for texts in (cells, map(_GAPS.get, cells, cells)):
        with suppress(ValueError):
            return np.fromiter(_FLOATS.validate_python(texts), float, len(cells))
    return np.array([float(_GAPS.get(cell, cell)) for cell in cells])  # Python also reads the digits of other scripts.


def _plain(column: Column) -> np.ndarray | None:
    """The quick way, for a column that Python reads as it is."""
    with suppress(ValueError):
        values = _floats(column.cells)
        dotted = [cell for cell in column.cells if "." in cell] if column.among_semicolons else []
        if dotted and all(map(_MAYBE_THOUSANDS.fullmatch, dotted)):
            notice(column.path, f"reading the point in {dotted[0]!r} as a decimal point, not as a thousands separator")
        return values
    return None


def _spelt(column: Column) -> tuple[np.ndarray, str | None]:
    """With decimal commas, thousands separators or units. Only the few shapes that the cells have are examined."""
    shapes, unit = each(_shape, column.cells), column.header.unit
    bare, endings, gaps = {}, set(), set()
    for shape in dict.fromkeys(shapes):
        if shape.lower() in MISSING:
            gaps.add(shape)
            continue
        bare[shape], own = _split_unit(shape)
        if not is_number(shape):
            raise column.error(shapes.index(shape), _UNLIKE)
        if own and unit not in (None, own):
            raise column.error(shapes.index(shape), f"is not in {unit}. Use one unit in a column")
        unit = unit or own
        endings.add(_normal(shape).removeprefix(bare[shape]))
    mark = _decimal_mark(column, shapes, bare)

    def simplify(text: str) -> str:
        text = _normal(text)
        for ending in sorted(endings, key=len, reverse=True):
            text = text.replace(ending, "")
        return _with_point(text, mark)

    cells = column.cells if not gaps else ["" if s in gaps else c for s, c in zip(shapes, column.cells, strict=True)]
    return _floats(each(simplify, cells)), unit


def _shape(text: str) -> str:
    """Every digit as 1, but for a leading 0, which no group of thousands has."""
    marked = ("\0" + text.replace("\1", "?")).replace("\0" + "0", "\0\1").replace("-0", "-\1").replace("+0", "+\1")
    return marked.replace("\u22120", "\u2212\1")[1:].translate(_ONES)


def _decimal_mark(column: Column, shapes: list[str], bare: dict[str, str]) -> str:
    """The one that fits the whole column. `bare` holds each shape without its unit."""
    misfits = {mark: next((s for s, text in bare.items() if not _fits(text, mark)), None) for mark in _SPELLINGS}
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
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _split_unit(cell: str) -> tuple[str, str | None]:
    text = _normal(cell)
    if not text[-1:].isdigit() and (parts := _WITH_UNIT.fullmatch(text)) and parts[2].lower() in UNITS:
        return parts[1], UNITS[parts[2].lower()]
    return text, None


def _fits(text: str, mark: str) -> bool:
    return bool(_SPELLINGS[mark].fullmatch(text))


def _with_point(text: str, mark: str) -> str:
    grouping = "," if mark == "." else "."
    return text.replace(grouping, "").replace(" ", "").replace("'", "").replace(mark, ".")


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
