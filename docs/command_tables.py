"""A hook for MkDocs, which writes the reference of the commands from the parser's own help.

In a page, the line `<!-- commands -->` becomes a table of the commands, and then a section for each with its arguments.
"""

import re
from argparse import Action, ArgumentParser, HelpFormatter
from typing import Any

from edge_bench.commands.parser import build_parser

_MARKER = "<!-- commands -->"
_FLAG = re.compile(r"(?<![\w`-])--[a-z][a-z-]*")


def on_page_markdown(markdown: str, **_: Any) -> str:
    if _MARKER not in markdown:
        return markdown
    commands = command_parsers()
    sections = [_section(name, parser) for name, parser in commands.items()]
    return markdown.replace(_MARKER, "\n\n".join([_overview(commands), *sections]))


def command_parsers() -> dict[str, ArgumentParser]:
    """Return each command's parser, by name. argparse has no public way to list a parser's arguments."""
    (choice_of_command,) = [action for action in build_parser()._actions if action.dest == "command"]
    return dict(choice_of_command.choices)


def _overview(commands: dict[str, ArgumentParser]) -> str:
    lines = ["| command | what it does |", "|---|---|"]
    for name, parser in commands.items():
        lines.append(f"| [`{name}`](#{name}) | {_as_markdown(parser.description)} |")
    return "\n".join(lines)


def _section(name: str, parser: ArgumentParser) -> str:
    arguments = [action for action in parser._actions if action.dest != "help"]
    shortest_call = [parser.prog, *(_spelling(action) for action in arguments if action.required)]
    paragraphs = [f"## {name}", _as_markdown(parser.description), f"```text\n{' '.join(shortest_call)}\n```"]
    for action in arguments:
        paragraphs.append(f"`{_spelling(action)}`\n:   {_as_markdown(action.help)}")
    return "\n\n".join(paragraphs)


def _spelling(action: Action) -> str:
    """An argument as `--help` spells it, such as `--seeds N`."""
    return HelpFormatter("edge-bench")._format_action_invocation(action)


def _as_markdown(help_text: str) -> str:
    """A help text with its flags set as code, and with no star taken for emphasis."""
    return _FLAG.sub(r"`\g<0>`", help_text).replace("*", r"\*")
