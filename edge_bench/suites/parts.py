"""Less than the whole suite: its named parts, and the short worlds of its quick mode."""

from collections.abc import Callable

from edge_env import Scenario
from edge_env.checks.errors import unknown
from edge_env.scenarios.presets import PRESETS

QUICK_SEEDS = 3
"""How many worlds of each scenario the quick mode plays."""
_QUICK_SHARE = 1 / 8
"""How long those worlds are, as a share of the suite's own."""
_PARTS: dict[str, Callable[[str, Scenario], bool]] = {
    "presets": lambda name, scenario: name in PRESETS,
    "unseen": lambda name, scenario: name not in PRESETS,
    "one-route": lambda name, scenario: not scenario.is_network,
    "networks": lambda name, scenario: scenario.is_network,
}
"""For each part, whether a scenario of that name belongs to it."""


def part_of(scenarios: dict[str, Scenario], part: str) -> dict[str, Scenario]:
    """Choose some of the suite's scenarios.

    Args:
        scenarios: All of them, by name.
        part: The name of a part, or of one scenario.

    Returns:
        The chosen ones, in the suite's order.
    """
    names = [*_PARTS, *scenarios]
    if part not in names:
        raise unknown("part", part, names)
    if part in scenarios:
        return {part: scenarios[part]}
    return {name: scenario for name, scenario in scenarios.items() if _PARTS[part](name, scenario)}


def shortened(scenario: Scenario) -> Scenario:
    """Cut a scenario's worlds short, for the quick mode.

    Args:
        scenario: One of the suite's.

    Returns:
        The same, with fewer epochs.
    """
    return scenario.replace(epochs=round(scenario.evaluation_epochs * _QUICK_SHARE))
