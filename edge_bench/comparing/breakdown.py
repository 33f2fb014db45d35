"""A network scenario's losses and load by server, model and split, as tables for a page.

A *split* is a block of the model after which a device may stop computing, and upload what it has.
"""

from collections.abc import Iterator

import numpy as np

from edge_bench.comparing.result import Result
from edge_bench.comparing.summary import NOTHING
from edge_bench.output.page import Section
from edge_env import Scenario
from edge_env.scenarios.network import model_names
from edge_env.worlds.recipe import routes_of
from edge_env.worlds.whole import DrawnWorld

_LOST = "of them lost %"
_OF_COMPLETED = "of those completed %"


def breakdown(scenario: Scenario, results: list[Result], worlds: list[DrawnWorld]) -> Iterator[Section]:
    """Show where in a network each policy served its tasks, and which it lost.

    Args:
        scenario: What was played.
        results: The results that say what became of each task. That of a bound does not.
        worlds: The worlds that they played, in the order of the seeds. Each run of a group played them all.

    Yields:
        A table each for servers, models and splits, if the scenario has such.
    """
    if scenario.servers:
        yield _by_server(scenario, results, worlds)
    if model_names(scenario):
        yield _by_model(scenario, results, worlds)
    if scenario.splits:
        yield _by_split(scenario, results, worlds)


def seconds_of(worlds: list[DrawnWorld]) -> float:
    """Add up how long some worlds last.

    Args:
        worlds: The worlds. Each lasts from time 0 to its last deadline.

    Returns:
        The sum, in simulated seconds.
    """
    return sum(world.deadline.max(initial=0) for world in worlds)


def _by_server(scenario: Scenario, results: list[Result], worlds: list[DrawnWorld]) -> Section:
    """For each server: the tasks whose best mean SNR is to it, those that it completed, and how busy it was."""
    server_of_route = routes_of(scenario)["server"]
    rows = []
    for result in results:
        played = worlds * result.run_count
        home_server = server_of_route[np.concatenate([world.home for world in played])]
        route = _routes_taken(result)
        is_lost = route < 0
        completed_on = server_of_route[route[~is_lost]]
        in_use = result.counts("server_seconds").sum(axis=0) / seconds_of(played)
        for server, (band, gpu) in enumerate(in_use):
            is_at_home = home_server == server
            shares = (is_at_home, is_lost[is_at_home], completed_on == server, band, gpu)
            rows.append([result.policy, server, *map(_percent, shares)])
    return Section(
        "By server",
        ["A task is at home on the server with its best mean SNR, at its first decision."],
        headers=("policy", "server", "at home %", _LOST, _OF_COMPLETED, "band in use %", "GPU in use %"),
        rows=rows,
        text_columns=2,
    )


def _by_model(scenario: Scenario, results: list[Result], worlds: list[DrawnWorld]) -> Section:
    """For each model: its share of all tasks, the share of its tasks that were lost, and its share of the completed."""
    rows = []
    for result in results:
        model = np.concatenate([world.model for world in worlds * result.run_count])
        is_lost = _routes_taken(result) < 0
        for number, name in enumerate(model_names(scenario)):
            asks_for_it = model == number
            shares = (asks_for_it, is_lost[asks_for_it], asks_for_it[~is_lost])
            rows.append([result.policy, name, *map(_percent, shares)])
    return Section("By model", headers=("policy", "model", "tasks %", _LOST, _OF_COMPLETED), rows=rows, text_columns=2)


def _by_split(scenario: Scenario, results: list[Result], worlds: list[DrawnWorld]) -> Section:
    """For the plain upload and each split: the tasks that could take it, and those that were completed by it."""
    split_of_route = routes_of(scenario)["split"]
    names = ["plain"]
    for split in scenario.splits or ():
        names.append(f"{split.blocks} blocks, {split.feature_bits:,.0f} bits")
    rows = []
    for result in results:
        route = _routes_taken(result)
        is_lost = route < 0
        played = worlds * result.run_count
        completed_by = split_of_route[route[~is_lost]]
        for number, name in enumerate(names):
            could_take_it = np.concatenate([_is_offered(world, split_of_route == number) for world in played])
            shares = (could_take_it, is_lost[could_take_it], completed_by == number)
            rows.append([result.policy, name, *map(_percent, shares)])
    return Section(
        "By split",
        ["A task could take a split if that is ready before its deadline, and leaves the server a block."],
        headers=("policy", "upload", "could take it %", _LOST, _OF_COMPLETED),
        rows=rows,
        text_columns=2,
    )


def _routes_taken(result: Result) -> np.ndarray:
    """For each task of all the worlds, the route that completed it, or -1 if it was lost."""
    return np.concatenate([outcome.route for outcome in result.outcomes if outcome.route is not None])


def _is_offered(world: DrawnWorld, routes: np.ndarray) -> np.ndarray:
    """For each task, whether any route in the mask `routes` is ready before the task's deadline."""
    first_ready_epoch = world.epoch + world.routes.ready[:, routes].min(axis=1)
    return first_ready_epoch * world.period < world.deadline


def _percent(share: np.ndarray) -> str:
    """A fraction, or the share of true values in an array, as a table's cell."""
    if not np.size(share):
        return NOTHING
    return f"{100 * np.mean(share):.1f}"
