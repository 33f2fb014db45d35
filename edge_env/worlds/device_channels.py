"""Channels that belong to devices. Each is drawn as a task's would be, had that task waited since epoch 0."""

import numpy as np

from edge_env.machine.compiling import helper, in_place, unchecked
from edge_env.machine.random_numbers import child_key
from edge_env.seeds import seed_key
from edge_env.worlds import counters
from edge_env.worlds.channels import age_by_one_epoch, draw_snr, open_channel
from edge_env.worlds.places import place_of
from edge_env.worlds.recipe import Recipe
from edge_env.worlds.records import TASK


def device_places(recipe: Recipe, seed: int, devices: int) -> np.ndarray:
    """A row of x and y for each device, drawn from the scenario's area and hotspot."""
    places = np.empty((devices, 2))
    _place(_without_requests(recipe), seed_key(seed), places)
    return places


def shadowing_of(recipe: Recipe, seed: int, devices: int, servers: int) -> np.ndarray:
    """By device and server: the factor that shadowing lays on the mean SNR."""
    if not recipe.keys["shadowing_db"].item():
        return np.ones((devices, servers))
    links = _new_links(recipe, seed, devices, servers)
    return links["mean_snr"].reshape(devices, servers) / recipe.keys["mean_snr"].item()


def draw_device_channels(recipe: Recipe, seed: int, mean_snr: np.ndarray, epochs: int) -> np.ndarray:
    """Lay fading on the devices' mean SNR, or follow the scenario's channel log.

    Args:
        recipe: The scenario's.
        seed: The world's number.
        mean_snr: Linear, by epoch, device and server. Its last row holds from there on.
        epochs: How many rows to draw.

    Returns:
        The linear SNR by epoch, device and server.
    """
    _, devices, servers = mean_snr.shape
    links = _new_links(recipe, seed, devices, servers)
    snr = np.empty((epochs, len(links)))
    _fade(_without_requests(recipe), links, mean_snr.reshape(len(mean_snr), -1), snr)
    return snr.reshape(epochs, devices, servers)


def _without_requests(recipe: Recipe) -> Recipe:
    """A request's own place and SNR are no device's."""
    return recipe._replace(requests=recipe.requests[:0])


def _new_links(recipe: Recipe, seed: int, devices: int, servers: int) -> np.ndarray:
    """A task's record for each device and server, which holds that link's channel."""
    links = np.zeros((devices, servers), TASK)
    _open_links(recipe.keys, seed_key(seed), links)
    return links.ravel()


@helper
def _device_key(seed: np.uint64, device: int) -> np.uint64:
    return child_key(child_key(child_key(seed, 0), counters.DEVICES), device)


@unchecked
@in_place
def _place(recipe: Recipe, seed: np.uint64, places: np.ndarray) -> None:
    for device in range(len(places)):
        x, y = place_of(recipe.keys[0], recipe.requests, _device_key(seed, device), 0)
        places[device, 0] = x
        places[device, 1] = y


@unchecked
@in_place
def _open_links(keys: np.ndarray, seed: np.uint64, links: np.ndarray) -> None:
    for device in range(len(links)):
        for server in range(links.shape[1]):
            link = links[device, server]
            link.key = child_key(_device_key(seed, device), counters.CHANNELS_TO_SERVERS - server)
            open_channel(keys[0], link, 1.0)


@unchecked
@in_place
def _fade(recipe: Recipe, links: np.ndarray, mean_snr: np.ndarray, snr: np.ndarray) -> None:
    for epoch in range(len(snr)):
        if epoch < len(mean_snr):
            for index in range(len(links)):
                links[index].mean_snr = mean_snr[epoch, index]
        draw_snr(recipe, links, snr[epoch])
        age_by_one_epoch(recipe.keys[0], links)
