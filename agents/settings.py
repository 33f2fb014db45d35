"""The settings of a training run, in one typed record."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from edge_env import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings, Whole

AlgorithmName = Literal["ppo", "sac", "maskable-ppo"]
ALGORITHMS = get_args(AlgorithmName)

_DEFAULTS_BY_ALGORITHM: dict[str, dict[str, Any]] = {
    "sac": {
        "steps": 60_000,
        "envs": 8,
        "twins": 1,
        "batch_size": 256,
        "learning_rate": 1e-3,
        "gamma": 0.9,
        "loss_penalty": 0.1,
        "width": 64,
    },
    "maskable-ppo": {
        "steps": 300_000,
        "envs": 32,
        "twins": 1,
        "passes": 2,
        "gae_lambda": 0.95,
        "learning_rate": 5e-3,
        "loss_penalty": 0.05,
        "validation_worlds": 2,
        "validation_epochs": 150,
    },
}
"""The defaults in which an algorithm differs from `ppo`. The fields of `TrainingSettings` have those of `ppo`."""


def _split_at_commas(names: Any) -> Any:
    """Turn the command line's "busy,bursty" into a list."""
    if isinstance(names, str):
        return names.split(",")
    return names


_Fraction = Annotated[Number, Field(ge=0, le=1)]
_Names = Annotated[tuple[str, ...], BeforeValidator(_split_at_commas)]


class TrainingSettings(Settings):
    """How a scheduler is trained. Immutable.

    An *epoch* is one step of an environment, and not a pass over a rollout: Stable-Baselines3's `n_epochs` is `passes`
    here. A *world* is the tasks and channels that one seed draws from a scenario.

    Args:
        **keys: Any of the fields below. Their defaults are those of `ppo`; the other algorithms change a few.
    """

    kind = "training setting"

    algo: AlgorithmName = Field(
        default="ppo",
        description="The algorithm: ppo values each task, sac weighs the index rule, and maskable-ppo picks tasks.",
    )
    steps: Count = Field(
        default=500_000,
        description="Steps to train for, summed over the environments and rounded up to whole rollouts.",
    )
    seed: Whole = Field(
        default=0,
        description="The seed of the first weights, and of the training and validation worlds.",
    )
    device: str = Field(
        default="cpu",
        description="The torch device that the network is trained on.",
    )

    # What is trained on, and what comes before the algorithm.
    ranges: dict[str, tuple[Number, Number]] = Field(
        default_factory=dict,
        description="Scenario keys to draw anew after each checkpoint, each with its lowest and highest value.",
    )
    mix: _Names = Field(
        default=(),
        description="More scenarios, by name or file. They get half of the environments, and count in validation.",
    )
    random_scenarios: bool = Field(
        default=False,
        description="Whether to train on scenarios drawn from the suite's ranges. For ppo with context.",
    )
    context: bool = Field(
        default=False,
        description="Whether rows have NETWORK_FEATURES in every scenario, as they always do in a network. For ppo.",
    )
    value_rounds: Whole = Field(
        default=0,
        description="Rounds of learning each task's worth by temporal differences, before ppo starts.",
    )
    holdout: Annotated[Number, Field(ge=0, lt=1)] = Field(
        default=0.0,
        description="The fraction at the end of a request log that training and validation never see.",
    )
    imitate: Literal["tree-search", "best-shelf", "index"] | None = Field(
        default=None,
        description="A scheduler whose choices the network is fitted to first. For ppo.",
    )

    # The algorithm.
    envs: Annotated[Count, Field(le=4096)] = Field(
        default=64,
        description="Environments that are played side by side. A multiple of twins.",
    )
    twins: Count = Field(
        default=8,
        description="Environments in a group that shares a scenario. For ppo, the group shares its worlds too.",
    )
    rollout_steps: Annotated[Count, Field(ge=2, le=100_000)] = Field(
        default=32,
        description="Steps that each environment takes in a rollout.",
    )
    batch_size: Annotated[Count, Field(ge=2)] = Field(
        default=512,
        description="Steps in the minibatch of one gradient update.",
    )
    passes: Count = Field(
        default=1,
        description="Passes over each rollout; for sac, gradient updates after each step of the environments.",
    )
    learning_rate: Positive = Field(
        default=0.01,
        description="Adam's step size at the start. It falls linearly to 0 over the run.",
    )
    gamma: _Fraction = Field(
        default=0.99,
        description="The factor by which a reward is discounted for each step that it lies ahead.",
    )
    gae_lambda: _Fraction = Field(
        default=0.9,
        description="How far advantages rest on the rewards seen (1) and not on the critic (0). Not used by sac.",
    )
    clip_range: Positive = Field(
        default=0.3,
        description="How far from 1 an update gains by moving an action's probability ratio. Not used by sac.",
    )
    loss_penalty: Positive = Field(
        default=0.3,
        description="What each lost task takes off the reward.",
    )
    width: Annotated[Count, Field(le=1024)] = Field(
        default=32,
        description="Units in each hidden layer.",
    )
    noise: Positive = Field(
        default=0.7,
        description="The standard deviation of the noise that ppo adds to each task's score, to explore.",
    )

    # Validation.
    checkpoint_rollouts: Count = Field(
        default=32,
        description="Rollouts from one validation and checkpoint to the next.",
    )
    validation_worlds: Count = Field(
        default=4,
        description="Worlds of each scenario on which the best weights are chosen.",
    )
    validation_epochs: Count = Field(
        default=500,
        description="Epochs in each validation world.",
    )

    def __init__(self, /, **keys: Any) -> None:
        if str(keys.get("algo")).lower() in ("maskableppo", "maskable_ppo"):
            keys["algo"] = "maskable-ppo"
        defaults = _DEFAULTS_BY_ALGORITHM.get(str(keys.get("algo")), {})
        super().__init__(**defaults | keys)

    @property
    def rollout_size(self) -> int:
        """The steps in one rollout, summed over the environments."""
        return self.envs * self.rollout_steps

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        """Refuse settings that are each valid, but do not go together."""
        if self.envs % self.twins:
            raise InputError(f"envs={self.envs} must be a multiple of twins={self.twins}. Change one of them.")
        if self.imitate and self.algo != "ppo":
            raise InputError(f"imitate works with algo=ppo only. Leave it out for {self.algo}.")
        if (self.random_scenarios or self.context or self.value_rounds) and self.algo != "ppo":
            raise InputError(f"random_scenarios, context and value_rounds are for ppo. Leave them out for {self.algo}.")
        if self.random_scenarios and not self.context:
            raise InputError("with random_scenarios, the network must see which it is in. Set context=true too.")
        for key, (low, high) in self.ranges.items():
            if low > high:
                raise InputError(f"the range of {key} must give the lower number first.")
        return self
