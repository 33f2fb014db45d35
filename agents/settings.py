"""How a scheduler is trained."""

from typing import Annotated

from pydantic import Field

from edge_env.settings import Count, Number, Positive, Settings, Whole

_Fraction = Annotated[Number, Field(ge=0, le=1)]


class TrainingSettings(Settings):
    """`docs/training.md` explains each."""

    kind = "training setting"

    steps: Count = 1_000_000
    seed: Whole = 0
    envs: Count = 64
    rollout_steps: Annotated[Count, Field(ge=2)] = 64
    batch_size: Annotated[Count, Field(ge=2)] = 512
    passes: Count = 2
    learning_rate: Positive = 2e-3
    gamma: _Fraction = 0.9
    gae_lambda: _Fraction = 0.6
    clip_range: Positive = 0.3
    loss_penalty: Positive = 0.3
    width: Annotated[Count, Field(le=1024)] = 32
    initial_std: Positive = 0.5
    checkpoint_rollouts: Count = 16
    validation_worlds: Count = 4
    validation_epochs: Count = 500
