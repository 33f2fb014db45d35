"""The rows below a header: which are data, which are harmless, and where the table ends."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter

from edge_env.checks.errors import InputError, notice
from edge_env.reading.column import MISSING, as_text
from edge_env.reading.headers import UNITS
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import BATCH, Layout, Row, Rows

_VALUE = re.compile(r"\s*[-+\u2212]?[.,]?\d|.*\d:\d\d")
_RULE = re.compile(r"[-:=+|\s]*(---|===|:-|-:)[-:=+|\s]*")
_UNIT_OF_REQUESTS = re.compile(r"pcs|req/(s|sec|min|h)")
_TOTAL = re.compile(r"(grand |sub)?totals?|sum|mean|average|overall|e2e|end.to.end|gesamt|summe")


def read_body(
    path: Source, layout: Layout, header: list[str], places: list[int]
) -> tuple[Sequence[int], list[list[str]]]:
    """Each data row's line, and the cells of the columns at `places`."""
    lines, after_gap, has_ended = array("i"), False, False
    columns: list[list[str]] = [[] for _ in places]
    while not has_ended and (batch := list(islice(layout.rows, BATCH))):
        taken = _if_plain(batch, len(header), places, layout.is_spaced)
        if taken is None:
            sifted = list(_sift(path, layout, header, batch, lines[-1] if lines else 0, after_gap))
            after_gap, has_ended = is_empty(as_text(batch[-1][1])), None in sifted
            batch = list(filter(None, sifted))
            taken = [[cells[place] for _, cells in batch] for place in places]
        else:
            after_gap = False
        lines.extend(map(itemgetter(0), batch))
        for column, cells in zip(columns, taken, strict=True):
            column += cells
    return lines, columns


def _if_plain(batch: list[Row], width: int, places: list[int], is_spaced: bool) -> list[list[str]] | None:
    """The quick way: the wanted columns, if every row is plainly data."""
    rows = list(map(itemgetter(1), batch))
    if set(map(len, rows)) != {width} or (is_spaced and not all(map(all, rows))):
        return None
    taken = {place: as_text(list(map(itemgetter(place), rows))) for place in {0, *places}}
    full = (place for place, cells in taken.items() if _are_values(cells) and place in places)
    place = next(full, None)
    if place is None or (place and not _are_values(taken[0]) and any(map(is_total, set(taken[0])))):
        return None
    return [taken[place] for place in places]


def _are_values(cells: list[str]) -> bool:
    return (min(cells)[:1].isdigit() and max(cells) < ":") or all(map(_VALUE.match, cells))


def _sift(
    path: Source, layout: Layout, header: list[str], batch: list[Row], last: int, after_gap: bool
) -> Iterator[Row | None]:
    """The batch's data rows, and then None if the table ends in it. `last` is the line of the data row before."""
    rows, width = iter(batch), len(header)
    for line, raw in rows:
        cells = as_text(raw)
        if is_empty(cells):
            after_gap = True
            continue
        if is_words(cells):
            if filled(cells) == filled(header):  # logs joined end to end
                continue
            if last and _ends_table(cells, header, after_gap, chain(rows, layout.rows)):
                if layout.advice_at_end is not None:
                    unread = f"what follows from line {line} is not read"
                    notice(path, f"the table ends at line {last}; {unread}{layout.advice_at_end}")
                yield None
                return
            if last:  # Looking ahead has used rows up, and this one is wrong in any case.
                raise InputError(
                    f"{path}, line {line}: {filled(cells)[0]!r:.60} is no value. Correct or remove the row."
                )
        if layout.is_spaced and len(filled(cells)) != len(filled(header)):
            raise InputError(f"{path}, line {line}: its cells do not line up with the header. Separate them by commas.")
        if any(cells[width:]) and len(filled(cells)) == width:  # It fits without its stray empty cells.
            cells = filled(cells)
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: more cells than the header has. Quote any that hold {layout.delimiter!r}."
            )
        if is_total(cells[0]):
            raise InputError(f"{path}, line {line}: this looks like a row of totals, not data. Remove it.")
        if after_gap and last and len(filled(header)) == 1:  # In a single column, a gap looks like an empty row.
            notice(path, "the empty rows between its values are passed over")
        last, after_gap = line, False
        yield line, cells + [""] * (width - len(cells))


def _ends_table(cells: list[str], header: list[str], after_gap: bool, rows: Rows) -> bool:
    """Whether this row of words starts a footer or another table."""
    latest, width = cells, len(filled(header))
    for following in (as_text(raw) for _, raw in rows):
        if is_empty(following):
            continue
        if not is_words(following):
            has_own_header = len(filled(latest)) == len(filled(following))
            return has_own_header and (after_gap or latest is not cells or len(filled(following)) != width)
        latest = following
    is_prose = len(filled(cells)) == 1 and not re.fullmatch(r"\S*\w\S*|", cells[0])
    return after_gap or (is_prose and width > 1)


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def is_empty(cells: list[str]) -> bool:
    text = " ".join(cells)
    return not text.strip() or bool(_RULE.fullmatch(text))


def is_words(cells: list[str]) -> bool:
    return not any(_VALUE.match(cell) or cell.lower() in MISSING for cell in cells if cell)


def is_value(cell: str) -> bool:
    return bool(_VALUE.match(cell))


def is_units(cells: list[str]) -> bool:
    parts = [cell.strip("[]() ").lower().replace("µ", "u") for cell in filled(cells)]
    has_a_unit = any(part in UNITS or _UNIT_OF_REQUESTS.fullmatch(part) for part in parts)
    return has_a_unit and not any(map(_VALUE.match, parts)) and all(len(part) < 13 for part in parts)


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.strip(" :").lower()))
