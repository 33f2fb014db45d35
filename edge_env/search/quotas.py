"""For packing: a climb over how many offers of each kind are served.

Those numbers fix every block's end, and each kind then takes its first offers, in a given order, that are on time.
"""

import numpy as np

from edge_env.epoch.feasibility import block_time, within
from edge_env.machine.compiling import inlined, uncounted
from edge_env.search.pricing import Market

BETTER = 1 + 1e-12
"""A gain must be more than rounding."""


@inlined
def _time(market: Market) -> bool:
    """Work out each kind's end. Returns whether every batch is within its server's longest budget."""
    ends, fits = market.ends, True
    for server in range(ends.shape[0]):
        for block in range(ends.shape[1]):
            ends[server, block] = 0
    for kind in market.kinds:
        for block in range(kind.entry - 1, kind.exit):
            ends[kind.server, block] += kind.left
    for server in range(ends.shape[0]):
        elapsed = 0.0
        for block in range(ends.shape[1]):
            elapsed += block_time(market.batch.tables[server], block, int(ends[server, block]))
            ends[server, block] = elapsed
        fits &= elapsed <= market.horizon[server]
    for kind in market.kinds:
        kind.end = ends[kind.server, kind.exit - 1]
    return fits


@uncounted
def fill(market: Market, order: np.ndarray) -> tuple[float, int]:
    """Put up to `left` offers of each kind into `trial`. Returns their value and their number."""
    if not _time(market):
        return -1.0, 0
    used, taken, value, count = market.batch.used, market.batch.taken, 0.0, 0
    for band in range(len(used)):
        used[band] = 0
    for task in range(len(taken)):
        taken[task] = False
    for index in order:
        offer = market.offers[np.uint64(index)]
        kind = market.kinds[offer.kind]
        has_place = (kind.left > 0) & (kind.end <= offer.limit) & (not taken[offer.task])
        if has_place & within(used[offer.band] + offer.bandwidth, 1.0):
            kind.left -= 1
            taken[offer.task] = True
            used[offer.band] += offer.bandwidth
            market.trial[count] = index
            value, count = value + offer.value, count + 1
    return value, count


@uncounted
def keep_if_better(market: Market, order: np.ndarray, best: float) -> float:
    value, count = fill(market, order)
    if value <= best * BETTER:
        return best
    for kind in market.kinds:
        kind.quota = 0
    for index in market.trial[:count]:
        market.kinds[market.offers[index].kind].quota += 1
    return value


@inlined
def back_to_quotas(market: Market) -> None:
    for kind in market.kinds:
        kind.left = kind.quota


@uncounted
def _trade(market: Market, order: np.ndarray, best: float, more: int, gained: int, fewer: int, lost: int) -> float:
    kinds = market.kinds
    back_to_quotas(market)
    kinds[more].left += gained
    kinds[fewer].left -= lost
    if kinds[fewer].left < 0 or kinds[more].left > kinds[more].offers:
        return best
    return keep_if_better(market, order, best)


@uncounted
def climb(market: Market, order: np.ndarray, best: float, step: int) -> float:
    """Trade places between the kinds of a server, one for one or time for time, in ever smaller steps."""
    kinds = market.kinds
    pair = untried = len(kinds) ** 2
    while step:
        before, more, fewer = best, pair // len(kinds) % len(kinds), pair % len(kinds)
        if more == fewer:
            best = _trade(market, order, best, more, step, more, 0)
            best = _trade(market, order, best, more, 0, more, step)
        elif kinds[fewer].server == kinds[more].server:
            ratio = kinds[more].load / kinds[fewer].load
            best = _trade(market, order, best, more, step, fewer, step)
            if ratio > 1:
                best = _trade(market, order, best, more, step, fewer, int(np.ceil(step * ratio)))
            elif int(step / ratio) > step:
                best = _trade(market, order, best, more, int(step / ratio), fewer, step)
        pair, untried = (pair, len(kinds) ** 2) if best > before else (pair + 1, untried - 1)
        if not untried:
            step, untried = step // 2, len(kinds) ** 2
    return best
