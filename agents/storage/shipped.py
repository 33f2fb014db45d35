"""Which of the shipped weights suit a scenario."""

from agents.storage.runs import GENERAL
from edge_env import Scenario, load_scenario
from edge_env.scenarios.presets import PRESETS


def best_shipped(scenario: Scenario) -> str:
    """A preset's own, and for any other scenario the general ones."""
    bare = scenario.keys_and_values() | {"epochs": None, "capacity": None}
    return next((name for name in PRESETS if load_scenario(name).keys_and_values() == bare), GENERAL)
