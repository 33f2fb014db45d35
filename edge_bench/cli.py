"""The `edge-bench` command: its arguments, and how it ends. Each command's work is in `edge_bench.commands`."""

import argparse
import importlib
import importlib.util
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

MISTAKE, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISTAKE, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="edge-bench", description="Train and compare schedulers of AI inference at the edge.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    evaluate = command("evaluate", "Compare schedulers on the same worlds.")
    _add_scenario(evaluate, "epochs of arrivals in each world (default: 2000, or one pass of the trace)")
    evaluate.add_argument(
        "--policy",
        action="append",
        help="a built-in name with options (static-batch,size=8), a run's folder, or module:callable; repeatable",
    )
    evaluate.add_argument("--seeds", type=int, default=8, metavar="N", help="use the worlds 0..N-1 (default: 8)")
    evaluate.add_argument("--json", type=Path, metavar="FILE", help="also write the results as JSON")
    evaluate.add_argument("--csv", type=Path, metavar="FILE", help="also write a row for each policy as CSV")
    evaluate.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page with figures")

    train = command("train", "Train a scheduler.")
    _add_scenario(train, "epochs in each training episode (default: 200)")
    train.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (default: a new one under runs/)")
    train.add_argument("--resume", action="store_true", help="go on from the last checkpoint in --out")
    train.add_argument("--steps", metavar="N", help="environment steps (default: 1000000)")
    train.add_argument("--seed", metavar="N", help="of the weights and the training worlds (default: 0)")
    train.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="any other training setting; repeatable"
    )

    paper = command("paper", "Redraw the paper's six experiments, and test its claims.")
    paper.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the figures, numbers and page")
    paper.add_argument("--quick", action="store_true", help="fewer and shorter worlds, so wider intervals")

    animate = command("animate", "Draw a scheduler at work, as a GIF.")
    _add_scenario(animate, "epochs to draw (default: 24)")
    animate.add_argument("--policy", default="tree-search", help="as for evaluate (default: tree-search)")
    animate.add_argument("--out", type=Path, required=True, metavar="FILE.gif")

    command("list", "Show the built-in scenarios, profiles and schedulers.")
    return parser


def _add_scenario(parser: argparse.ArgumentParser, epochs_help: str) -> None:
    parser.add_argument("--scenario", metavar="NAME|FILE", help="a preset or a TOML file (default: paper)")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key; repeatable"
    )
    parser.add_argument("--epochs", dest="set", action="append", type="epochs={}".format, metavar="N", help=epochs_help)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    arguments.command_line = shlex.join(["edge-bench", *(sys.argv[1:] if argv is None else argv)])
    if clash := _name_clash():
        return _fail(clash)
    try:
        from edge_env import InputError

        try:
            with warnings.catch_warnings():
                warnings.showwarning = _notice
                return importlib.import_module(f"edge_bench.commands.{arguments.command}").main(arguments) or 0
        except (InputError, OSError) as error:
            return _fail(str(error))
    except KeyboardInterrupt:
        print("edge-bench: interrupted.", file=sys.stderr)
        return INTERRUPTED


def _fail(message: str) -> int:
    print(f"edge-bench: error: {message}", file=sys.stderr)
    return MISTAKE


def _notice(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"edge-bench: notice: {message}", file=sys.stderr)


def _name_clash() -> str | None:
    """Other projects also ship `agents` and `baselines`. Ours name the distribution in their first line."""
    for package in ("agents", "baselines"):
        spec = importlib.util.find_spec(package)
        origin = spec.origin if spec else None
        if origin is None or b"of edge-inference-env" not in Path(origin).read_bytes()[:120]:
            return (
                f"the package name {package!r} clashes with another project's ({origin or 'a folder of that name'}). "
                "Rename that one, or install edge-inference-env in a virtual environment of its own."
            )
    return None
