"""Self-contained HTML pages. All text is escaped."""

import base64
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2

from edge_env import Scenario
from edge_env.reading.files import write_atomically


class Section(NamedTuple):
    title: str
    paragraphs: Sequence[str] = ()
    png: bytes = b""
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    text_columns: int = 1
    """The columns after these hold numbers."""
    code: str = ""


def shown_keys(scenario: Scenario) -> dict[str, object]:
    """Those that are set. A table that was given whole is cut short."""
    keys = scenario.model_dump(mode="json", exclude_none=True)
    return {key: value if len(str(value)) <= 2000 else f"{value!s:.200}..." for key, value in keys.items()}


def origin(command: str, scenario: Scenario | None = None) -> Section:
    """The section that says how a page was made."""
    keys = shown_keys(scenario) if scenario else {}
    made = [f"With edge-inference-env {version('edge-inference-env')}."]
    made += scenario.notices if scenario else ()
    return Section("How this was made", made, b"", ("scenario key", "value"), list(keys.items()), 2, command)


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("edge_bench.output"), autoescape=True, trim_blocks=True)
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    write_atomically(path, templates.get_template("page.html").render(title=title, sections=sections), or_beside=True)
