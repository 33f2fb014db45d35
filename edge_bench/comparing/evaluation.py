"""Run several policies on the same worlds, and summarise them."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from baselines import SearchLimitError
from edge_bench.comparing import summary
from edge_bench.comparing.labels import is_group, label_of, labelled, runs_of
from edge_bench.comparing.metrics import Metrics, check_metrics, measure
from edge_bench.comparing.policies import DEFAULT, REFERENCE, resolve
from edge_bench.comparing.result import Result
from edge_bench.comparing.rollouts import Policy, play_worlds
from edge_bench.comparing.totals import COUNTS, PERCENTILES
from edge_env import InputError, Scenario
from edge_env.checks.errors import check_count
from edge_env.own_code import name_clashes
from edge_env.scenarios.presets import ScenarioLike, load_to_play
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
        reference: The name of the policy that the differences are paired with.
    """

    scenario: Scenario
    seeds: int
    results: list[Result]
    reference: str = REFERENCE

    def to_dict(self) -> dict[str, Any]:
        """Give the whole evaluation as plain data, as `--json` writes it.

        Returns:
            The `format`, every key of the `scenario`, the numbers of `seeds` and `epochs`, the `reference`, the
                `results` (each as `Result.to_dict` gives it) and the `notes` below the table.
        """
        return {
            "format": FORMAT,
            "scenario": self.scenario.model_dump(mode="json"),
            "seeds": self.seeds,
            "epochs": self.scenario.evaluation_epochs,
            "reference": self.reference,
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

    def to_latex(self) -> str:
        """Give the table for a paper, as `--latex` writes it.

        Returns:
            A `tabular` that needs the package booktabs, with the notes as comments above it. Names are escaped.
        """
        return summary.as_latex(self)

    def to_markdown(self) -> str:
        """Give the table in Markdown, as `--markdown` writes it.

        Returns:
            The table, with the notes below it. Names are escaped.
        """
        return summary.as_markdown(self)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def evaluate(
    scenario: ScenarioLike = "paper",
    policies: Sequence[Any] | Mapping[str, Any] = DEFAULT,
    seeds: int = 8,
    on_progress: Callable[[str], None] | None = None,
    *,
    reference: str = REFERENCE,
    metrics: Metrics | None = None,
    trust: bool = False,
) -> Evaluation:
    """Play each policy in the same worlds, and compare them with the tree search or another reference.

    Args:
        scenario: A preset's name, a TOML file's path, a `Scenario` or a dict of its keys.
        policies: A list, or a dict that gives each a name. A policy is a scheduler (a function from a `Problem` to
            the indices to serve), an `edge_env.Agent`, a Stable-Baselines3 model, or a text that `--policy` takes,
            such as "edf" or "static-batch,size=8". A name that recurs is numbered: `PPO`, `PPO (2)`.
            In a dict, a list of policies is a group of training runs: `{"ppo": [run0, run1, run2]}` is one row, whose
            intervals cover the runs as well as the worlds. A single model's intervals leave training out.
        seeds: How many worlds to play. They are those of the seeds 0, 1, 2... An interval needs at least two.
        on_progress: Called before each world with a line that says what is running.
        reference: What the differences are paired with: the label of one of the policies, or a text that `--policy`
            takes. That plays even if it is not listed, but then has no row. "tree-search" is always the built-in one.
        metrics: More columns, by name. Each is a function from a world's `Outcome` to a number, and the column has
            its mean over the worlds: `{"joules": lambda outcome: 0.2 * outcome.airtime.sum()}`.
        trust: Whether a world function that the scenario's file names may run.

    Returns:
        An `Evaluation`, which prints as a table. Its `results` hold a `Result` for each policy, in order.

    Raises:
        InputError: If an argument is wrong, a policy cannot play the scenario, or no task arrives.
    """
    check_count("seeds", seeds, EVALUATION_SEEDS)
    system = load_to_play(scenario, trust)
    if metrics is None:
        metrics = {}
    check_metrics(metrics)
    homes = name_clashes.as_they_are()
    with name_clashes.ours():
        comparison = _Comparison(
            scenario=system,
            seeds=int(seeds),
            metrics=metrics,
            announce=on_progress or (lambda _: None),
            homes=homes,
        )
        return _evaluate(comparison, dict(labelled(policies)), reference)


class _Comparison(NamedTuple):
    """What all policies of one evaluation share."""

    scenario: Scenario
    seeds: int
    metrics: Metrics
    announce: _Announce
    homes: name_clashes.Homes
    """Where the caller's own modules are."""


def _evaluate(comparison: _Comparison, specs: dict[str, Any], reference: str) -> Evaluation:
    """Do the work of `evaluate`. `specs` are the policies and groups as given, by label."""
    if caveat := summary.too_short(comparison.scenario).get("bursts"):
        warnings.warn(caveat, stacklevel=3)

    # All are resolved before any runs, so that a typo costs no time.
    rival = _find_reference(reference, specs, comparison.scenario)
    runs = {label: _resolve_runs(label, spec, comparison) for label, spec in specs.items()}

    results = {}
    for label, spec in specs.items():
        played = [_result(name, policy, comparison) for name, policy in runs[label].items()]
        results[label] = _as_group(label, played) if is_group(spec) else played[0]
    if not any(result.counts("generated").any() for result in results.values()):
        raise InputError("no task arrived, so there is nothing to compare. Raise arrival_rate or epochs.")

    if isinstance(rival, Policy):
        outcomes = _play_reference(reference, rival, comparison)
    else:
        outcomes = results[rival].outcomes
    paired = [_paired(result, outcomes) for result in results.values()]
    return Evaluation(comparison.scenario, comparison.seeds, paired, reference)


def _find_reference(reference: str, specs: dict[str, Any], scenario: Scenario) -> str | Policy:
    """Return the label of the reference's row, or the policy itself if it is not listed."""
    candidates = dict(specs)
    if reference == REFERENCE and specs.get(REFERENCE) != REFERENCE:
        candidates.pop(REFERENCE, None)  # Another policy does not become the default reference by having its label.
    label = label_of(reference, candidates)
    if label is not None:
        return label
    try:
        return resolve(reference, scenario)
    except InputError as error:
        raise InputError(f"reference: {error} A label will do too: {', '.join(specs)}.") from None


def _resolve_runs(label: str, spec: Any, comparison: _Comparison) -> dict[str, Policy]:
    """Make a row's policy, or each run of its group, ready to play."""
    runs = runs_of(label, spec)
    return {name: resolve(run, comparison.scenario, homes=comparison.homes) for name, run in runs.items()}


def _result(label: str, policy: Policy, comparison: _Comparison) -> Result:
    """Play and measure one policy. Its result is not paired yet."""
    outcomes = _play(label, policy, comparison)
    with name_clashes.using(comparison.homes):
        measured = measure(comparison.metrics, outcomes, label)
    return Result(label, policy.options, outcomes, reference=None, measured=measured or None)


def _as_group(label: str, runs: list[Result]) -> Result:
    """Join the results of a group's runs. It has the options that they all share."""
    outcomes = []
    measured: dict[str, list[float]] = {}
    options = runs[0].options
    for run in runs:
        outcomes += run.outcomes
        options = {key: value for key, value in options.items() if run.options.get(key) == value}
        for name, values in (run.measured or {}).items():
            measured.setdefault(name, []).extend(values)
    return Result(label, options, outcomes, reference=None, runs=tuple(runs), measured=measured or None)


def _paired(result: Result, reference: list[Outcome] | None) -> Result:
    """Give a result, and each of its runs, the reference's outcomes."""
    return replace(result, reference=reference, runs=tuple(_paired(run, reference) for run in result.runs))


def _play(label: str, policy: Policy, comparison: _Comparison) -> list[Outcome]:
    """Play the worlds, and name the policy and the seed in progress lines and errors."""

    @contextmanager
    def named_world(seed: int) -> Iterator[None]:
        comparison.announce(f"{label}: seed {seed + 1} of {comparison.seeds}")
        try:
            yield
        except InputError as error:
            raise type(error)(f"policy {label}, seed {seed}: {error}") from error

    return play_worlds(policy, comparison.scenario, range(comparison.seeds), named_world)


def _play_reference(name: str, policy: Policy, comparison: _Comparison) -> list[Outcome] | None:
    """Play a policy only to pair the others with it. Returns None if the problems are too large for its search."""
    try:
        return _play(name, policy, comparison)
    except SearchLimitError:
        return None
