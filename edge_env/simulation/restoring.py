"""A pickled state, whichever release wrote it."""

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.machine.compiling import compiled
from edge_env.simulation.offers import form_rows
from edge_env.simulation.state import State
from edge_env.simulation.stepping import scratch_for
from edge_env.worlds.recipe import System
from edge_env.worlds.tasks import complete_task


def restore(system: System, own: State, saved: State) -> None:
    is_first_release = not saved.results.size
    for mine, theirs in zip(own[:4] if is_first_release else own, saved, strict=False):
        _copy(mine, theirs)
    if is_first_release:
        _fill_in(system, own)


def _copy(own: np.ndarray, saved: np.ndarray) -> None:
    """By the fields' names, since NumPy would go by their places, and misread another release's."""
    if own.shape != saved.shape or not set(saved.dtype.names or ()) <= set(own.dtype.names or ()):
        raise InputError(
            "this environment was pickled by a release that keeps its state in another form, so it cannot go on. "
            "Make a new one, and reset it with the same seed."
        )
    for name in saved.dtype.names or ():
        _copy(own[name], saved[name])
    if not own.dtype.names:
        own[...] = saved


@compiled
def _fill_in(system: System, state: State) -> None:
    for env, status in enumerate(state.status):
        status.arrivals = system.settings[0].mean_arrivals
        for task in state.tasks[env, : status.waiting]:
            complete_task(system, task)
        form_rows(system, state, env, 0, scratch_for(state))
