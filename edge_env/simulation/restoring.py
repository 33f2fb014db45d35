"""Loading a simulator's pickled state, whichever release wrote it."""

from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.machine.compiling import in_place, unchecked
from edge_env.simulation.offers import write_offers
from edge_env.simulation.records import COUNTS, Environment, State, Workspace
from edge_env.worlds.channels import draw_channels
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.routes import describe_upload

_RENAMED_FIELDS = {
    "source": {"burst_key": "server_key", "arrival": "next_arrival", "epoch": "next_epoch"},
    "tasks": {"cost": "upload_cost", "alone": "seconds_alone", "ready": "ready_age"},
}
"""For some arrays of a `ReleasedState`, the fields that have other names today."""
_RELEASED_SERVER_COLUMNS = ("band_seconds", "gpu_seconds", "delay", "slowdown")


class ReleasedState(NamedTuple):
    """The state as releases e11a6a3 and efdf74f pickled it. The first had neither of the last two arrays."""

    status: np.ndarray
    tasks: np.ndarray
    rows: np.ndarray
    counts: np.ndarray
    results: np.ndarray | None = None
    busy: np.ndarray | None = None


def restore(own: State, saved: State) -> None:
    """Copy the state `saved`, which this release pickled, into `own`, a new one of the same shapes."""
    _copy(own.status, saved.status)
    _copy(own.tasks, saved.tasks)
    _copy(own.queues.rows, saved.queues.rows)
    _copy(own.queues.headers, saved.queues.headers)
    _copy(own.results, saved.results)
    _copy(own.servers, saved.servers)


def migrate(own: State, saved: ReleasedState, recipe: Recipe, rules: np.ndarray, work: Workspace) -> None:
    """Copy an earlier release's state `saved` into the new one `own`.

    What that release did not keep is worked out again, from the new simulator's `recipe` and `rules`.
    """
    for name in saved.status.dtype.names or ():
        if name == "arrivals":
            _copy(own.queues.headers["recent_arrivals"], saved.status[name])
        else:
            _copy(_field(own.status, name), saved.status[name], _RENAMED_FIELDS.get(name))
    for column, name in enumerate(COUNTS):
        _copy(own.status["counts"][name], saved.counts[:, column])
    own.servers["gpu_share"] = 1
    _copy(own.tasks, saved.tasks, _RENAMED_FIELDS["tasks"])
    _copy(own.queues.rows, saved.rows)
    own.queues.headers["length"] = own.status["waiting"] * len(recipe.routes)
    if saved.results is None or saved.busy is None:
        _fill_in_routes(recipe, rules, own, work)
        return
    _copy(own.results, saved.results)
    for column, name in enumerate(_RELEASED_SERVER_COLUMNS):
        _copy(own.servers[name], saved.busy[:, :, column])


def _copy(own: np.ndarray, saved: np.ndarray, renamed: dict[str, str] | None = None) -> None:
    """Copy records by their fields' names, since NumPy would go by their places and misread another release's."""
    if own.shape != saved.shape:
        raise _another_form()
    if saved.dtype.names is None:
        own[...] = saved
        return
    for name in saved.dtype.names:
        _copy(_field(own, (renamed or {}).get(name, name)), saved[name])


def _field(records: np.ndarray, name: str) -> np.ndarray:
    if name not in (records.dtype.names or ()):
        raise _another_form()
    return records[name]


def _another_form() -> InputError:
    """The error for a pickled state whose arrays do not fit this release's."""
    return InputError(
        "this environment was pickled by a release that keeps its state in another form, so it cannot go on. "
        "Make a new one, and reset it with the same seed."
    )


@unchecked
@in_place
def _fill_in_routes(recipe: Recipe, rules: np.ndarray, state: State, work: Workspace) -> None:
    """Release e11a6a3 knew no routes. Put each waiting task on the only one, and write its row again."""
    for number in range(len(state.status)):
        env = Environment(
            status=state.status[number],
            tasks=state.tasks[number],
            rows=state.queues.rows[number],
            header=state.queues.headers[number],
            results=state.results[number],
            servers=state.servers[number],
        )
        waiting = env.tasks[: env.status.waiting]
        for task in waiting:
            task.home = True
            describe_upload(recipe, task)
        draw_channels(recipe, waiting, work.snr, work.upload)
        write_offers(rules[0], recipe.routes, env, work.upload)
