"""The suite's results: the share that a policy saves of the tasks that the one-epoch optimum loses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_bench.comparing.result import remark_on_runs
from edge_bench.comparing.summary import NOTHING, points
from edge_bench.comparing.totals import Totals, columns_of
from edge_bench.output import markup, terminal
from edge_bench.output.encoding import printable
from edge_bench.running.cells import Tally
from edge_bench.statistics import Estimate, mean_of_ratios, with_runs
from edge_env import InputError
from edge_env.checks.errors import unknown

FORMAT = 1
"""The version of what `Scores.to_dict` returns."""
BASELINE = "packed-index"
"""The rule to beat. If it played too, each other policy's lead over it is given, unless there is a `reference`."""


class GroupTally(Tally):
    """The counts of a group of training runs. `completed` is their mean in each world, and `totals` their sum.

    Attributes:
        runs: Each run's own counts.
    """

    runs: list[Tally]

    @classmethod
    def of_runs(cls, runs: list[Tally]) -> "GroupTally":
        """Join some runs.

        Args:
            runs: The counts of each, in the same worlds.

        Returns:
            The group's counts.
        """
        group = cls(np.mean([run.completed for run in runs], axis=0), runs[0].generated)
        group.totals = sum((run.totals for run in runs), Totals())
        group.runs = runs
        return group

    @property
    def rate(self) -> Estimate:
        """The share of all tasks that were completed, with its 95% interval over runs and worlds."""
        return with_runs(super().rate, [[run.rate.value for run in self.runs]], limits=(0.0, 1.0))


class Row(NamedTuple):
    """One scenario of the suite.

    Attributes:
        scenario: Its name.
        reference: The counts of the one-epoch optimum, which is `tree-search`, or `packed` in a network.
        played: For each policy's label, its counts, or a text that says why it cannot play.
    """

    scenario: str
    reference: Tally
    played: dict[str, Tally | str]


