"""Find the table in a file, below any titles and above any other tables, and take the wanted columns from it."""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from edge_env.errors import InputError
from edge_env.reading.headers import UNITS, Found, Header
from edge_env.reading.rows import Layout, Rows, layouts

MISSING = frozenset(("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "\u2013", "\u2014"))
_TITLE_LINES = 200
_VALUE = re.compile(r"\s*[-+\u2212]?[.,]?\d|.*\d:\d\d")
_RULE = re.compile(r"[-:=+|\s]*(---|===)[-:=+|\s]*")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
_TOTALS = frozenset(("total", "totals", "sum", "mean", "average"))
Pick = Callable[[Sequence[Header]], Found | None]


class Column(NamedTuple):
    path: Path
    header: Header
    delimiter: str
    cells: list[str]
    lines: list[int]
    among_decimal_commas: bool
    """Whether this or a neighbouring column has them."""

    def error(self, row: int, cause: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.lines[row]}: {self.cells[row]!r:.60} in {self.header.text!r} {cause}."
        )


class NoTableError(InputError):
    """The file has no header with the wanted columns."""


class _Start(NamedTuple):
    header: list[str]
    found: Found
    layout: Layout


def notice(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}.", stacklevel=2)


def read_table(path: Path, pick: Pick, wanted: str) -> dict[str, Column]:
    """By role, the columns that `pick` finds in a header. Every row is read, refused, or named in a notice."""
    starts = [start for layout in layouts(path) if (start := _find_start(layout, pick))]
    if not starts:
        raise NoTableError(f"{path}: found no header with {wanted}.")
    if len(starts) > 1 and not starts[0].layout.delimiter:
        notice(path, "several sheets have such a table, and only the first is read")
        del starts[1:]
    # Spaces also stand inside headers, so they come last. Otherwise the delimiter that finds the most wins.
    header, found, layout = max(starts, key=lambda s: (s.layout.delimiter != " ", len(s.found), len(s.header)))

    first = next(layout.rows, None)
    if first and _is_units(first[1]):
        units = [Header.of(cell).unit for cell in first[1]] + [None] * len(header)
        found = {role: (place, h._replace(unit=h.unit or units[place])) for role, (place, h) in found.items()}
    elif first:
        layout = layout._replace(rows=chain([first], layout.rows))
    lines, cells_of = _read_rows(path, layout, header, [place for place, _ in found.values()])
    if not lines:
        raise InputError(f"{path} holds no rows below its header.")
    commas = layout.delimiter in (";", "\t") and any(_DECIMAL_COMMA.fullmatch(c) for cs in cells_of for c in cs[:1000])
    delimiter = layout.delimiter if len(header) > 1 or not layout.delimiter else ","
    return {
        role: Column(path, h, delimiter, cells, lines, commas)
        for (role, (_, h)), cells in zip(found.items(), cells_of, strict=True)
    }


def _read_rows(path: Path, layout: Layout, header: list[str], places: list[int]) -> tuple[list[int], list[list[str]]]:
    """Each row's line, and the cells of the columns at `places`."""
    lines: list[int] = []
    cells_of: list[list[str]] = [[] for _ in places]
    adders = [(place, cells.append) for place, cells in zip(places, cells_of, strict=True)]
    width, key, after_gap = len(header), places[0], False
    for line, cells in layout.rows:
        is_plain = len(cells) == width and cells[key].lstrip("-")[:1].isdigit()
        if not is_plain or (key and cells[0].lower().strip(" :") in _TOTALS):
            if _is_empty(cells):
                after_gap = True
                continue
            if _is_words(cells):
                if _trimmed(cells) == _trimmed(header):  # logs joined end to end
                    continue
                if lines and _ends_table(cells, header, after_gap, layout.rows):
                    notice(path, f"the table ends at line {lines[-1]}; what follows from line {line} is not read")
                    break
                if lines:  # Looking ahead has used rows up, and this one is wrong in any case.
                    raise InputError(
                        f"{path}, line {line}: {_trimmed(cells)[0]!r:.60} is no value. Correct or remove the row."
                    )
            _check_row(path, line, cells, width, layout.delimiter)
            cells = cells + [""] * (width - len(cells))
        after_gap = False
        lines.append(line)
        for place, add in adders:
            add(cells[place].strip())
    return lines, cells_of


def _find_start(layout: Layout, pick: Pick) -> _Start | None:
    """The last line that could be the header, before the first values that follow one."""
    start = None
    try:
        for line, cells in islice(layout.rows, _TITLE_LINES):
            if _is_empty(cells):
                continue
            if _may_be_header(cells, follows_one=start is not None) and (found := pick(list(map(Header.of, cells)))):
                start = _Start(cells, found, layout)
            elif start:
                return start._replace(layout=Layout(layout.delimiter, chain([(line, cells)], layout.rows)))
    except InputError:
        if start or not layout.delimiter:  # Otherwise it may only be the wrong delimiter.
            raise
    return start


def _may_be_header(cells: list[str], follows_one: bool) -> bool:
    """Not a row of data that holds a word such as "time", nor a title such as `Date,2024-01-31`."""
    if follows_one:
        return _is_words(cells) and not _is_units(cells)
    return _is_words(cells) or len(_trimmed(cells)) > 2


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _is_empty(cells: list[str]) -> bool:
    text = "".join(cells).strip()
    return not text or bool(_RULE.fullmatch(text))


def _is_units(cells: list[str]) -> bool:
    parts = [cell.strip("[]() ").lower().replace("µ", "u") for cell in _trimmed(cells)]
    return (
        any(part in UNITS for part in parts) and not any(map(_VALUE.match, parts)) and all(len(p) < 13 for p in parts)
    )


def _is_words(cells: list[str]) -> bool:
    return not any(_VALUE.match(cell) or cell.lower() in MISSING for cell in _trimmed(cells))


def _ends_table(cells: list[str], header: list[str], after_gap: bool, rows: Rows) -> bool:
    """Whether this row of words starts a footer or another table."""
    words, width = [cells], len(_trimmed(header))
    for _, following in rows:
        if _is_empty(following):
            continue
        if not _is_words(following):
            has_own_header = len(_trimmed(words[-1])) == len(_trimmed(following))
            return has_own_header and (after_gap or len(words) > 1 or len(_trimmed(following)) != width)
        words.append(following)
    is_prose = len(_trimmed(cells)) == 1 and not re.fullmatch(r"\S*\w\S*|", cells[0].strip())
    return after_gap or (is_prose and width > 1)


def _check_row(path: Path, line: int, cells: list[str], width: int, delimiter: str) -> None:
    if _trimmed(cells[width:]):
        raise InputError(f"{path}, line {line}: more cells than the header has. Quote any that hold {delimiter!r}.")
    if cells[0].strip(" :").lower() in _TOTALS:
        raise InputError(f"{path}, line {line}: this looks like a row of totals, not data. Remove it.")
