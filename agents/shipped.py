"""Which of the shipped weights suit a scenario."""

from functools import lru_cache

from agents.runs import weights_file
from edge_env import Scenario, load_scenario
from edge_env.scenarios.presets import NETWORK_PRESETS, PRESETS
from edge_env.simulation.rollout import completion_rate
from edge_env.simulation.seeds import tuning_seeds

SHIPPED_FOR = [name for name in PRESETS if name not in NETWORK_PRESETS]
_WORLDS, _EPOCHS = 2, 200


def best_shipped(scenario: Scenario) -> str:
    """A preset's own. For any other scenario, those that do best in a short trial on tuning worlds."""
    bare = scenario.keys_and_values() | {"epochs": None, "capacity": None}
    own = next((name for name in SHIPPED_FOR if load_scenario(name).keys_and_values() == bare), None)
    return own or _trial(scenario.replace(epochs=_EPOCHS, trace_start="random"))


@lru_cache(maxsize=64)
def _trial(scenario: Scenario) -> str:
    from agents.loading import read_scheduler  # loads torch

    seeds = tuning_seeds(_WORLDS)
    return max(SHIPPED_FOR, key=lambda name: completion_rate(read_scheduler(weights_file(name)), scenario, seeds))
