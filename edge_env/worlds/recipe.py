"""A scenario in the form that compiled code draws worlds from."""

from itertools import product
from typing import NamedTuple

import numpy as np

from edge_env.checks.limits import MAX_EXITS, MAX_MODELS
from edge_env.epoch.constants import EpochConstants, shared_constants
from edge_env.epoch.profile import LatencyProfile
from edge_env.epoch.tolerance import within
from edge_env.scenarios.keys import GYMNASIUM_EPOCHS
from edge_env.scenarios.scenario import Scenario

_KEYS = np.dtype(
    [
        # Time, in seconds.
        ("period", "f8"),  # from one epoch's start to the next
        ("slot", "f8"),
        ("last_epoch", "f8"),  # the decision at which the last arrivals join the queue; infinite in training
        ("carry_over", "?"),
        # Arrivals. Calm and burst take turns.
        ("rates", "f8", 2),  # tasks per second in a calm, and in a burst
        ("stays", "f8", 2),  # how many seconds each lasts on average; infinite without bursts
        ("log_starts", "i8"),  # at how many of a log's requests a world may start
        # Models. "Odds" are cumulative probabilities, which a uniform draw is compared with.
        ("models", "i8"),
        ("model_odds", "f8", MAX_MODELS),
        ("bits", "f8", MAX_MODELS),
        ("shortest_deadline", "f8", MAX_MODELS),
        ("longest_deadline", "f8", MAX_MODELS),
        ("first_block", "i8", MAX_MODELS + 1),  # of each model, from 0, with all models' blocks in one chain
        ("exit_odds", "f8", MAX_EXITS),  # by block, within its model
        # Places, in metres.
        ("has_places", "?"),
        ("area", "f8", 2),
        ("hotspot_centre", "f8", 2),
        ("hotspot_radius", "f8"),
        ("hotspot_share", "f8"),
        # The radio. SNRs are linear.
        ("mean_snr", "f8"),
        ("path_loss_exponent", "f8"),
        ("shadowing_db", "f8"),
        ("fading_correlation", "f8"),
        ("extra_paths", "i8"),  # the antennas that are left after zero-forcing, beyond the first
        ("noma_level", "f8"),  # 0 without NOMA
        # Where all tasks have one route, one upload and one mean channel or a device's, these are known in advance.
        ("tasks_are_alike", "?"),
        ("upload_cost", "f8"),  # see `records.TASK` for both
        ("mean_upload", "f8"),
        # The servers.
        ("jitter", "f8"),  # the standard deviation of the logarithm of a batch's time
    ]
)
_ROUTE = np.dtype(
    [
        ("server", "i8"),
        ("split", "i8"),  # which of the scenario's splits, from 1; 0 for the plain upload
        ("layer", "i8"),  # under NOMA, 0 for the upper layer and 1 for the lower
        ("band", "i8"),  # counted over all servers and layers
        ("blocks", "i8"),  # that the device runs itself
        ("bits", "f8"),  # of a split's upload
        ("device_seconds", "f8"),  # that the device takes for its blocks
        ("cost_per_bit", "f8"),  # ln 2 / the band's width
        ("x", "f8"),  # the server's place, in metres
        ("y", "f8"),
    ]
)
"""One way to serve a task."""


class Recipe(NamedTuple):
    """A scenario as arrays. Together with a seed, it fixes a world."""

    keys: np.ndarray
    """The scenario's settings, as an array of one `_KEYS` record."""
    routes: np.ndarray
    """A `_ROUTE` record for each way to serve a task."""
    scales: np.ndarray
    """`EpochConstants.scales`, for the time that a task takes alone."""
    requests: np.ndarray
    """A record for each request of the request log. Empty when arrivals are drawn."""
    logged_snr: np.ndarray
    """The channel log's linear SNR for each epoch. Empty when channels are drawn."""

    # The rest is one world's own, and empty unless `preparing.py` fills it. An array's last row holds from there on.
    senders: np.ndarray = np.empty(0, np.int64)
    """Each request's device."""
    mean_snr: np.ndarray = np.empty((0, 0, 0))
    """Linear, by epoch, device and server."""
    snr: np.ndarray = np.empty((0, 0, 0))
    """Likewise, with the fading."""
    gpu_share: np.ndarray = np.empty((0, 0))
    """By epoch and server."""


def recipe_of(scenario: Scenario, last_epoch: float = np.inf) -> Recipe:
    """Put a scenario into the form that compiled code draws worlds from.

    Args:
        scenario: The system.
        last_epoch: The number of the decision after which no task arrives. By default, arrivals never end.

    Returns:
        The recipe.
    """
    keys = np.zeros(1, _KEYS)
    keys["period"] = scenario.period
    keys["slot"] = scenario.slot
    keys["last_epoch"] = last_epoch
    keys["carry_over"] = scenario.carry_over
    keys["jitter"] = scenario.compute_jitter
    _set_arrivals(keys[0], scenario, last_epoch)
    _set_models(keys[0], scenario)
    _set_places(keys[0], scenario)
    _set_radio(keys[0], scenario)
    return Recipe(keys, routes_of(scenario), constants_of(scenario).scales, scenario.requests, scenario.logged_snr)


