"""A copy of the environment, wrappers and all, that runs in a worker of Stable-Baselines3's `SubprocVecEnv`.

The worker can send attributes, but with plain pickle, and it dies if one holds a lambda or an open file. Only one of
its commands shows the whole environment to an object of the caller's: `env_is_wrapped` asks
`isinstance(env, kind)`. So `_Copier` poses as that kind, and pickles the environment itself. It lives in this
package, since `agents` may mean the user's own folder in the worker.
"""

import pickle
import tempfile
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym

from edge_env.checks.errors import InputError
from edge_env.envs.borrowing import acts_as, is_passed_by


def copy_from_worker(envs: Any) -> gym.Env:
    """Copy the environment of a `SubprocVecEnv`'s first worker into this process. The worker's own does not change.

    Args:
        envs: The `SubprocVecEnv`, which must still be open.

    Returns:
        The copy, with its wrappers but without time limits and recorders.
    """
    if envs.closed:
        raise InputError("the model's SubprocVecEnv is closed, and its wrappers went with it")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "env.pickle")
        [has_wrappers] = envs.env_is_wrapped(_Copier(path), [0])
        if not has_wrappers:
            return envs.get_attr("unwrapped", [0])[0]
        copied = pickle.loads(path.read_bytes())
    if isinstance(copied, str):
        raise InputError(f"the wrappers in the model's SubprocVecEnv cannot be copied: {copied}")
    return copied


class _Copier:
    """Writes the environment that it is asked about to a file, or else why it could not."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __instancecheck__(self, env: Any) -> bool:
        # No agent sees what the outermost wrappers do to the reward, so they need not be picklable.
        while is_passed_by(env) or acts_as(env, gym.RewardWrapper):
            env = env.env
        try:
            with self._path.open("wb") as file:
                _WithoutRecorders(file).dump(env)
        except Exception as error:
            self._path.write_bytes(pickle.dumps(str(error)))
        return True


class _WithoutRecorders(cloudpickle.Pickler):
    """Pickles a time limit or a recorder, which may hold an open file, as the environment inside it."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, gym.Wrapper) and is_passed_by(value):
            return _itself, (value.env,)
        return super().reducer_override(value)


def _itself(env: gym.Env) -> gym.Env:
    return env
