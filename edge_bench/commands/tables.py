"""What `evaluate` and `suite` share: the rows that they are asked for, and the files of their tables."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, Protocol

from agents.storage.runs import WEIGHTS
from edge_bench.comparing.built_in import BUILT_IN
from edge_bench.comparing.labels import numbered
from edge_bench.comparing.policies import is_model_file
from edge_env import InputError
from edge_env.own_code import users
from edge_env.reading.files import write_atomically


class _Table(Protocol):
    def to_latex(self) -> str: ...

    def to_markdown(self) -> str: ...


def policies_of(arguments: Namespace, default: Sequence[str]) -> dict[str, Any]:
    """Collect the policies and groups that a command's flags ask for.

    Args:
        arguments: The parsed `--policy` and `--runs`.
        default: The policies to play if neither is given.

    Returns:
        By label and in order, the text of each policy, and the list of each group's runs.
    """
    labels = []
    specs: list[Any] = []
    for given in arguments.policy or default:
        if isinstance(given, str):
            labels.append(given)
            specs.append(given)
            continue
        name, *runs = given
        if not runs or _is_a_run(name):
            raise InputError(
                f"--runs takes a name and then the runs, as in --runs ppo runs/a runs/b, not {name} first."
            )
        labels.append(name)
        specs.append(runs)
    return dict(zip(numbered(labels), specs, strict=True))


def _is_a_run(text: str) -> bool:
    """Whether a group's name is really its first run, which would then silently be left out."""
    name, comma, _ = text.partition(",")
    if is_model_file(name) or users.NAME.fullmatch(name) or (comma and name in BUILT_IN):
        return True
    return os.path.isfile(text) or os.path.isfile(f"{text}/{WEIGHTS}")


def write_tables(arguments: Namespace, table: _Table) -> None:
    """Write the files of `--latex` and `--markdown`, if they were asked for.

    Args:
        arguments: The parsed command line.
        table: An evaluation, or a suite's scores.
    """
    if arguments.latex:
        write_atomically(arguments.latex, table.to_latex(), or_beside=True)
    if arguments.markdown:
        write_atomically(arguments.markdown, table.to_markdown(), or_beside=True)
