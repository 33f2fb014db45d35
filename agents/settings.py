"""How a scheduler is trained."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from edge_env import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings, Whole

_Fraction = Annotated[Number, Field(ge=0, le=1)]
_Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda names: names.split(",") if isinstance(names, str) else names)
]
_OWN_DEFAULTS: dict[str, dict[str, Any]] = {
    "sac": {
        **{"steps": 60_000, "envs": 8, "twins": 1, "batch_size": 256, "learning_rate": 1e-3, "gamma": 0.9},
        **{"loss_penalty": 0.1, "width": 64},
    },
    "maskable-ppo": {
        **{"steps": 300_000, "envs": 32, "twins": 1, "passes": 2, "gae_lambda": 0.95, "learning_rate": 5e-3},
        **{"loss_penalty": 0.05, "validation_worlds": 2, "validation_epochs": 150},
    },
}


class TrainingSettings(Settings):
    """`docs/training.md` explains each. The defaults here are those of `ppo`."""

    kind = "training setting"

    algo: Literal["ppo", "sac", "maskable-ppo"] = "ppo"
    steps: Count = 500_000
    seed: Whole = 0
    device: str = "cpu"
    ranges: dict[str, tuple[Number, Number]] = Field(default_factory=dict)
    mix: _Names = ()
    random_scenarios: bool = False
    context: bool = False
    value_rounds: Whole = 0
    holdout: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    imitate: Literal["tree-search", "best-shelf", "index"] | None = None

    envs: Annotated[Count, Field(le=4096)] = 64
    twins: Count = 8
    rollout_steps: Annotated[Count, Field(ge=2, le=100_000)] = 32
    batch_size: Annotated[Count, Field(ge=2)] = 512
    passes: Count = 1
    learning_rate: Positive = 0.01
    gamma: _Fraction = 0.99
    gae_lambda: _Fraction = 0.9
    clip_range: Positive = 0.3
    loss_penalty: Positive = 0.3
    width: Annotated[Count, Field(le=1024)] = 32
    noise: Positive = 0.7

    checkpoint_rollouts: Count = 32
    validation_worlds: Count = 4
    validation_epochs: Count = 500

    def __init__(self, /, **keys: Any) -> None:
        if str(keys.get("algo")).lower() in ("maskableppo", "maskable_ppo"):
            keys["algo"] = "maskable-ppo"
        super().__init__(**_OWN_DEFAULTS.get(str(keys.get("algo")), {}) | keys)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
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