def constants_of(scenario: Scenario) -> EpochConstants:
    """Gather what the problems of all this scenario's epochs share. Its profiles include the scenario's `margin`."""
    return shared_constants(
        scenario.planned_latencies, scenario.slot, scenario.compute_seconds, scenario.correlation, scenario.is_network
    )


def routes_of(scenario: Scenario) -> np.ndarray:
    """List the scenario's routes as `_ROUTE` records: by server, then by split, then by NOMA layer."""
    servers, uploads, layers = scenario.route_shape
    routes = np.zeros(scenario.routes, _ROUTE)
    for route, (server, split, layer) in zip(
        routes, product(range(servers), range(uploads), range(layers)), strict=True
    ):
        route["server"] = server
        route["split"] = split
        route["layer"] = layer
        route["band"] = server * layers + layer
        band_hz = scenario.band_hz
        if scenario.servers:
            route["x"], route["y"] = scenario.servers[server].position
            band_hz = scenario.servers[server].band_hz or band_hz
        route["cost_per_bit"] = np.log(2) / band_hz
        if scenario.splits and split > 0:
            route["blocks"] = scenario.splits[split - 1].blocks
            route["bits"] = scenario.splits[split - 1].feature_bits
            route["device_seconds"] = scenario.splits[split - 1].device_seconds
    return routes


def _set_arrivals(keys: np.void, scenario: Scenario, last_epoch: float) -> None:
    keys["rates"] = np.multiply(scenario.burst_factors, scenario.arrival_rate or 0.0)
    keys["stays"] = scenario.burst_seconds if scenario.is_bursty else np.inf
    keys["log_starts"] = _log_starts(scenario, last_epoch)


def _log_starts(scenario: Scenario, last_epoch: float) -> int:
    """At how many of the log's requests a world may start, with enough of the log left to fill it."""
    if scenario.trace is None or scenario.trace_start == "first":
        return 1
    epochs = last_epoch
    if np.isinf(last_epoch):
        epochs = scenario.epochs or GYMNASIUM_EPOCHS
    arrival = scenario.requests["arrival"]
    seconds_left = arrival[-1] - arrival
    return max(1, int(within(epochs * scenario.period, seconds_left).sum()))


def _set_models(keys: np.void, scenario: Scenario) -> None:
    """Fill in what each model's tasks ask for. Without `models` there is one, with the scenario's own settings."""
    models = scenario.models or ()
    shares = np.array([model.share for model in models] or [1.0])
    bits = [model.feature_bits or scenario.feature_bits for model in models] or [scenario.feature_bits]
    accuracies = [model.accuracy or scenario.accuracy for model in models] or [scenario.accuracy]
    keys["models"] = len(shares)
    keys["model_odds"][: len(shares)] = shares.cumsum() / shares.sum()
    keys["bits"][: len(shares)] = bits
    first = 0
    for model, profile in enumerate(scenario.model_profiles):
        keys["shortest_deadline"][model], keys["longest_deadline"][model] = scenario.deadlines[model]
        keys["exit_odds"][first : first + profile.exits] = _exit_odds(profile, accuracies[model], scenario.early_exit)
        first += profile.exits
        keys["first_block"][model + 1] = first


def _exit_odds(profile: LatencyProfile, accuracy: tuple[float, float] | None, early_exit: bool) -> np.ndarray:
    """The chance that a task leaves at each exit or before.

    `accuracy` is the range of the tasks' requirements: each leaves at the first exit that meets its own. Without it,
    all exits are equally likely.
    """
    odds: np.ndarray
    if not early_exit:
        odds = np.zeros(profile.exits)
    elif accuracy is None or profile.accuracy is None:
        odds = np.arange(1, profile.exits + 1) / profile.exits
    elif accuracy[0] == accuracy[1]:
        odds = (profile.accuracy >= accuracy[0]).astype(float)
    else:
        odds = (profile.accuracy - accuracy[0]) / (accuracy[1] - accuracy[0])
    odds[-1] = 1  # The last exit also takes the tasks that ask for more than any exit gives.
    return odds.clip(0, 1)


def _set_places(keys: np.void, scenario: Scenario) -> None:
    keys["has_places"] = bool(scenario.servers)
    if scenario.area:
        keys["area"] = scenario.area
    if scenario.hotspot:
        keys["hotspot_centre"] = scenario.hotspot[:2]
        keys["hotspot_radius"], keys["hotspot_share"] = scenario.hotspot[2:]


def _set_radio(keys: np.void, scenario: Scenario) -> None:
    paths = scenario.antennas - scenario.streams + 1
    keys["mean_snr"] = 10 ** (scenario.snr_db / 10) * scenario.path_loss
    keys["path_loss_exponent"] = scenario.path_loss_exponent
    keys["shadowing_db"] = scenario.shadowing_db
    keys["fading_correlation"] = scenario.correlation
    keys["extra_paths"] = paths - 1
    if scenario.noma_level_db is not None:
        keys["noma_level"] = 10 ** (scenario.noma_level_db / 10)

    differences = (scenario.servers, scenario.models, scenario.trace, scenario.snr_log, scenario.shadowing_db)
    keys["tasks_are_alike"] = scenario.routes == 1 and not scenario.correlation and not any(differences)
    keys["upload_cost"] = scenario.feature_bits * (np.log(2) / scenario.band_hz)
    keys["mean_upload"] = keys["upload_cost"] / np.log1p(keys["mean_snr"] * paths)
