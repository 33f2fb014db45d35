"""The entry point of `edge-bench`: it runs a command, and turns its errors into a message and an exit status."""

import importlib
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

from edge_bench.commands.parser import MISTAKE, build_parser
from edge_bench.output.encoding import never_fail_to_print

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells give it."""
_FIRST_LINE_BYTES = 120
"""A package is ours if this many first bytes of its `__init__.py` name the project."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one `edge-bench` command.

    Args:
        argv: The words after `edge-bench`; by default those that this process was started with.

    Returns:
        The exit status: 0 for success, 1 if cells of a sweep failed, 2 for a user's mistake, and 130 after Ctrl-C.
    """
    if argv is None:
        argv = sys.argv[1:]
    never_fail_to_print()
    arguments = build_parser().parse_args(argv)
    # Reports quote the command. Whoever copies it from there must decide for themselves whom to trust.
    arguments.command_line = shlex.join(["edge-bench", *(word for word in argv if word != "--trust")])
    try:
        if clash := _name_clash():
            return _fail(clash)
        return _run(arguments)
    except KeyboardInterrupt:
        print("edge-bench: interrupted.", file=sys.stderr)
        return INTERRUPTED


def _run(arguments: Namespace) -> int:
    """Import the command's module and run it, with its warnings and a user's mistakes shown as single lines."""
    from edge_env import InputError  # Slow to import, and `--help` does without.
    from edge_env.own_code import name_clashes

    try:
        with name_clashes.ours(), warnings.catch_warnings():
            warnings.showwarning = partial(_notice, set())
            command = importlib.import_module(f"edge_bench.commands.{arguments.command}")
            return command.main(arguments) or 0
    except (InputError, OSError) as error:
        return _fail(str(error))


def _fail(message: str) -> int:
    print(f"edge-bench: error: {message}", file=sys.stderr)
    return MISTAKE


def _notice(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning as one line, unless it is among those `shown` already."""
    if str(message) not in shown:
        shown.add(str(message))
        print(f"edge-bench: notice: {message}", file=sys.stderr)


def _name_clash() -> str | None:
    """Return an error's message if another distribution's `agents` or `baselines` has replaced ours; else None."""
    from edge_env.own_code import name_clashes

    for package in name_clashes.SHARED:
        path = name_clashes.OUR_FOLDER / package / "__init__.py"
        if not path.is_file() or b"of edge-inference-env" not in path.read_bytes()[:_FIRST_LINE_BYTES]:
            return (
                f"the package name {package!r} clashes with another project's, which has replaced {path}. "
                "Install edge-inference-env in a virtual environment of its own."
            )
    return None