@dataclass(frozen=True, repr=False)
class Scores:
    """What `suite` returns. It prints as a table, in percent; its methods give fractions.

    Attributes:
        version: The version of the suite that was played.
        rows: A `Row` for each scenario, with every policy's counts.
        part: The part that was played; None for all scenarios.
        quick: Whether only a few short worlds were played.
        reference: The label of the policy over which leads are given; None for "packed-index", if it played.
    """

    version: str
    rows: list[Row]
    part: str | None = None
    quick: bool = False
    reference: str | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the whole suite was played, in its own worlds. Only that gives scores."""
        return self.part is None and not self.quick

    def score(self, policy: str, over: str | None = None) -> Estimate | None:
        """Give a policy's score: the share that it saves of the tasks that the one-epoch optimum loses.

        That optimum serves the most tasks in each epoch, but does not look ahead, and so can be beaten.
        A policy that loses 60 tasks where the optimum loses 80 saves 0.25. One that loses 100 saves -0.25.

        Args:
            policy: The policy's label.
            over: Another policy's label, to get the first one's lead over it, paired world by world.

        Returns:
            The mean over the scenarios that it played (with `over`, that both played), with its 95% interval; None
                if there are no such scenarios.

        Raises:
            InputError: If only a part was played, or the quick mode.
        """
        if not self.is_whole:
            raise InputError(f"{self._extent} gives no score. Play the whole suite, or call saved() for its mean.")
        return self.saved(policy, over)

    def saved(self, policy: str, over: str | None = None) -> Estimate | None:
        """Give the mean share saved in whatever was played. After a part or a quick run, this is not a score.

        Args:
            policy: The policy's label.
            over: Another policy's label, to get the first one's lead over it, paired world by world.

        Returns:
            The same estimate as `score` makes, of the scenarios and worlds that were played.
        """
        for label in (policy, over):
            if label is not None and label not in self._policies:
                raise unknown("policy", label, self._policies)
        return _saved(self.rows, policy, over)

    def unplayed(self, policy: str) -> dict[str, str]:
        """List the scenarios that a policy's score leaves out.

        Args:
            policy: The policy's label.

        Returns:
            Why it cannot play each of them, by the scenario's name. It is empty if it played all.
        """
        causes = {}
        for row in self.rows:
            played = row.played[policy]
            if isinstance(played, str):
                causes[row.scenario] = played
        return causes

    def notes(self) -> list[str]:
        """Say what a reader of the scores should know besides.

        Returns:
            Lines on each policy's runs, overflow, late tasks and own notes, over all scenarios together.
        """
        lines = []
        for policy in self._policies:
            lines += self._remarks_on_runs(policy)
            totals = Totals()
            for row in self.rows:
                tally = row.played[policy]
                if isinstance(tally, Tally):
                    totals += tally.totals
            lines += totals.remarks_on(policy)
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Give the scores as plain data, as `--json` writes them.

        Returns:
            The `format`, the version of the `suite`, the `part`, whether it was `quick`, the `reference`, the `notes`
                and the `results`. These have for each policy its label, its `score` with its `ci95` (None unless the
                suite `is_whole`), the mean share `saved` and its `difference` from the reference's (each with its
                `_ci95`), what it left `unplayed`, and its `scenarios` as `flat` gives them.
        """
        results = [self._result_of(policy) for policy in self._policies]
        return {
            "format": FORMAT,
            "suite": self.version,
            "part": self.part,
            "quick": self.quick,
            "reference": self._rival,
            "results": results,
            "notes": self.notes(),
        }

    def to_latex(self) -> str:
        """Give a row for each policy for a paper, as `--latex` writes it.

        Returns:
            A `tabular` that needs the package booktabs, with the notes as comments above it. Names are escaped.
        """
        return markup.latex(*self._leaderboard())

    def to_markdown(self) -> str:
        """Give a row for each policy in Markdown, as `--markdown` writes it.

        Returns:
            The table, with the notes below it. Names are escaped.
        """
        return markup.markdown(*self._leaderboard())

    @staticmethod
    def flat(row: Row, policy: str) -> dict[str, Any]:
        """Give a policy's result in one scenario, as a row of `suite.csv`.

        Args:
            row: One of the `rows`.
            policy: The policy's label.

        Returns:
            Its `completion_rate`, the optimum's `reference_rate`, the share `saved` with the ends of its interval,
                and its counts and notes. If it cannot play, its own values are None and `error` says why.
        """
        tally = row.played[policy]
        rate = None
        totals = None
        error = None
        if isinstance(tally, str):
            error = tally
        else:
            rate = tally.rate.value
            totals = tally.totals
        saved, saved_low, saved_high = _saved([row], policy) or (None, None, None)
        return {
            "scenario": row.scenario,
            "policy": policy,
            "completion_rate": rate,
            "reference_rate": row.reference.rate.value,
            "saved": saved,
            "saved_low": saved_low,
            "saved_high": saved_high,
            "error": error,
            **columns_of(totals),
        }

    def __repr__(self) -> str:
        headers = ["scenario", "optimum\ncompletes %"]
        for policy in self._policies:
            headers += [f"{policy}\ncompletes %", f"{policy}\nsaves %"]
        lines = [terminal.table_text(headers, [self._cells(row) for row in self.rows])]
        for policy in self._policies:
            lines.append(self._verdict(policy))
            lines += self._excuses(policy)
        lines += self.notes()
        return printable("\n".join(lines))

    @property
    def _policies(self) -> list[str]:
        return list(self.rows[0].played)

    @property
    def _rival(self) -> str | None:
        """The label of the policy over which leads are given, if there is one."""
        if self.reference is None and BASELINE in self._policies:
            return BASELINE
        return self.reference

    @property
    def _extent(self) -> str:
        """What was played, such as "suite v0" or "a quick run of part presets of suite v0"."""
        extent = f"suite {self.version}"
        if self.part is not None:
            extent = f"part {self.part} of {extent}"
        if self.quick:
            extent = f"a quick run of {extent}"
        return extent

    def _lead(self, policy: str) -> Estimate | None:
        if self._rival in (None, policy):
            return None
        return self.saved(policy, over=self._rival)

    def _result_of(self, policy: str) -> dict[str, Any]:
        """A policy's entry in `to_dict`."""
        saved = self.saved(policy)
        score = saved if self.is_whole else None
        return {
            "policy": policy,
            **_as_data(score, "score", "ci95"),
            **_as_data(saved, "saved", "saved_ci95"),
            **_as_data(self._lead(policy), "difference", "difference_ci95"),
            "unplayed": self.unplayed(policy),
            "scenarios": [self.flat(row, policy) for row in self.rows],
        }

    def _leaderboard(self) -> tuple[list[str], list[list[str]], list[str]]:
        """The headers, rows and notes of a table with a row for each policy. Its cells say what is no whole score."""
        measure = f"score in {self._extent}\n(95% interval)"
        if not self.is_whole:
            measure = f"saves % in {self._extent}\n(not a score; 95% interval)"
        headers = ["policy", "scenarios", measure]
        if self._rival is not None:
            headers.append(f"vs {self._rival}\n(95% interval)")
        rows = []
        for policy in self._policies:
            played = len(self.rows) - len(self.unplayed(policy))
            cells = [policy, f"{played} of {len(self.rows)}", self._points(self.saved(policy))]
            if self._rival is not None:
                cells.append(self._points(self._lead(policy)))
            rows.append(cells)
        return headers, rows, self.notes()

    def _remarks_on_runs(self, policy: str) -> list[str]:
        """A line on a group's runs; none for a single policy."""
        rows = [row for row in self.rows if isinstance(row.played[policy], GroupTally)]
        if not rows:
            return []
        shares = ", ".join(f"{100 * share:+.2f}" for share in _saved_by_each_run(rows, policy))
        completed = np.hstack([_completed_by_run(row.played[policy]) for row in rows])
        return [f"{policy}: {remark_on_runs(completed, f'save {shares}%')}"]

    def _points(self, estimate: Estimate | None) -> str:
        seeds = len(self.rows[0].reference.generated)
        return points(estimate, sign="+", seeds=seeds)

    def _cells(self, row: Row) -> list[str]:
        """A scenario's line of the table."""
        cells = [row.scenario, f"{100 * row.reference.rate.value:.2f}"]
        for policy, tally in row.played.items():
            if isinstance(tally, str):
                cells += [NOTHING, NOTHING]
            else:
                cells += [f"{100 * tally.rate.value:.2f}", self._points(_saved([row], policy))]
        return cells

    def _verdict(self, policy: str) -> str:
        """The line below the table that gives a policy's score, or says that there is none."""
        saved = self._points(self.saved(policy))
        line = f"{policy} scores {saved} in {self._extent}"
        if not self.is_whole:
            line = f"Not a score: {policy} saves {saved}% in {self._extent}"
        if unplayed := self.unplayed(policy):
            line += f", on only {len(self.rows) - len(unplayed)} of its {len(self.rows)} scenarios"
        if lead := self._lead(policy):
            line += f"; {self._points(lead)} against {self._rival}"
        return line

    def _excuses(self, policy: str) -> list[str]:
        """A line for each reason that keeps the policy from some scenarios."""
        scenarios_by_cause: dict[str, list[str]] = {}
        for scenario, cause in self.unplayed(policy).items():
            scenarios_by_cause.setdefault(cause, []).append(scenario)
        return [f"  cannot play {', '.join(scenarios)}: {cause}" for cause, scenarios in scenarios_by_cause.items()]


