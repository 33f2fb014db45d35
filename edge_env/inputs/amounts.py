"""The numbers in a column of counts or rates, and the time that a rate refers to."""

import re

import numpy as np

from edge_env.checks.errors import notice
from edge_env.reading.column import MISSING, Column
from edge_env.reading.headers import Header
from edge_env.reading.values import is_number, numbers, require

_SECONDS_IN = {
    **dict.fromkeys(("ms", "millisecond"), 1e-3),
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("m", "min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86_400.0),
}
_ABBREVIATED = re.compile(r"\b(?:avg|mean|max|min)?(?:req|[rqt])p([smh])(?:avg|mean|max|min)?\b")
"""As in rps or avgqpm. The group is the unit of time."""
_SPELT_OUT = re.compile(rf"(?:\b|reqs?|requests?|queries)per ?(\d+)? ?({'|'.join(_SECONDS_IN)})s?\b")
"""As in "requests per 5 min". The groups are the number and the unit."""
_FORMATTED = re.compile(
    r"(?P<number>.*\d)\s*(?P<prefix>k|K|M|Mil|m(?=req|ops))?\s*"
    r"(?P<unit>(?:reqs?|requests?|ops|c|calls|queries) ?/ ?(?:s|sec|m|min|h)|(?i:(?:req|r|q)p[sm]))?"
)
"""As a dashboard shows a number: 1.2K req/s."""
_PREFIXES = {None: 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "m": 1e-3}


def seconds_per(header: Header) -> float | None:
    """Find the unit of time of a rate's header, in seconds: 60 for `rpm_avg` or `requests/min`. None if it has none."""
    phrase = header.phrase
    if spelt := _SPELT_OUT.search(phrase):
        return int(spelt[1] or 1) * _SECONDS_IN[spelt[2]] or None
    if abbreviated := _ABBREVIATED.search(phrase):
        return _SECONDS_IN[abbreviated[1]]
    return None


def _sample(column: Column) -> list[str]:
    """Take enough of a column's cells to judge it by, without its gaps."""
    return [cell for cell in column.cells[:1000] if cell.lower() not in MISSING]


def is_numeric(column: Column) -> bool:
    """Whether a column's cells are numbers, plain or as a dashboard shows them."""
    cells = _sample(column)
    return bool(cells) and all(is_number(cell) or _formatted(cell) for cell in cells)


def starts_with_numbers(column: Column) -> bool:
    """Whether most of a column's cells begin with a digit, whatever follows."""
    cells = _sample(column)
    return 2 * sum(cell[0].isdigit() for cell in cells) > len(cells)


def has_rates_in_cells(column: Column) -> bool:
    """Whether a column has cells such as `10 req/s`."""
    return any(parts and parts["unit"] for parts in map(_formatted, _sample(column)))


def _formatted(cell: str) -> re.Match[str] | None:
    """Split a cell such as `1.2K req/s` into its number, prefix and unit. A plain number gives None."""
    parts = _FORMATTED.fullmatch(cell)
    if parts and (parts["prefix"] or parts["unit"]) and is_number(parts["number"]):
        return parts
    return None


def read_amounts(column: Column, role: str) -> np.ndarray:
    """Read a column that says how many requests came.

    Args:
        column: Its cells may be plain numbers, or as a dashboard shows them.
        role: Whether it is a "count", a "rate" or a "total".

    Returns:
        Its numbers, with NaN in its gaps. A cell with its own unit, such as `60 req/min`, is converted to per second.
    """
    if role != "rate":
        column = _without_thousands_separators(column)
    factors = np.ones(len(column.cells))
    bare = list(column.cells)
    for row, cell in enumerate(column.cells):
        if not cell[-1:].isalpha() or not (parts := _formatted(cell)):
            continue
        bare[row] = parts["number"]
        factors[row] = _PREFIXES[parts["prefix"]]
        if parts["unit"]:
            factors[row] /= seconds_per(Header.of(parts["unit"])) or 1
    values, _ = numbers(column._replace(cells=bare), gaps=True)
    require(column, ~(values < 0), "is negative. Correct or remove the row")
    return values * factors


def _without_thousands_separators(column: Column) -> Column:
    """Read 1,200 as 1200, or 1.200 in a table with semicolons. That is safe only since counts are whole."""
    separator = ","
    if column.among_semicolons or column.among_decimal_commas:
        separator = "."
    marked = [cell for cell in column.cells if "," in cell or "." in cell]
    in_thousands = re.compile(rf"[1-9]\d{{0,2}}([{separator}]\d{{3}})+")
    if not marked or not all(map(in_thousands.fullmatch, marked)):
        return column
    if len(marked) == len(column.cells) and all(cell[-4:] == f"{separator}000" for cell in marked):
        return column  # These may be whole numbers with three decimals.
    notice(column.path, f"reading {marked[0]!r} as {marked[0].replace(separator, '')}, since it counts requests")
    return column._replace(cells=[cell.replace(separator, "") for cell in column.cells])
