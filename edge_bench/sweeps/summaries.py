"""A sweep's estimates: one entry for each point and policy, over all seeds."""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from edge_bench.comparing.fairness import Fairness
from edge_bench.comparing.policies import REFERENCE
from edge_bench.comparing.totals import Totals
from edge_bench.statistics import Estimate
from edge_bench.sweeps.grid import Group, Point
from edge_env.own_worlds.function import WorldFunction


class Summary(NamedTuple):
    """How one policy did at one point. `rate`, `lead` and `totals` are None if a cell failed or no task arrived.

    Attributes:
        point: The values of the varied keys.
        policy: The policy, as it was given.
        rate: The completion rate, as a fraction.
        lead: That rate minus the tree search's, paired by world; None for the tree search, or if it did not run.
        totals: The counts and notes of all seeds.
        fairness: The worst device and Jain's index, where there are devices.
    """

    point: Point
    policy: str
    rate: Estimate | None
    lead: Estimate | None
    totals: Totals | None = None
    fairness: Fairness = Fairness()


def summarise(groups: Iterable[Group]) -> Iterator[Summary]:
    """Estimate each policy's completion rate and lead at each point.

    Args:
        groups: A sweep's groups, in the grid's order.

    Yields:
        A summary of each group.
    """
    for point, groups_at_point in groupby(groups, lambda group: group.point):
        by_policy = {group.policy: group for group in groups_at_point}
        tallies = {policy: group.tally for policy, group in by_policy.items()}
        reference = tallies.get(REFERENCE)
        for policy, tally in tallies.items():
            if tally is None:
                yield Summary(point, policy, rate=None, lead=None)
                continue
            lead = None
            if reference is not None and policy != REFERENCE:
                lead = tally.lead_over(reference)
            yield Summary(point, policy, tally.rate, lead, tally.totals, by_policy[policy].fairness)


def shown(value: Any) -> Any:
    """Fit a varied key's value into a table's cell.

    Args:
        value: Any value of a scenario key.

    Returns:
        A number or a text as it is, a path or a world function as its name, and anything else as JSON.
    """
    if callable(value):
        value = WorldFunction.of(value)
    if isinstance(value, Path | WorldFunction):
        return str(value)
    if isinstance(value, str | int | float):
        return value
    return json.dumps(value, default=str)
