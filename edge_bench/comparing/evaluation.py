"""Run several policies on the same worlds, and summarise them."""

import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from baselines import SearchLimitError
from edge_bench import name_clashes
from edge_bench.comparing import summary
from edge_bench.comparing.policies import DEFAULT, REFERENCE, resolve
from edge_bench.comparing.result import Result
from edge_bench.comparing.rollouts import Policy, play_worlds
from edge_bench.comparing.totals import COUNTS, PERCENTILES
from edge_env import InputError, Scenario
from edge_env.checks.errors import check_count
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.seeds import EVALUATION_SEEDS
from edge_env.simulation.rollout import Outcome

__all__ = ["COUNTS", "FORMAT", "PERCENTILES", "Evaluation", "Result", "evaluate", "labelled"]
FORMAT = 1
"""The version of what `Evaluation.to_dict` returns."""
_Announce = Callable[[str], None]
"""Takes a line that says what is running."""


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` returns. It prints as a table, in a notebook too.

    Attributes:
        scenario: What was played.
        seeds: How many worlds each policy played. They are those of the seeds 0, 1, 2...
        results: A `Result` for each policy, in the order in which they were given.
    """

    scenario: Scenario
    seeds: int
    results: list[Result]

    def to_dict(self) -> dict[str, Any]:
        """Give the whole evaluation as plain data, as `--json` writes it.

        Returns:
            The `format`, every key of the `scenario`, the numbers of `seeds` and `epochs`, the `results` (each as
                `Result.to_dict` gives it) and the `notes` below the table.
        """
        return {
            "format": FORMAT,
            "scenario": self.scenario.model_dump(mode="json"),
            "seeds": self.seeds,
            "epochs": self.scenario.evaluation_epochs,
            "results": [result.to_dict() for result in self.results],
            "notes": [*self.scenario.notices, *summary.notes(self)],
        }

    def to_frame(self) -> Any:
        """Give the results as a table, as `--csv` writes it. This needs pandas.

        Returns:
            A `pandas.DataFrame` with a row for each policy, and the columns of `Result.to_row`.
        """
        try:
            import pandas
        except ModuleNotFoundError:
            raise InputError("to_frame needs pandas: run pip install pandas, or use to_dict.") from None
        return pandas.DataFrame([result.to_row() for result in self.results])

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def evaluate(
    scenario: ScenarioLike = "paper",
    policies: Sequence[Any] | Mapping[str, Any] = DEFAULT,
    seeds: int = 8,
    on_progress: Callable[[str], None] | None = None,
) -> Evaluation:
    """Play each policy in the same worlds, and compare them with the tree search.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario` or a dict of its keys.
        policies: A list, or a dict that gives each a name. A policy is a scheduler (a function from a `Problem` to
            the indices to serve), an `edge_env.Agent`, a Stable-Baselines3 model, or a text that `--policy` takes,
            such as "edf" or "static-batch,size=8". A name that recurs is numbered: `PPO`, `PPO (2)`.
        seeds: How many worlds to play. They are those of the seeds 0, 1, 2... An interval needs at least two.
        on_progress: Called before each world with a line that says what is running.

    Returns:
        An `Evaluation`, which prints as a table. Its `results` hold a `Result` for each policy, in order.

    Raises:
        InputError: If an argument is wrong, a policy cannot play the scenario, or no task arrives.
    """
    check_count("seeds", seeds, EVALUATION_SEEDS)
    announce = on_progress or (lambda _: None)
    homes = name_clashes.as_they_are()
    with name_clashes.ours():
        return _evaluate(load_scenario(scenario), dict(labelled(policies)), int(seeds), announce, homes)


def labelled(policies: Sequence[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Give each policy a label that no other has.

    Args:
        policies: As `evaluate` takes them. In a list, each is labelled by its own text, or its function's or class's
            name.

    Returns:
        Pairs of a label and a policy, in order. A path has become text.
    """
    if isinstance(policies, str) or not isinstance(policies, Collection) or not len(policies):
        raise InputError(f"policies must be a list or a dict of one or more, not {policies!r:.60}.")
    if isinstance(policies, Mapping):
        specs = [_path_as_text(policy) for policy in policies.values()]
        labels = [str(key) for key in policies]
    else:
        specs = [_path_as_text(policy) for policy in policies]
        labels = [_name_of(spec) for spec in specs]
    return list(zip(_numbered(labels), specs, strict=True))


def _path_as_text(policy: Any) -> Any:
    if isinstance(policy, os.PathLike):
        return os.fspath(policy)
    return policy


def _name_of(policy: Any) -> str:
    if isinstance(policy, str):
        return policy
    return getattr(policy, "__name__", type(policy).__name__)


def _numbered(labels: list[str]) -> list[str]:
    """Make labels distinct: a repeated `PPO` becomes `PPO (2)`, or takes the next number that is free."""
    distinct: list[str] = []
    for label in labels:
        candidate = label
        number = 1
        while candidate in distinct or (number > 1 and candidate in labels):
            number += 1
            candidate = f"{label} ({number})"
        distinct.append(candidate)
    return distinct


def _evaluate(
    scenario: Scenario, specs: dict[str, Any], seeds: int, announce: _Announce, homes: name_clashes.Homes
) -> Evaluation:
    """Do the work of `evaluate`. `specs` are the policies as given, by label; `homes` locate the caller's modules."""
    if caveat := summary.too_short(scenario).get("bursts"):
        warnings.warn(caveat, stacklevel=3)

    # All are resolved before any runs, so that a typo costs no time.
    policies = {label: resolve(spec, scenario, homes=homes) for label, spec in specs.items()}
    outcomes = {label: _play(label, policy, scenario, seeds, announce) for label, policy in policies.items()}
    if not any(outcome.generated for worlds in outcomes.values() for outcome in worlds):
        raise InputError("no task arrived, so there is nothing to compare. Raise arrival_rate or epochs.")

    reference = _reference_among(specs, outcomes) or _play_reference(scenario, seeds, announce)
    results = [Result(label, policy.options, outcomes[label], reference) for label, policy in policies.items()]
    return Evaluation(scenario, seeds, results)


def _reference_among(specs: dict[str, Any], outcomes: dict[str, list[Outcome]]) -> list[Outcome] | None:
    """Return the tree search's outcomes if it was among the policies, and otherwise None."""
    for label, spec in specs.items():
        if spec == REFERENCE:
            return outcomes[label]
    return None


def _play(label: str, policy: Policy, scenario: Scenario, seeds: int, announce: _Announce) -> list[Outcome]:
    """Play the worlds, and name the policy and the seed in progress lines and errors."""

    @contextmanager
    def named_world(seed: int) -> Iterator[None]:
        announce(f"{label}: seed {seed + 1} of {seeds}")
        try:
            yield
        except InputError as error:
            raise type(error)(f"policy {label}, seed {seed}: {error}") from error

    return play_worlds(policy, scenario, range(seeds), named_world)


def _play_reference(scenario: Scenario, seeds: int, announce: _Announce) -> list[Outcome] | None:
    """Play the tree search, only to pair the others with it. Returns None if the problems are too large for it."""
    try:
        return _play(REFERENCE, resolve(REFERENCE, scenario), scenario, seeds, announce)
    except SearchLimitError:
        return None
