"""For packing: prices on the bands and the GPUs, which say which offers are worth what they take up."""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import Batch, block_time, padded
from edge_env.machine.compiling import Record, compiled, inlined
from edge_env.machine.sorting import descending

_ROUNDS, _NETWORK_ROUNDS = 6, 20
_OFFER = np.dtype(
    [
        *[(name, "f8") for name in ("value", "bandwidth", "load", "limit")],
        *[("task", "u4"), ("kind", "u2"), ("band", "u1"), ("server", "u1")],
    ]
)
_KIND = np.dtype(
    [
        *[("server", "u8"), ("entry", "i8"), ("exit", "i8"), ("offers", "i8")],
        ("load", "f8"),  # about the part of its server's time that one such offer takes
        ("quota", "i8"),  # how many are in the best set so far
        ("left", "i8"),  # how many the set being tried may still take
        ("end", "f8"),  # when they leave that set's batch
    ]
)


class Market(NamedTuple):
    """The offers, and their kinds: those that run the same blocks on the same server."""

    rows: np.ndarray
    batch: Batch
    offers: np.ndarray
    kinds: np.ndarray
    horizon: np.ndarray
    """The longest budget on each server."""
    prices: np.ndarray
    """Of each band, and then of each server."""
    trial: np.ndarray
    """The set being tried."""
    ends: np.ndarray
    """Of its blocks, by server."""


@compiled
def open_market(rows: np.ndarray, batch: Batch, values: np.ndarray) -> Market:
    servers, blocks = batch.blocks.shape
    offers, kinds, count = np.empty(len(rows), _OFFER), np.zeros(len(rows), _KIND), 0
    horizon, known, total = np.zeros(servers), np.full((servers, blocks, blocks), -1, np.int32), 0.0
    for index, row in enumerate(rows):
        place = (row.server, row.entry - 1, row.exit - 1)
        if known[place] < 0:
            known[place] = count
            kinds[count].server, kinds[count].entry, kinds[count].exit = row.server, row.entry, row.exit
            count += 1
        offer = offers[index]
        offer.value, offer.bandwidth, offer.limit = values[index], row.bandwidth, padded(row.budget)
        offer.task, offer.kind, offer.band, offer.server = row.task, known[place], row.band, row.server
        kinds[offer.kind].offers += 1
        horizon[row.server], total = max(horizon[row.server], offer.limit), total + offer.value
    for kind in kinds[:count]:
        kind.load = _load(batch.tables[kind.server], kind, horizon[kind.server], len(rows))
    for index in range(len(offers)):
        offers[index].load = kinds[offers[index].kind].load
    prices, trial = np.full(len(batch.used) + servers, total / 4 / servers), np.empty(len(rows) + 1, np.int64)
    return Market(rows, batch, offers, kinds[:count], horizon, prices, trial, np.empty((servers, blocks)))


@inlined
def _load(table: np.ndarray, kind: Record, horizon: float, most: int) -> float:
    """Its time for each task, in a batch about as large as fits. Where the table ends, a place counts for as much."""
    size, load = 1, 0.0
    while size <= most:
        whole = 0.0
        for block in range(len(table)):
            whole += block_time(table, block, 2 * size)
        if whole > horizon:
            break
        size *= 2
    for block in range(kind.entry - 1, kind.exit):
        load += block_time(table, block, size) / size / horizon
    return max(load, 1 / (table.shape[1] - 2) if np.isinf(table[kind.entry - 1, -1]) else 1e-6)


@inlined
def _profit(market: Market, offer: Record) -> float:
    gpu = market.prices[len(market.batch.used) + offer.server]
    return offer.value - market.prices[offer.band] * offer.bandwidth - gpu * offer.load


@compiled
def priced_order(market: Market, supply: np.ndarray) -> np.ndarray:
    """Move the prices until about the `supply` is asked for, and return the offers by their profit at those prices.

    Each task asks for its most profitable offer that is on time. A price's step grows until it overshoots.
    """
    prices, offers, bands = market.prices, market.offers, len(market.batch.used)
    steps, last, demand = np.full(len(prices), 2.0), np.zeros(len(prices)), np.zeros(len(prices))
    for _ in range(_ROUNDS if len(prices) == 2 else _NETWORK_ROUNDS):
        best, gain = 0, 0.0
        for index, offer in enumerate(offers):
            own = _profit(market, offer) * (market.kinds[offer.kind].end <= offer.limit)
            best, gain = index if own > gain else best, max(own, gain)
            if index + 1 == len(offers) or offers[index + 1].task != offer.task:
                demand[offers[best].band] += offers[best].bandwidth * (gain > 0)
                demand[bands + offers[best].server] += offers[best].load * (gain > 0)
                gain = 0.0
        for each in range(len(prices)):
            way = 1.0 if demand[each] > supply[each] else -1.0
            steps[each] = np.sqrt(steps[each]) if way * last[each] < 0 else min(1 + 1.2 * (steps[each] - 1), 4.0)
            prices[each] *= steps[each] if way > 0 else 1 / steps[each]
            last[each], demand[each] = way, 0.0
    profits = np.empty(len(offers))
    for index, offer in enumerate(offers):
        profits[index] = _profit(market, offer)
    return descending(profits)
