"""The ways to act and to observe."""

from dataclasses import dataclass

from edge_env.checks.errors import InputError, unknown
from edge_env.scenarios.scenario import Scenario

ACTIONS = ("scores", "values", "weights")
OBSERVATIONS = ("rows", "flat", "summary")


@dataclass(frozen=True)
class Modes:
    action: str = "scores"
    observation: str = "rows"
    network: bool = False
    """Whether rows have an axis of routes, and the network's further features."""

    def __post_init__(self) -> None:
        for kind, name, known in (("action", self.action, ACTIONS), ("observation", self.observation, OBSERVATIONS)):
            if name not in known:
                raise unknown(kind, name, known)

    def check_fit(self, scenario: Scenario, routes: int) -> None:
        """Whether spaces that were made for this many routes can hold the scenario."""
        if self.fit_any_queue:
            return
        if scenario.is_network and not self.network:
            raise InputError("this scenario has several routes or models, which need the spaces of EdgeNetwork-v0.")
        if scenario.routes != routes:
            raise InputError(f"this scenario has {scenario.routes} routes, and the spaces have {routes}.")

    @property
    def fit_any_queue(self) -> bool:
        return (self.action, self.observation) == ("weights", "summary")