def _saved(rows: list[Row], policy: str, over: str | None = None) -> Estimate | None:
    """Estimate the mean over `rows` of (policy's completed - `over`'s or the optimum's) / (the optimum's lost)."""
    shared_rows = []
    gained = []
    for row in rows:
        counts = row.played[policy]
        rival = row.played[over] if over else row.reference
        if isinstance(counts, str) or isinstance(rival, str):
            continue
        shared_rows.append(row)
        gained.append(counts.completed - rival.completed)
    if not gained:
        return None
    over_worlds = mean_of_ratios(np.array(gained), np.array([_lost_by_optimum(row) for row in shared_rows]))
    if policy == over:
        return over_worlds
    compared = [policy, over] if over else [policy]
    return with_runs(over_worlds, [_saved_by_each_run(shared_rows, label) for label in compared])


def _saved_by_each_run(rows: list[Row], policy: str) -> np.ndarray:
    """For each of a policy's runs, the mean share that it saves in these scenarios, all of which it played."""
    shares = []
    for row in rows:
        gained = _completed_by_run(row.played[policy]) - row.reference.completed
        shares.append(gained.sum(axis=1) / _lost_by_optimum(row).sum())
    return np.mean(shares, axis=0)


def _completed_by_run(tally: Tally | str) -> np.ndarray:
    """The completed tasks, with a row for each run and a column for each world."""
    assert isinstance(tally, Tally)
    if isinstance(tally, GroupTally):
        return np.array([run.completed for run in tally.runs])
    return np.array([tally.completed])


def _lost_by_optimum(row: Row) -> np.ndarray:
    return row.reference.generated - row.reference.completed


def _as_data(estimate: Estimate | None, value_key: str, interval_key: str) -> dict[str, Any]:
    if estimate is None:
        return {value_key: None, interval_key: None}
    return {value_key: estimate.value, interval_key: [estimate.low, estimate.high]}
