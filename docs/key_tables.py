"""A hook for MkDocs, which writes the tables of scenario keys from the keys' own declarations.

In a page, the line `<!-- keys -->` becomes a heading and a table for each group of keys, and `<!-- keys: Network -->`
becomes the table of that one group.
"""

import re
from typing import Any

from edge_env import Scenario
from edge_env.scenarios.described import KeyRow, key_rows

_MARKER = re.compile(r"^<!-- keys(?:: (?P<group>.+))? -->$", re.MULTILINE)
_HEADER = "| key | meaning |\n|---|---|"  # More columns do not fit a phone.


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _MARKER.sub(_tables_for, markdown)


def _tables_for(marker: re.Match[str]) -> str:
    groups: dict[str, list[KeyRow]] = {}
    for row in key_rows(Scenario):
        groups.setdefault(row.group, []).append(row)
    if marker["group"]:
        return _table(groups[marker["group"]])
    return "\n\n".join(f"### {group}\n\n{_table(rows)}" for group, rows in groups.items())


def _table(rows: list[KeyRow]) -> str:
    lines = [_HEADER]
    for row in rows:
        name = f"`{row.name}`"
        if row.see:
            name = f"[{name}]({row.see})"
        facts = []
        if row.unit:
            facts.append(f"*Unit:* {row.unit}.")
        if row.default:
            facts.append(f"*Default:* {row.default}")
        if row.origin:
            facts.append(f"({row.origin})")
        lines.append(f"| {name} | {row.description}<br>{' '.join(facts)} |")
    return "\n".join(lines)
