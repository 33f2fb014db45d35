"""Reduces a world's outcome to a small record, and adds up the counts and notes of many such records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_bench.comparing.fairness import fairness_in
from edge_env.simulation.rollout import Outcome

COUNTS = ("generated", "completed", "expired", "overflowed")
"""The tasks that arrived, and the three things that can become of one."""
PERCENTILES = (50, 95, 99)
"""The percentiles of the latency that results report."""
_SUMMED = (*COUNTS, "late")
_MOST_NOTES_SHOWN = 10
"""How many of a policy's notes a terminal or a page shows. JSON and CSV files have them all."""


def record_of(outcome: Outcome) -> dict[str, Any]:
    """Reduce a world's outcome to the plain data that is stored on disk.

    Args:
        outcome: What became of the world's tasks.

    Returns:
        Its counts, its latency percentiles in seconds, its fairness if it has devices, and its notes, one a line. It
            holds no wall-clock time, so that it is the same wherever the world was played.
    """
    record = {name: int(getattr(outcome, name)) for name in _SUMMED}
    latency = outcome.latency[~np.isnan(outcome.latency)]
    percentiles: dict[str, float | None] = {}
    for level in PERCENTILES:
        seconds = None
        if len(latency):
            seconds = float(np.percentile(latency, level))
        percentiles[f"latency_p{level}_seconds"] = seconds
    notes = [" ".join(note.splitlines()) for note in outcome.notes]
    return {**record, **percentiles, **fairness_in(outcome), "notes": "\n".join(notes)}


@dataclass(frozen=True)
class Totals:
    """The counts of tasks in some worlds, summed. Two of these add up with `+`.

    Attributes:
        generated: The tasks that arrived.
        completed: Those that were served in time.
        expired: Those that missed their deadlines.
        overflowed: Those that found no room in the queue.
        late: Those of the expired that were computed, but ended after their deadlines.
        notes: What the policy had to say of its answers, each note once.
    """

    generated: int = 0
    completed: int = 0
    expired: int = 0
    overflowed: int = 0
    late: int = 0
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, records: Iterable[Mapping[str, Any]]) -> "Totals":
        """Add up some worlds.

        Args:
            records: What `record_of` gave for each. Earlier releases stored fewer counts; a missing one is 0.

        Returns:
            Their totals.
        """
        totals = cls()
        for record in records:
            counts = {name: record.get(name, 0) for name in _SUMMED}
            notes = record.get("notes", "").splitlines()
            totals += cls(**counts, notes=tuple(notes))
        return totals

    def __add__(self, other: "Totals") -> "Totals":
        counts = {name: getattr(self, name) + getattr(other, name) for name in _SUMMED}
        distinct_notes = dict.fromkeys([*self.notes, *other.notes])
        return Totals(**counts, notes=tuple(distinct_notes))

    def to_dict(self) -> dict[str, Any]:
        """Return the counts and the list of notes by name, for JSON or a row of a CSV file."""
        counts = {name: getattr(self, name) for name in _SUMMED}
        return {**counts, "notes": list(self.notes)}

    def remarks(self) -> list[str]:
        """Return a line each on the notes, the late tasks and the overflow, if there are any, to show below a table."""
        lines = []
        if self.notes:
            shown = list(self.notes[:_MOST_NOTES_SHOWN])
            if len(self.notes) > len(shown):
                shown.append(f"and {len(self.notes) - len(shown):,} more notes")
            lines.append("; ".join(shown))
        if self.late:
            lines.append(f"{self.late:,} of the expired tasks were computed, but ended late")
        if self.overflowed:
            lines.append(f"{self.overflowed:,} tasks overflowed the queue or the agent's spaces; see capacity")
        return lines

    def remarks_on(self, subject: str) -> list[str]:
        """Give the lines of `remarks`, each led by what it is about.

        Args:
            subject: What to put before each line, such as a policy's name.

        Returns:
            Lines of the form "subject: remark".
        """
        return [f"{subject}: {line}" for line in self.remarks()]


def columns_of(totals: Totals | None) -> dict[str, Any]:
    """Give the totals' columns of a CSV row.

    Args:
        totals: None if nothing was played.

    Returns:
        What `Totals.to_dict` gives; without totals, the same keys with None for each.
    """
    if totals is None:
        return dict.fromkeys(Totals().to_dict())
    return totals.to_dict()
