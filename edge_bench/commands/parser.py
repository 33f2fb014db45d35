"""Every command's arguments. It imports nothing slow, so that `--help` is quick."""

from argparse import ArgumentParser
from pathlib import Path
from typing import NoReturn

MISTAKE = 2
"""The exit status after a user's mistake."""
_EPOCHS_OF_A_WORLD = "for how many epochs tasks arrive in each world (default: 2000, or one pass of the trace)"
_KINDS_OF_POLICY = (
    "a built-in name with any options (static-batch,size=8), a training run's folder, module:callable, "
    "path/to/file.py:callable, or a Stable-Baselines3 file (FILE.zip,trust=true,normalize=FILE)"
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """End with one line, where argparse would print the whole usage."""
        self.exit(MISTAKE, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def build_parser() -> ArgumentParser:
    """Make the parser of `edge-bench`. What it parses has the command's name as `command`, and that command's flags."""
    parser = _Parser(prog="edge-bench", description="Train and compare schedulers of AI inference at the edge.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _evaluate(command("evaluate", "Compare schedulers on the same worlds."))
    _train(command("train", "Train a scheduler."))
    _export(command("export", "Write a trained network as ONNX, for any length of queue."))
    _suite(command("suite", "The standard test: a row for each of its scenarios, and one score."))
    _paper(command("paper", "Redraw the paper's six experiments, and test its claims."))
    _sweep(command("sweep", "Run a grid of scenario values, schedulers and seeds. Run it again to finish it."))
    _plan(command("plan", "Find the highest load that a deployment holds, and what limits it."))
    _inspect(command("inspect", "Say what is understood of a profile, a request log, a channel log or a scenario."))
    _profile(command("profile", "Measure a PyTorch model, and write its latency profile."))
    _animate(command("animate", "Draw a scheduler at work, as a GIF."))
    command("compile", "Compile everything now, so that no later run waits for it: for images and clusters.")
    _list(command("list", "Show the built-in scenarios, profiles and schedulers, or the scenario keys."))
    return parser


def _evaluate(parser: ArgumentParser) -> None:
    _add_scenario(parser, _EPOCHS_OF_A_WORLD)
    _add_policies(parser)
    _add_runs(parser)
    parser.add_argument(
        "--reference",
        default="tree-search",
        metavar="POLICY",
        help="pair the differences with this policy, or with this group of --runs (default: tree-search)",
    )
    _add_repeatable(parser, "--metric", "NAME=MODULE:FUNCTION", "add a column: a function from an Outcome to a number")
    parser.add_argument("--seeds", type=int, default=8, metavar="N", help="play the worlds 0..N-1 (default: 8)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results as JSON")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write a row for each policy as CSV")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page with figures")
    _add_table_files(parser)


def _train(parser: ArgumentParser) -> None:
    """Add the flags of `train`. Their values stay text here, for `TrainingSettings` to check as it does a file's."""
    _add_scenario(parser, "how many epochs each training episode lasts (default: 200)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (default: a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="go on from the last checkpoint in --out")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML file of settings; flags win over it")
    parser.add_argument(
        "--algo", type=str.lower, metavar="NAME", help="the algorithm: ppo (default), sac or maskable-ppo"
    )
    parser.add_argument("--device", metavar="NAME", help="the torch device to train on (default: cpu)")
    parser.add_argument("--imitate", metavar="POLICY", help="start by imitating tree-search, best-shelf or index")
    _add_repeatable(parser, "--range", "KEY=LOW,HIGH", "train on values of a scenario key drawn from this range")
    parser.add_argument("--holdout", metavar="FRACTION", help="keep this last part of the trace back for evaluation")
    parser.add_argument("--steps", metavar="N", help="how many environment steps to take (default for ppo: 500000)")
    parser.add_argument("--seed", metavar="N", help="the seed of the weights and the training worlds (default: 0)")
    _add_repeatable(parser, "--option", "KEY=VALUE", "change any other training setting")


def _export(parser: ArgumentParser) -> None:
    parser.add_argument(
        "weights",
        metavar="NAME|DIR",
        help="the network: a preset's name or `general` for a shipped one, or a training run's folder",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.onnx", help="the ONNX file to write")


def _suite(parser: ArgumentParser) -> None:
    _add_policies(parser)
    _add_runs(parser)
    parser.add_argument(
        "--reference", metavar="POLICY", help="give each lead over this policy (default: packed-index, if it plays)"
    )
    parser.add_argument("--quick", action="store_true", help="play a few short worlds of each scenario: gives no score")
    parser.add_argument(
        "--part", metavar="NAME", help="play only presets, unseen, one-route, networks or one scenario: gives no score"
    )
    parser.add_argument("--version", default="v0", help="which version of the suite to play (default: v0)")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write suite.csv here, and keep finished work to resume or reuse"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results as JSON")
    _add_table_files(parser)
    _add_workers(parser)


def _paper(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the figures, the numbers and the page"
    )
    parser.add_argument("--quick", action="store_true", help="play fewer and shorter worlds, for wider intervals")
    _add_workers(parser)


def _sweep(parser: ArgumentParser) -> None:
    _add_scenario(parser, _EPOCHS_OF_A_WORLD)
    _add_repeatable(
        parser, "--vary", "KEY=A,B,C", "try each of these values of a scenario key, or of `scenario` itself"
    )
    _add_policies(parser, more="; train,steps=N,seed=N trains one at each point")
    parser.add_argument("--seeds", type=int, metavar="N", help="play the worlds 0..N-1 at each point (default: 8)")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML file of the sweep; flags win over it")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the results, the report and finished work",
    )
    _add_workers(parser)


def _plan(parser: ArgumentParser) -> None:
    _add_scenario(
        parser,
        "for how many epochs tasks arrive in each world "
        "(default: enough for 6,000 tasks, 40 deadlines and 20 bursts, or one pass of the trace)",
    )
    _add_policies(parser)
    parser.add_argument("--target", type=float, default=0.99, help="the share of tasks to complete (default: 0.99)")
    parser.add_argument("--seeds", type=int, default=6, metavar="N", help="play the worlds 0..N-1 (default: 6)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the answers as JSON")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep finished work here, to resume or reuse")
    _add_workers(parser)


def _inspect(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table, a scenario's TOML file, a preset's or built-in profile's name, or a sweep's folder",
    )
    parser.add_argument(
        "--unit", choices=("s", "ms", "us", "ns"), help="the unit of the times or latencies, if the header has none"
    )
    _add_repeatable(parser, "--set", "KEY=VALUE", "say how to read the file, as in trace_columns.time=NAME")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw the table, as PNG, PDF or SVG")


def _profile(parser: ArgumentParser) -> None:
    """Add the flags of `profile`. Those of the scenario are for `--check`."""
    parser.add_argument(
        "model",
        metavar="MODULE:FUNCTION",
        help="a function that returns (blocks, example input), such as edge_bench.deployment.resnet:three_exits",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("profile.csv"),
        metavar="FILE",
        help="the profile to write, which must not exist yet (default: profile.csv)",
    )
    parser.add_argument("--device", default="cpu", metavar="NAME", help="the torch device to measure (default: cpu)")
    parser.add_argument(
        "--batch-sizes",
        type=whole_numbers,
        default=[1, 2, 4, 8, 16],
        metavar="A,B,C",
        help="the batch sizes to measure; 1 is always among them (default: 1,2,4,8,16)",
    )
    parser.add_argument(
        "--repeats", type=int, default=7, metavar="N", help="how many runs to take the median of (default: 7)"
    )
    parser.add_argument("--check", action="store_true", help="then test the profile on scheduled batches")
    _add_scenario(parser, "how many epochs --check runs (default: 20)")


def _animate(parser: ArgumentParser) -> None:
    _add_scenario(parser, "how many epochs to draw (default: 24)")
    parser.add_argument(
        "--policy", default="tree-search", help=f"the scheduler to draw: {_KINDS_OF_POLICY} (default: tree-search)"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.gif", help="the GIF file to write")


def _list(parser: ArgumentParser) -> None:
    parser.add_argument("what", nargs="?", choices=["keys"], help="show each key that --set takes instead")


def _add_scenario(parser: ArgumentParser, epochs_help: str) -> None:
    """Add `--scenario`, `--set`, `--trust` and `--epochs N`, which is short for `--set epochs=N`."""
    parser.add_argument("--scenario", metavar="NAME|FILE", help="a preset's name or a TOML file (default: paper)")
    _add_repeatable(parser, "--set", "KEY=VALUE", "change a scenario key, of those in `edge-bench list keys`")
    parser.add_argument("--epochs", dest="set", action="append", type="epochs={}".format, metavar="N", help=epochs_help)
    parser.add_argument(
        "--trust", action="store_true", help="run the world function that a file names; it can be any code"
    )


def _add_policies(parser: ArgumentParser, more: str = "") -> None:
    parser.add_argument("--policy", action="append", help=f"a scheduler to play: {_KINDS_OF_POLICY}{more}; repeatable")


def _add_runs(parser: ArgumentParser) -> None:
    """Add `--runs`. Its lists join the texts of `--policy`, so that the rows keep the command line's order."""
    parser.add_argument(
        "--runs",
        dest="policy",
        action="append",
        nargs="+",
        metavar=("NAME", "POLICY"),
        help="one row for several training runs, with an interval over runs and worlds: ppo runs/ppo-*; repeatable",
    )


def _add_table_files(parser: ArgumentParser) -> None:
    parser.add_argument("--latex", type=Path, metavar="FILE.tex", help="also write the table as LaTeX")
    parser.add_argument("--markdown", type=Path, metavar="FILE.md", help="also write the table as Markdown")


def _add_workers(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="how many processes to use (default: one for each core)")
    where.add_argument("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at tcp://HOST:PORT instead")


def _add_repeatable(parser: ArgumentParser, flag: str, metavar: str, text: str) -> None:
    """Add a flag that may be given any number of times, and whose values are collected in a list."""
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{text}; repeatable")


def whole_numbers(text: str) -> list[int]:
    """Read a flag's list of numbers. If that fails, argparse puts this function's name into its message.

    Args:
        text: Such as `1,2,4`.

    Returns:
        The numbers, in order.
    """
    return [int(part) for part in text.split(",")]
