"""A network's losses and load by server, model and split, as tables for a page."""

from collections.abc import Iterator

import numpy as np

from edge_bench.comparing.result import Result
from edge_bench.output.page import Section
from edge_env import Scenario
from edge_env.scenarios.network import model_names
from edge_env.worlds.recipe import routes_of
from edge_env.worlds.whole import DrawnWorld


def breakdown(scenario: Scenario, results: list[Result], worlds: list[DrawnWorld]) -> Iterator[Section]:
    routes, seconds = routes_of(scenario), sum(world.deadline.max(initial=0) for world in worlds)
    home, model = (np.concatenate([getattr(world, name) for world in worlds]) for name in ("home", "model"))
    by_server, by_model, by_split = [], [], []
    for result in results:
        route = np.concatenate([outcome.route for outcome in result.outcomes if outcome.route is not None])
        lost, used, busy = route < 0, routes[route[route >= 0]], result.counts("server_seconds").sum(axis=0) / seconds
        for server, (band, gpu) in enumerate(busy):
            own = routes["server"][home] == server
            shares = (own, lost[own], used["server"] == server, band, gpu)
            by_server.append([result.policy, server, *map(_percent, shares)])
        for place, name in enumerate(model_names(scenario)):
            shares = (model == place, lost[model == place], model[~lost] == place)  # type: ignore[assignment]
            by_model.append([result.policy, name, *map(_percent, shares)])
        for place, split in enumerate((None, *scenario.splits) if scenario.splits else ()):
            name = f"{split.blocks} blocks, {split.feature_bits:,.0f} bits" if split else "plain"
            had = np.concatenate([_is_offered(world, routes["split"] == place) for world in worlds])
            by_split.append([result.policy, name, *map(_percent, (had, lost[had], used["split"] == place))])

    served = "of those completed %"
    if scenario.servers:
        headers = ("policy", "server", "at home %", "of them lost %", served, "band in use %", "GPU in use %")
        yield Section(
            "By server", ["A task is at home on the server with its best mean SNR."], b"", headers, by_server, 2
        )
    if by_model:
        yield Section("By model", (), b"", ("policy", "model", "tasks %", "of them lost %", served), by_model, 2)
    if by_split:
        text = "A task could take a split if that is ready before its deadline, and leaves the server a block."
        yield Section(
            "By split", [text], b"", ("policy", "upload", "could take it %", "of them lost %", served), by_split, 2
        )


def _is_offered(world: DrawnWorld, routes: np.ndarray) -> np.ndarray:
    return (world.epoch + world.routes.ready[:, routes].min(axis=1)) * world.period < world.deadline


def _percent(part: np.ndarray) -> str:
    return f"{100 * np.mean(part):.1f}" if np.size(part) else "-"
