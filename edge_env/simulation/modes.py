"""The ways to act and to observe."""

from dataclasses import dataclass

from edge_env.checks.errors import unknown

ACTIONS = ("scores", "values", "weights")
OBSERVATIONS = ("rows", "flat", "summary")


@dataclass(frozen=True)
class Modes:
    action: str = "scores"
    observation: str = "rows"

    def __post_init__(self) -> None:
        for kind, name, known in (("action", self.action, ACTIONS), ("observation", self.observation, OBSERVATIONS)):
            if name not in known:
                raise unknown(kind, name, known)

    @property
    def fit_any_queue(self) -> bool:
        return (self.action, self.observation) == ("weights", "summary")
