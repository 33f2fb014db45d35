"""The suite's results: the share that a policy saves of the tasks that the one-epoch optimum loses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_bench.comparing.summary import NOTHING, points
from edge_bench.comparing.totals import Totals, columns_of
from edge_bench.output import terminal
from edge_bench.output.encoding import printable
from edge_bench.running.cells import Tally
from edge_bench.statistics import Estimate, mean_of_ratios

FORMAT = 1
"""The version of what `Scores.to_dict` returns."""
BASELINE = "packed-index"
"""The rule to beat. If it played too, each other policy's lead over it is printed."""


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
    """

    version: str
    rows: list[Row]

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
        """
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
            Lines on each policy's overflow, late tasks and own notes, over all scenarios together.
        """
        lines = []
        for policy in self._policies:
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
            The `format`, the version of the `suite`, the `notes`, and in `results` for each policy its label, its
                `score` with its `ci95`, what it left `unplayed`, and its `scenarios` as `flat` gives them.
        """
        results = [self._result_of(policy) for policy in self._policies]
        return {"format": FORMAT, "suite": self.version, "results": results, "notes": self.notes()}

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

    def _result_of(self, policy: str) -> dict[str, Any]:
        """A policy's entry in `to_dict`."""
        value = None
        interval = None
        if score := self.score(policy):
            value = score.value
            interval = [score.low, score.high]
        return {
            "policy": policy,
            "score": value,
            "ci95": interval,
            "unplayed": self.unplayed(policy),
            "scenarios": [self.flat(row, policy) for row in self.rows],
        }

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
        """The line below the table that gives a policy's score."""
        line = f"{policy} scores {self._points(self.score(policy))} in suite {self.version}"
        if unplayed := self.unplayed(policy):
            line += f", on only {len(self.rows) - len(unplayed)} of its {len(self.rows)} scenarios"
        has_baseline = BASELINE in self._policies and policy != BASELINE
        if has_baseline and (lead := self.score(policy, BASELINE)):
            line += f"; {self._points(lead)} against {BASELINE}"
        return line

    def _excuses(self, policy: str) -> list[str]:
        """A line for each reason that keeps the policy from some scenarios."""
        scenarios_by_cause: dict[str, list[str]] = {}
        for scenario, cause in self.unplayed(policy).items():
            scenarios_by_cause.setdefault(cause, []).append(scenario)
        return [f"  cannot play {', '.join(scenarios)}: {cause}" for cause, scenarios in scenarios_by_cause.items()]


def _saved(rows: list[Row], policy: str, over: str | None = None) -> Estimate | None:
    """Estimate the mean over `rows` of (policy's completed - `over`'s or the optimum's) / (the optimum's lost)."""
    gained = []
    lost_by_optimum = []
    for row in rows:
        counts = row.played[policy]
        rival = row.played[over] if over else row.reference
        if isinstance(counts, str) or isinstance(rival, str):
            continue
        gained.append(counts.completed - rival.completed)
        lost_by_optimum.append(row.reference.generated - row.reference.completed)
    if not gained:
        return None
    return mean_of_ratios(np.array(gained), np.array(lost_by_optimum))
