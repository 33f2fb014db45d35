"""Packing's second step: hill climbing over the quotas, which say how many offers of each kind are served.

The quotas fix when every block ends. Each kind then takes its first offers in the ranking that are on time.

A kind's `quota` is its count in the best set so far. To try other counts, we write them into the kinds' `places`, and
call `keep_if_better`.
"""

import numpy as np

from edge_env.epoch.feasibility import time_blocks
from edge_env.epoch.tolerance import WHOLE_BAND
from edge_env.machine.compiling import helper, inlined, unsigned, whole_part
from edge_env.search.market import BETTER, Market


@helper
def climb(market: Market, best_value: float, step: int) -> float:
    """Change the quotas for as long as that pays, `step` offers at a time and then in ever smaller steps.

    `best_value` is the value of the set that the present quotas give. Returns the value under the final quotas.
    """
    count = len(market.kinds)
    pairs = count * count
    pair = 0
    while step > 0:
        untried = pairs
        while untried > 0:
            value = _try_trades(market, best_value, pair // count, pair % count, step)
            if value > best_value:
                best_value = value
                untried = pairs  # The same pair may pay again, and so may all the others.
            else:
                pair = (pair + 1) % pairs
                untried -= 1
        step //= 2
    return best_value


@inlined
def _try_trades(market: Market, best_value: float, gainer: int, loser: int, step: int) -> float:
    """Try to give the kind `gainer` more places, at the cost of `loser` on the same server. Returns the best value.

    If the two are the same kind, it is tried with `step` places more, and then with `step` fewer.
    """
    if gainer == loser:
        best_value = _trade(market, best_value, gainer, step, loser, 0)
        return _trade(market, best_value, gainer, 0, loser, step)
    if market.kinds[gainer].server != market.kinds[loser].server:
        return best_value

    # First trade equal numbers of offers, and then numbers that take about equal GPU time.
    best_value = _trade(market, best_value, gainer, step, loser, step)
    ratio = market.kinds[gainer].load / market.kinds[loser].load
    if ratio > 1:
        return _trade(market, best_value, gainer, step, loser, whole_part(np.ceil(step * ratio)))
    if whole_part(step / ratio) > step:
        return _trade(market, best_value, gainer, whole_part(step / ratio), loser, step)
    return best_value


@inlined
def _trade(market: Market, best_value: float, gainer: int, gained: int, loser: int, lost: int) -> float:
    """Try the quotas with `gained` more for one kind and `lost` fewer for another. Returns the best value so far."""
    kinds = market.kinds
    open_places_by_quota(kinds)
    kinds[gainer].places += gained
    kinds[loser].places -= lost
    if kinds[loser].places < 0 or kinds[gainer].places > kinds[gainer].offers:
        return best_value
    return keep_if_better(market, best_value)


@inlined
def open_places_by_quota(kinds: np.ndarray) -> None:
    """Give each kind as many places as its quota."""
    for kind in kinds:
        kind.places = kind.quota


@helper
def keep_if_better(market: Market, best_value: float) -> float:
    """Fill the kinds' places. If that set's value beats `best_value`, its counts become the quotas.

    Returns the better of the two values.
    """
    value, count = fill_places(market)
    if value <= best_value * BETTER:
        return best_value
    for kind in market.kinds:
        kind.quota = 0
    for place in range(count):
        market.kinds[market.offers[market.trial[place]].kind].quota += 1
    return value


@helper
def fill_places(market: Market) -> tuple[float, int]:
    """Go down the ranking, and put into `trial` each offer that has a place, is on time and fits its band.

    Returns their value and their number. The value is -1 if a batch with all places taken would be too long.
    """
    if not _time_the_kinds(market):
        return -1.0, 0
    all_places = 0
    for kind in market.kinds:
        all_places += kind.places
    if market.is_plain:
        return _fill_one_band(market, all_places)
    return _fill_any_bands(market, all_places)


@inlined
def _fill_any_bands(market: Market, all_places: int) -> tuple[float, int]:
    """The loop of `fill_places`. It stops once it has taken `all_places` offers, and returns their value and number."""
    band_used = market.batch.band_used
    has_task = market.batch.has_task
    for band in range(len(band_used)):
        band_used[band] = 0
    for task in range(len(has_task)):
        has_task[task] = False
    value = 0.0
    count = 0
    for index in market.ranking:
        if count == all_places:
            break
        offer = market.offers[unsigned(index)]
        kind = market.kinds[offer.kind]
        has_place = (kind.places > 0) & (kind.end <= offer.limit) & (not has_task[offer.task])
        if has_place & (band_used[offer.band] + offer.bandwidth <= WHOLE_BAND):
            kind.places -= 1
            has_task[offer.task] = True
            band_used[offer.band] += offer.bandwidth
            market.trial[unsigned(count)] = index
            value += offer.value
            count += 1
    return value, count


@inlined
def _fill_one_band(market: Market, all_places: int) -> tuple[float, int]:
    """Do `_fill_any_bands` where `market.is_plain`. Most of packing's time goes here, and this saves a sixth of it."""
    band_used = 0.0
    value = 0.0
    count = 0
    for index in market.ranking:
        if count == all_places:
            break
        offer = market.offers[unsigned(index)]
        kind = market.kinds[offer.kind]
        has_place = (kind.places > 0) & (kind.end <= offer.limit)  # A factor, since a branch would be mispredicted.
        if band_used + offer.bandwidth * has_place <= WHOLE_BAND:
            kind.places -= has_place
            band_used += offer.bandwidth * has_place
            market.trial[unsigned(count)] = index
            value += offer.value * has_place
            count += has_place
    return value, count


@inlined
def _time_the_kinds(market: Market) -> bool:
    """Work out each kind's end if all places are taken. Returns whether every batch ends within its horizon."""
    batch = market.batch
    servers, blocks = batch.blocks.shape
    for server in range(servers):
        for block in range(blocks):
            batch.blocks[server, block].size = 0
    for kind in market.kinds:
        for block in range(kind.entry - 1, kind.exit):
            batch.blocks[kind.server, block].size += kind.places

    time_blocks(batch)
    for kind in market.kinds:
        kind.end = batch.blocks[unsigned(kind.server), unsigned(kind.exit - 1)].end
    all_fit = True
    for server in range(servers):
        all_fit &= batch.blocks[server, blocks - 1].end <= market.horizon[server]
    return all_fit
