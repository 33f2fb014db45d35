"""Output for people at a terminal. Results go to stdout and progress to stderr; no text is read as markup."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from rich import box, progress
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_ENDLESS = 1_000_000
"""A width at which no table is cut or folded."""
_GAP = 2
"""The spaces between two columns."""
_TEXT_WIDTH = 20
"""The room that a column of longer texts keeps on a narrow terminal. They fold within it."""


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000  # A file or a pipe gets whole lines.
    return console


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table to stdout, folded to the terminal's width. Numbers that do not fit go on in a table below.

    Args:
        headers: One for each column. A header may have several lines.
        rows: The cells.
        text_columns: How many of the first columns hold text. The others hold numbers, and are aligned right.
    """
    console = _console()
    cells = [headers, *rows]
    for number, columns in enumerate(_columns_that_fit(cells, text_columns, console.width)):
        if number:
            console.print()
        shown_headers, *shown_rows = ([row[column] for column in columns] for row in cells)
        console.print(_table(shown_headers, shown_rows, text_columns))


def _columns_that_fit(cells: list[Sequence[str]], text_columns: int, width: int) -> list[list[int]]:
    """Share the columns out among as few tables as fit the width. Each table starts with the columns of text."""
    widths = [max(map(cell_len, "\n".join(column).split("\n"))) for column in zip(*cells, strict=True)]
    room = width - sum(min(text_width, _TEXT_WIDTH) + _GAP for text_width in widths[:text_columns])
    tables = [list(range(text_columns))]
    used = 0
    for column in range(text_columns, len(widths)):
        if used and used + widths[column] > room:
            tables.append(list(range(text_columns)))
            used = 0
        tables[-1].append(column)
        used += widths[column] + _GAP
    return tables


def table_text(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay a table out as a string, as wide as it needs to be.

    Args:
        headers: One for each column. The first column holds text, and the others numbers.
        rows: The cells.

    Returns:
        The table's lines.
    """
    text = io.StringIO()
    console = Console(file=text, width=_ENDLESS, color_system=None, force_jupyter=False)
    console.print(_table(headers, rows, text_columns=1))
    return text.getvalue()


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> Table:
    """Build a table. Every header and cell is a `Text`, in which rich looks for no markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers[:text_columns]:
        table.add_column(Text(header), justify="left", overflow="fold")
    for header in headers[text_columns:]:
        table.add_column(Text(header), justify="right", overflow="fold", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    return table


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Show a line that says what is running, and remove it afterwards. A log file gets nothing.

    Yields:
        A function that sets the line's text.
    """
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    with console.status("starting") as line:
        yield lambda text: line.update(Text(text))


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Show a bar with the time left. A log file gets a line for each tenth of the way instead.

    Args:
        total: How many steps there are.

    Yields:
        A function that takes the number of steps done, and a text to show beside the bar.
    """
    console = _console(stderr=True)
    columns = (
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    label = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, label, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=total)
        tenths_logged = 0

        def update(done: int, text: str) -> None:
            nonlocal tenths_logged
            bar.update(task, completed=done, description=text)
            if console.is_terminal:
                return
            tenths = min(10 * done // total, 10)
            if tenths > tenths_logged:
                tenths_logged = tenths
                console.print(_log_line(10 * tenths, text, seconds_left=bar.tasks[0].time_remaining))

        yield update


def _log_line(percent: int, text: str, seconds_left: float | None) -> str:
    line = f"{percent:3}%  {text}"
    if seconds_left:
        line += f"  ({timedelta(seconds=seconds_left)} left)"
    return line
