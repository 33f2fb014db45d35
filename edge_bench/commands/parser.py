"""Every command's arguments. It imports nothing slow, so that `--help` is quick."""

import argparse
from pathlib import Path
from typing import NoReturn

MISTAKE = 2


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
    _add_policies(evaluate)
    evaluate.add_argument("--seeds", type=int, default=8, metavar="N", help="use the worlds 0..N-1 (default: 8)")
    evaluate.add_argument("--json", type=Path, metavar="FILE", help="also write the results as JSON")
    evaluate.add_argument("--csv", type=Path, metavar="FILE", help="also write a row for each policy as CSV")
    evaluate.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page with figures")

    train = command("train", "Train a scheduler.")
    _add_scenario(train, "epochs in each training episode (default: 200)")
    train.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (default: a new one under runs/)")
    train.add_argument("--resume", action="store_true", help="go on from the last checkpoint in --out")
    train.add_argument("--config", type=Path, metavar="FILE", help="settings in TOML; flags win over it")
    train.add_argument("--algo", type=str.lower, metavar="NAME", help="ppo (default), sac or maskable-ppo")
    train.add_argument("--device", metavar="NAME", help="a torch device (default: cpu)")
    train.add_argument("--imitate", metavar="POLICY", help="start by imitating tree-search, best-shelf or index")
    train.add_argument(
        "--range", action="append", default=[], metavar="KEY=LOW,HIGH", help="draw a scenario key; repeatable"
    )
    train.add_argument("--holdout", metavar="FRACTION", help="keep back this last part of the trace")
    train.add_argument("--steps", metavar="N", help="environment steps (default for ppo: 500000)")
    train.add_argument("--seed", metavar="N", help="of the weights and the training worlds (default: 0)")
    train.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="any other training setting; repeatable"
    )

    export = command("export", "Write a trained network as ONNX, for any length of queue.")
    export.add_argument("weights", metavar="NAME|DIR", help="a preset's name, general, or a run's folder")
    export.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")

    suite = command("suite", "The standard test: a row for each of its scenarios, and one score.")
    _add_policies(suite)
    suite.add_argument("--version", default="v0", help="of the suite (default: v0)")
    suite.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the cells and the results here, to resume or reuse"
    )
    suite.add_argument("--json", type=Path, metavar="FILE", help="also write the results as JSON")
    _add_workers(suite)

    paper = command("paper", "Redraw the paper's six experiments, and test its claims.")
    paper.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the figures, numbers and page")
    paper.add_argument("--quick", action="store_true", help="fewer and shorter worlds, so wider intervals")
    _add_workers(paper)

    sweep = command("sweep", "Run a grid of scenario values, schedulers and seeds. Run it again to finish it.")
    _add_scenario(sweep, "epochs of arrivals in each world (default: 2000, or one pass of the trace)")
    sweep.add_argument(
        "--vary", action="append", default=[], metavar="KEY=A,B,C", help="a scenario key, or scenario; repeatable"
    )
    _add_policies(sweep, "; train,steps=N,seed=N trains one at each point")
    sweep.add_argument("--seeds", type=int, metavar="N", help="use the worlds 0..N-1 (default: 8)")
    sweep.add_argument("--config", type=Path, metavar="FILE", help="the sweep in TOML; flags win over it")
    sweep.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the cells, results and report")
    _add_workers(sweep)

    plan = command("plan", "Find the highest load that a deployment holds, and what limits it.")
    _add_scenario(
        plan, "epochs of arrivals in each world (default: 6,000 tasks, 40 deadlines and 20 bursts, or one pass)"
    )
    _add_policies(plan)
    plan.add_argument("--target", type=float, default=0.99, help="the completion rate to keep (default: 0.99)")
    plan.add_argument("--seeds", type=int, default=6, metavar="N", help="use the worlds 0..N-1 (default: 6)")
    plan.add_argument("--json", type=Path, metavar="FILE", help="also write the answers as JSON")
    plan.add_argument("--out", type=Path, metavar="DIR", help="keep the cells here, to reuse them")
    _add_workers(plan)

    inspect = command("inspect", "Say what is understood of a profile, a request log, a channel log or a scenario.")
    inspect.add_argument("file", metavar="FILE")
    inspect.add_argument("--unit", choices=("s", "ms", "us", "ns"), help="of times or latencies, if not in the header")
    inspect.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a key about the file, as trace_columns.time=X"
    )
    inspect.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw it")

    profile = command("profile", "Measure a PyTorch model, and write its latency profile.")
    profile.add_argument(
        "model",
        metavar="MODULE:FUNCTION",
        help="returns (blocks, example input), as edge_bench.deployment.resnet:three_exits",
    )
    profile.add_argument("--out", type=Path, default=Path("profile.csv"), metavar="FILE", help="(default: profile.csv)")
    profile.add_argument("--device", default="cpu", metavar="NAME", help="a torch device (default: cpu)")
    profile.add_argument(
        "--batch-sizes", type=whole_numbers, default=[1, 2, 4, 8, 16], metavar="A,B,C", help="(default: 1,2,4,8,16)"
    )
    profile.add_argument("--repeats", type=int, default=7, metavar="N", help="runs to take the median of (default: 7)")
    profile.add_argument("--check", action="store_true", help="then test the profile on scheduled batches")
    _add_scenario(profile, "epochs to check (default: 20)")

    animate = command("animate", "Draw a scheduler at work, as a GIF.")
    _add_scenario(animate, "epochs to draw (default: 24)")
    animate.add_argument("--policy", default="tree-search", help="as for evaluate (default: tree-search)")
    animate.add_argument("--out", type=Path, required=True, metavar="FILE.gif")

    listing = command("list", "Show the built-in scenarios, profiles and schedulers, or the scenario keys.")
    listing.add_argument("what", nargs="?", choices=["keys"], help="show each key that --set takes instead")
    return parser


def _add_scenario(parser: argparse.ArgumentParser, epochs_help: str) -> None:
    parser.add_argument("--scenario", metavar="NAME|FILE", help="a preset or a TOML file (default: paper)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key, of those in `edge-bench list keys`; repeatable",
    )
    parser.add_argument("--epochs", dest="set", action="append", type="epochs={}".format, metavar="N", help=epochs_help)


def _add_policies(parser: argparse.ArgumentParser, more: str = "") -> None:
    kinds = (
        "a built-in name with options (static-batch,size=8), a run's folder, module:callable, path/to/file.py:callable,"
        " or a Stable-Baselines3 file (FILE.zip,trust=true,normalize=FILE)"
    )
    parser.add_argument("--policy", action="append", help=f"{kinds}{more}; repeatable")


def _add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: one for each core)")
    where.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run on")


def whole_numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]
