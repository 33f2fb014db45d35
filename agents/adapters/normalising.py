"""Whether a Stable-Baselines3 model gets its observations as it did in training: normalised, or raw.

`VecNormalize`'s statistics are not stored with a model, and it leaves the spaces as they are. So the only signs are
two observations that a model keeps from its training:

- `_last_obs`, as the policy saw it. Normalised, it nearly always lies outside its space. Loading with an environment
  clears it.
- `_last_original_obs`, which is raw. On-policy algorithms keep one only under `VecNormalize`; off-policy ones always.
"""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecNormalize

from edge_env import InputError

_CANNOT_TELL = (
    "it played on raw observations. If it was trained on normalised ones, which it no longer shows, "
    "it needs its VecNormalize"
)


def check_raw(model: Mapping[str, Any], way_out: str, has_its_wrappers: bool) -> list[str]:
    """Before a model plays on raw observations, refuse it if it was trained on normalised ones.

    Args:
        model: The model's attributes, or the data of its file.
        way_out: The sentence of advice that ends the error's message.
        has_its_wrappers: Whether it plays in its own environment, whose wrappers may put an observation outside its
            space.

    Returns:
        Notes for the results: one if there is no telling how the model was trained, and otherwise none.
    """
    space = model["observation_space"]
    seen = model.get("_last_obs")
    raw = model.get("_last_original_obs")
    had_vec_normalize = raw is not None and not _is_off_policy(model)

    if seen is None:  # It is untrained, or was loaded with an environment.
        if had_vec_normalize:
            raise InputError(f"this model was trained under VecNormalize. {way_out}")
        return [] if raw is None else [_CANNOT_TELL]
    if _lie_in(space, seen):
        return [_CANNOT_TELL] if had_vec_normalize else []

    # It saw observations outside their space. So they were normalised, unless its own wrappers put them there.
    raw_ones_fit = raw is not None and _lie_in(space, raw)
    if had_vec_normalize or raw_ones_fit or not has_its_wrappers:
        raise InputError(f"this model was trained on normalised observations. {way_out}")
    return []


def check_normalised(model: Mapping[str, Any], statistics: VecNormalize) -> None:
    """Before a trained model plays through a `VecNormalize`, refuse it if it had none, or if this one is new.

    Args:
        model: The model's attributes, or the data of its file.
        statistics: The `VecNormalize` that it is to play through.
    """
    if not statistics.norm_obs or not model.get("num_timesteps"):
        return
    if model.get("_last_original_obs") is None:
        raise InputError("this model was trained without VecNormalize. Leave that out.")
    moments = statistics.obs_rms
    if not isinstance(moments, dict):
        moments = {"": moments}
    if any(each.count < 1 for each in moments.values()):
        raise InputError("its VecNormalize is new, and has no statistics. Use VecNormalize.load for those of training.")


def _is_off_policy(model: Mapping[str, Any]) -> bool:
    """Whether a model has a replay buffer, as SAC, TD3 and DQN do."""
    return "buffer_size" in model


def _lie_in(space: gym.Space, batch: Any) -> bool:
    """Whether each of a batch of observations is in the space."""
    if isinstance(space, gym.spaces.Dict):
        return all(_lie_in(part, batch[name]) for name, part in space.items())
    return all(np.asarray(observation, space.dtype) in space for observation in batch)
