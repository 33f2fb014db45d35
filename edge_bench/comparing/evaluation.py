"""Run several policies on the same worlds, and summarise them."""

import os
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from baselines import SearchLimitError
from edge_bench import names
from edge_bench.comparing import summary
from edge_bench.comparing.policies import DEFAULT, REFERENCE, Policy, resolve
from edge_bench.statistics import Estimate, ratio
from edge_env import InputError, Scenario
from edge_env.checks.errors import check_count
from edge_env.scenarios.presets import ScenarioLike, load_scenario
from edge_env.simulation.rollout import Outcome
from edge_env.simulation.seeds import EVALUATION_SEEDS

FORMAT = 1
COUNTS = ("generated", "completed", "expired", "overflowed")
PERCENTILES = summary.PERCENTILES


@dataclass(frozen=True)
class Result:
    """One policy's outcomes on the worlds 0, 1, 2..., and tree-search's on the same."""

    policy: str
    options: dict[str, Any]
    outcomes: list[Outcome]
    reference: list[Outcome] | None
    """None where the problems are too large for the tree search."""

    def counts(self, name: str) -> np.ndarray:
        return np.array([getattr(outcome, name) for outcome in self.outcomes])

    @property
    def completion(self) -> Estimate:
        """Completed over generated, with its 95% interval."""
        return ratio(self.counts("completed"), self.counts("generated"))

    @property
    def difference(self) -> Estimate | None:
        """In completion rate, paired with tree-search world by world."""
        if self.reference is None:
            return None
        lead = self.counts("completed") - [outcome.completed for outcome in self.reference]
        return ratio(lead, self.counts("generated"), limits=(-1.0, 1.0))

    @cached_property
    def latencies(self) -> np.ndarray:
        """Of the completed tasks."""
        latency = np.concatenate([outcome.latency for outcome in self.outcomes])
        return latency[~np.isnan(latency)]

    @cached_property
    def percentiles(self) -> list[float] | None:
        return np.percentile(self.latencies, PERCENTILES).tolist() if len(self.latencies) else None

    @property
    def decision_seconds(self) -> float | None:
        times = [outcome.decision_seconds for outcome in self.outcomes if outcome.decision_seconds is not None]
        return float(np.median(times)) if times else None

    def to_dict(self) -> dict[str, Any]:
        latency: Sequence[float | None] = self.percentiles or [None] * len(PERCENTILES)
        difference = self.difference or (None, None, None)
        return {
            "policy": self.policy,
            "options": self.options,
            "completion_rate": self.completion.value,
            "ci95": list(self.completion[1:]),
            "per_seed": [o.completed / o.generated if o.generated else None for o in self.outcomes],
            **{name: int(self.counts(name).sum()) for name in COUNTS},
            "late": int(self.counts("late").sum()),
            "difference": difference[0],
            "difference_ci95": list(difference[1:]),
            "latency_seconds": {f"p{level}": value for level, value in zip(PERCENTILES, latency, strict=True)},
            "decision_seconds": self.decision_seconds,
        }

    def to_row(self) -> dict[str, Any]:
        """What `--csv` writes: `to_dict`, flat."""
        row = self.to_dict()
        del row["per_seed"]
        row["options"] = " ".join(f"{key}={value}" for key, value in self.options.items())
        for name in ("ci95", "difference_ci95"):
            row[f"{name}_low"], row[f"{name}_high"] = row.pop(name)
        latency = row.pop("latency_seconds")
        return row | {f"latency_{name}_seconds": value for name, value in latency.items()}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` returns: a `Result` for each policy, in order. It prints as a table, in a notebook too."""

    scenario: Scenario
    seeds: int
    results: list[Result]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        return {
            "format": FORMAT,
            "scenario": self.scenario.model_dump(mode="json"),
            "seeds": self.seeds,
            "epochs": self.scenario.evaluation_epochs,
            "results": [result.to_dict() for result in self.results],
            "notes": [*self.scenario.notices, *summary.notes(self)],
        }

    def to_frame(self) -> Any:
        """What `--csv` writes, as a pandas DataFrame."""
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
    """Run each policy on the worlds 0..seeds-1. `policies` is a list, or a dict that gives each a name.

    A policy is a scheduler, an `edge_env.Agent`, a Stable-Baselines3 model, or what `--policy` takes.
    """
    check_count("seeds", seeds, EVALUATION_SEEDS)
    homes = names.as_they_are()
    with names.ours():
        return _evaluate(
            load_scenario(scenario), labelled(policies), int(seeds), on_progress or (lambda _: None), homes
        )


def labelled(policies: Sequence[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if isinstance(policies, str) or not isinstance(policies, Collection) or not len(policies):
        raise InputError(f"policies must be a list or a dict of one or more, not {policies!r:.60}.")
    given = policies.values() if isinstance(policies, Mapping) else policies
    specs = [os.fspath(spec) if isinstance(spec, os.PathLike) else spec for spec in given]
    own = (spec if isinstance(spec, str) else getattr(spec, "__name__", type(spec).__name__) for spec in specs)
    return list(zip(map(str, policies) if isinstance(policies, Mapping) else own, specs, strict=True))


def _evaluate(
    system: Scenario, policies: list[tuple[str, Any]], seeds: int, announce: Callable[[str], None], homes: names.Homes
) -> Evaluation:
    if caveat := summary.too_short(system).get("bursts"):
        warnings.warn(caveat, stacklevel=3)
    labels, specs = zip(*policies, strict=True)
    resolved = [resolve(spec, system, homes=homes) for spec in specs]  # All before any runs: a typo costs no time.

    def outcomes(name: str, policy: Policy) -> list[Outcome]:
        found = []
        for seed in range(seeds):
            announce(f"{name}: seed {seed + 1} of {seeds}")
            try:
                found.append(policy.run(system, seed))
            except InputError as error:
                raise type(error)(f"policy {name}, seed {seed}: {error}") from error
        return found

    def reference_if_in_reach() -> list[Outcome] | None:
        try:
            return outcomes(REFERENCE, resolve(REFERENCE, system))
        except SearchLimitError:
            return None

    runs = [outcomes(name, policy) for name, policy in zip(labels, resolved, strict=True)]
    if not any(outcome.generated for outcomes in runs for outcome in outcomes):
        raise InputError("no task arrived, so there is nothing to compare. Raise arrival_rate or epochs.")
    reference = runs[specs.index(REFERENCE)] if REFERENCE in specs else reference_if_in_reach()
    results = [Result(name, p.options, run, reference) for name, p, run in zip(labels, resolved, runs, strict=True)]
    return Evaluation(system, seeds, results)
