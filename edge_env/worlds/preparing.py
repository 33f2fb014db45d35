"""Put what a world function drew behind the same line as a drawn world: into a `Recipe` for that one world."""

import math
from typing import NamedTuple

import numpy as np

from edge_env.checks.errors import InputError
from edge_env.inputs.replay import REQUEST
from edge_env.machine.compiling import in_place, unchecked
from edge_env.own_worlds.checking import CheckedWorld, check_size
from edge_env.own_worlds.drawing import draw_own_world, naming
from edge_env.scenarios.scenario import Scenario
from edge_env.scenarios.sizing import longest_deadline_of
from edge_env.seeds import seed_key
from edge_env.worlds.arrivals import SOURCE, open_source
from edge_env.worlds.device_channels import device_places, draw_device_channels, shadowing_of
from edge_env.worlds.places import gain_at
from edge_env.worlds.recipe import Recipe


class PreparedWorld(NamedTuple):
    """One world, ready to be played."""

    recipe: Recipe
    extra: dict[str, np.ndarray]
    """The user's own columns, by task."""
    position: np.ndarray | None
    """Metres by epoch, device, and x or y; the last row holds from there on. None unless devices have places."""
    longest_deadline: float

    @property
    def devices(self) -> int:
        """How many there are, or 0 if tasks have none."""
        return self.recipe.snr.shape[1]

    @property
    def numbers(self) -> int:
        """About how many numbers it holds that other worlds of the scenario do not share."""
        arrays = [self.recipe.mean_snr, self.recipe.snr, self.recipe.gpu_share, *self.extra.values()]
        if self.position is not None:
            arrays.append(self.position)
        if has_own_tasks(self.recipe):
            arrays.append(self.recipe.requests.view(np.float64))
        return sum(array.size for array in arrays)


def prepare_world(scenario: Scenario, recipe: Recipe, seed: int, epochs: int) -> PreparedWorld:
    """Call the scenario's world functions, if it has any, and lay their arrays over its recipe.

    Args:
        scenario: The system.
        recipe: The scenario's.
        seed: The world's number.
        epochs: For how many epochs tasks arrive.

    Returns:
        The world. Without a function, its recipe is the given one.
    """
    if not scenario.has_own_world:
        return PreparedWorld(recipe, {}, None, scenario.longest_deadline)
    first_request = 0
    if scenario.logged_devices:
        first_request = _first_request(recipe, np.empty(1, SOURCE), seed_key(seed))
        recipe = recipe._replace(senders=scenario.logged_devices.senders)
    own = draw_own_world(scenario, seed, epochs, first_request)
    with naming(scenario.world):
        recipe = recipe._replace(keys=recipe.keys.copy())
        longest_deadline = longest_deadline_of(scenario, scenario.requests, own.tasks)
        if "arrival" in own.tasks:
            recipe = _with_tasks(recipe, own.tasks, scenario.early_exit)
        if own.gpu_share is not None:
            recipe = recipe._replace(gpu_share=own.gpu_share)
        if not own.devices:
            _check_tasks_have_places(scenario, recipe)
            return PreparedWorld(recipe, own.extra, None, longest_deadline)

        position = _positions(scenario, recipe, own, seed)
        mean_snr = _mean_snr(scenario, recipe, own, position, seed)
        draining_epochs = math.ceil(longest_deadline / scenario.period) + 2
        recipe = _with_devices(recipe, own, mean_snr, seed, epochs + draining_epochs)
        return PreparedWorld(recipe, own.extra, position, longest_deadline)


@unchecked
@in_place
def _first_request(recipe: Recipe, sources: np.ndarray, seed: np.uint64) -> int:
    """At which of the recipe's requests the world of this seed starts. `sources` is room for one source."""
    open_source(recipe, sources[0], seed)
    return sources[0].first_task


def has_own_tasks(recipe: Recipe) -> bool:
    """Whether its requests are those of `_with_tasks`, and not the scenario's log."""
    return len(recipe.requests) > 0 and bool(recipe.requests["arrival"][-1] == np.inf)


