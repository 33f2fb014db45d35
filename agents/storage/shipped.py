"""Which of the weights that come with the package suit a scenario."""

from agents.storage.runs import GENERAL, SHIPPED
from edge_env import Scenario, load_scenario
from edge_env.scenarios.presets import PRESETS


def best_shipped(scenario: Scenario) -> str:
    """Choose the shipped weights for a scenario.

    Args:
        scenario: The one to be played. Its `epochs` and `capacity` do not matter.

    Returns:
        A name that `agents.load` takes: that of the preset that the scenario equals, if it has weights of its own, or
        else "general".
    """
    keys = scenario.keys_and_values() | {"epochs": None, "capacity": None}
    for name in PRESETS:
        has_weights = (SHIPPED / f"{name}.safetensors").is_file()
        if has_weights and load_scenario(name).keys_and_values() == keys:
            return name
    return GENERAL
