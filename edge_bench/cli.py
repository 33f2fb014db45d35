"""The entry point that installed `edge-bench` scripts name: it starts a command, and decides how it ends."""

import importlib
import shlex
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from edge_bench import name_clashes
from edge_bench.commands.parser import MISTAKE, build_parser
from edge_bench.output.encoding import never_fail_to_print

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    never_fail_to_print()
    arguments = build_parser().parse_args(argv)
    arguments.command_line = shlex.join(["edge-bench", *(sys.argv[1:] if argv is None else argv)])
    if clash := _name_clash():
        return _fail(clash)
    try:
        from edge_env import InputError

        try:
            with name_clashes.ours(), warnings.catch_warnings():
                warnings.showwarning = partial(_notice, set())
                return importlib.import_module(f"edge_bench.commands.{arguments.command}").main(arguments) or 0
        except (InputError, OSError) as error:
            return _fail(str(error))
    except KeyboardInterrupt:
        print("edge-bench: interrupted.", file=sys.stderr)
        return INTERRUPTED


def _fail(message: str) -> int:
    print(f"edge-bench: error: {message}", file=sys.stderr)
    return MISTAKE


def _notice(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(f"edge-bench: notice: {message}", file=sys.stderr)


def _name_clash() -> str | None:
    """Other distributions also ship `agents` and `baselines`. Ours name this one in their first line."""
    for package in name_clashes.SHARED:
        path = name_clashes.OUR_FOLDER / package / "__init__.py"
        if not path.is_file() or b"of edge-inference-env" not in path.read_bytes()[:120]:
            return (
                f"the package name {package!r} clashes with another project's, which has replaced {path}. "
                "Install edge-inference-env in a virtual environment of its own."
            )
    return None