def _with_tasks(recipe: Recipe, tasks: dict[str, np.ndarray], early_exit: bool) -> Recipe:
    """The tasks become the recipe's request log. A last request that never comes tells an empty one from none."""
    requests = np.full(len(tasks["arrival"]) + 1, np.nan, REQUEST)
    requests["arrival"][-1] = np.inf
    for name in tasks.keys() - {"device"}:
        requests[name][:-1] = tasks[name]
    if not early_exit:
        requests["exit"] = np.nan
    recipe.keys["log_starts"] = 1
    recipe.keys["tasks_are_alike"] = False
    senders = tasks.get("device", np.empty(0)).astype(np.int64)
    return recipe._replace(requests=requests, senders=senders)


def _check_tasks_have_places(scenario: Scenario, recipe: Recipe) -> None:
    is_logged = len(recipe.requests) > 0 and not np.isnan(recipe.requests["x"]).any()
    if scenario.servers and not scenario.area and not is_logged:
        raise InputError("it gives neither position nor snr_db, so the servers need the scenario's area. Set that.")


def _positions(scenario: Scenario, recipe: Recipe, own: CheckedWorld, seed: int) -> np.ndarray | None:
    """The world's own; or, if the path loss needs some, a place for each device as a task would get one."""
    if own.position is not None or own.snr_db is not None or not scenario.servers:
        return own.position
    if not scenario.area:
        raise InputError("it gives neither position nor snr_db, so its devices need the scenario's area. Set that.")
    return device_places(recipe, seed, own.devices)[None]


def _mean_snr(
    scenario: Scenario, recipe: Recipe, own: CheckedWorld, position: np.ndarray | None, seed: int
) -> np.ndarray:
    """Linear, by epoch, device and server. It has one row if it never changes."""
    if own.snr_db is not None:
        return 10 ** (own.snr_db / 10)
    servers = scenario.server_count
    mean_snr = recipe.keys["mean_snr"].item() * shadowing_of(recipe, seed, own.devices, servers)[None]
    if position is None or not scenario.servers:
        return mean_snr
    check_size("the mean SNR of each device at each server", len(position) * own.devices * servers)
    to_each_server = recipe.routes[:: scenario.routes // servers]
    east = position[:, :, :1] - to_each_server["x"]
    north = position[:, :, 1:] - to_each_server["y"]
    return mean_snr * gain_at(east**2 + north**2, scenario.path_loss_exponent)


def _with_devices(recipe: Recipe, own: CheckedWorld, mean_snr: np.ndarray, seed: int, epochs: int) -> Recipe:
    """Draw every device's channel for so many epochs. Tasks then look their channels up, and draw none."""
    keys = recipe.keys
    if own.snr_db is not None:
        if not np.isnan(recipe.requests["snr"]).all():
            raise InputError('snr_db cannot go with the SNRs of the trace. Set trace_columns.snr to "".')
        recipe = recipe._replace(logged_snr=np.empty(0))
    mean_snr = np.ascontiguousarray(mean_snr)

    if len(recipe.logged_snr) or own.fading:
        check_size("the channel of each device to each server in each epoch", epochs * mean_snr[0].size)
        snr = draw_device_channels(recipe, seed, mean_snr, epochs)
    else:
        snr = mean_snr
    if len(recipe.logged_snr):  # A log has no mean but its present reading.
        mean_snr = snr
    if not own.fading:
        keys["extra_paths"] = 0
    keys["fading_correlation"] = 0
    keys["tasks_are_alike"] = len(recipe.routes) == 1 and keys["models"].item() == 1 and len(recipe.requests) == 0
    keys["upload_cost"] = keys["bits"][0, 0] * recipe.routes["cost_per_bit"][0]
    return recipe._replace(mean_snr=mean_snr, snr=snr, logged_snr=np.empty(0))
