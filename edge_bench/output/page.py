"""Self-contained HTML pages. All text is escaped."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2

from edge_env import Scenario
from edge_env.reading.files import write_atomically

_LONGEST_VALUE = 2000
"""Characters of a scenario key's value that are still shown whole."""
_CUT_VALUE = 200
"""Characters that are shown of a longer one."""


class Section(NamedTuple):
    """A heading and what stands below it. Each part but the title may be left out.

    Attributes:
        title: The heading.
        paragraphs: Plain text.
        png: A figure, as a PNG file's content.
        headers: The column headers of a table.
        rows: The table's cells.
        text_columns: How many of its first columns hold text. The others hold numbers, and are aligned right.
        code: Text to show as it is, such as a command.
        notes: Plain text that stands below the table.
    """

    title: str
    paragraphs: Sequence[str] = ()
    png: bytes = b""
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    text_columns: int = 1
    code: str = ""
    notes: Sequence[str] = ()


def shown_keys(scenario: Scenario) -> dict[str, object]:
    """List a scenario's settings for a reader.

    Args:
        scenario: The scenario.

    Returns:
        The value of each key that is not None. A very long one, such as a table of numbers, is cut short.
    """
    keys = scenario.model_dump(mode="json", exclude_none=True)
    for key, value in keys.items():
        if len(str(value)) > _LONGEST_VALUE:
            keys[key] = f"{str(value)[:_CUT_VALUE]}..."
    return keys


def origin(command: str, scenario: Scenario | None = None) -> Section:
    """Make the section that says how a page was made.

    Args:
        command: The command line that made it.
        scenario: What was played, if that is one scenario.

    Returns:
        A section with our version, the command, and the scenario's notices and keys.
    """
    paragraphs = [f"With edge-inference-env {version('edge-inference-env')}."]
    keys = {}
    if scenario is not None:
        paragraphs += scenario.notices
        keys = shown_keys(scenario)
    return Section(
        "How this was made",
        paragraphs,
        headers=("scenario key", "value"),
        rows=list(keys.items()),
        text_columns=2,
        code=command,
    )


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Write a page that needs no other file.

    Args:
        path: The HTML file. If another program holds it open, the page gets a new name in that folder.
        title: The page's heading.
        sections: What stands below that, in order.
    """
    templates = jinja2.Environment(loader=jinja2.PackageLoader("edge_bench.output"), autoescape=True, trim_blocks=True)
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = templates.get_template("page.html").render(title=title, sections=sections)
    write_atomically(path, page, or_beside=True)
