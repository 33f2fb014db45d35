"""Packing's first step: prices on the bands and the GPUs, which say which offers are worth what they take up."""

import numpy as np

from edge_env.machine.compiling import Record, helper, inlined
from edge_env.machine.sorting import sort_descending
from edge_env.search.market import Market

_ROUNDS = 6
"""How often the prices move for one band and one GPU. More rounds bring the demand closer to the supply."""
_NETWORK_ROUNDS = 20
"""The same where there are more goods, since tasks then move between them."""
_FIRST_STEP = 2.0
_LARGEST_STEP = 4.0
"""A price moves by a factor of at most this in a round."""
_STEP_GROWTH = 1.2
"""How quickly a step grows while the price keeps its direction."""


@helper
def rank_by_profit(market: Market) -> None:
    """Move the prices until each good's demand is near its supply, and write `market.ranking` for those prices."""
    offers = market.offers
    goods = market.goods
    first_gpu = len(market.batch.band_used)
    for good in goods:
        good.step = _FIRST_STEP
        good.direction = 0.0
    rounds = _ROUNDS if len(goods) == 2 else _NETWORK_ROUNDS
    for _ in range(rounds):
        if market.is_plain:
            _add_up_plain_demand(offers, market.kinds, goods)
        else:
            _add_up_demand(offers, market.kinds, goods, first_gpu)
        for good in goods:
            _move_price(good)

    for index in range(len(offers)):
        market.profits[index] = _profit(offers[index], goods, first_gpu)
    sort_descending(market.profits, market.ranking, market.spare)


@helper
def sell_only_the_quotas_time(market: Market) -> None:
    """Set each GPU's supply to what the present quotas take of it: a batch that ends early has less time to sell."""
    first_gpu = len(market.batch.band_used)
    for good in range(first_gpu, len(market.goods)):
        market.goods[good].supply = 1e-9
    for kind in market.kinds:
        market.goods[first_gpu + kind.server].supply += kind.quota * kind.load


@inlined
def _profit(offer: Record, goods: np.ndarray, first_gpu: int) -> float:
    """An offer's value, less the price of its band share and its GPU time. The GPUs start at `goods[first_gpu]`."""
    band_cost = goods[offer.band].price * offer.bandwidth
    gpu_cost = goods[first_gpu + offer.server].price * offer.load
    return offer.value - band_cost - gpu_cost


@helper
def _add_up_demand(offers: np.ndarray, kinds: np.ndarray, goods: np.ndarray, first_gpu: int) -> None:
    """Write each good's demand. A task asks for its most profitable offer that is on time, if any makes a profit."""
    for good in goods:
        good.demand = 0.0
    best = 0
    best_profit = 0.0
    for index in range(len(offers)):
        offer = offers[index]
        is_on_time = kinds[offer.kind].end <= offer.limit
        profit = _profit(offer, goods, first_gpu) * is_on_time
        if profit > best_profit:
            best = index
            best_profit = profit
        is_last_of_its_task = index + 1 == len(offers) or offers[index + 1].task != offer.task
        if is_last_of_its_task:
            asks = best_profit > 0  # As a factor, since a branch would be mispredicted.
            goods[offers[best].band].demand += offers[best].bandwidth * asks
            goods[first_gpu + offers[best].server].demand += offers[best].load * asks
            best_profit = 0.0


@inlined
def _add_up_plain_demand(offers: np.ndarray, kinds: np.ndarray, goods: np.ndarray) -> None:
    """Do `_add_up_demand` where `market.is_plain`. With the sums in registers, it saves a twentieth of a packing."""
    band_demand = 0.0
    gpu_demand = 0.0
    for offer in offers:
        asks = (kinds[offer.kind].end <= offer.limit) & (_profit(offer, goods, 1) > 0)
        band_demand += offer.bandwidth * asks
        gpu_demand += offer.load * asks
    goods[0].demand = band_demand
    goods[1].demand = gpu_demand


@inlined
def _move_price(good: Record) -> None:
    """Raise a good's price if its demand is above its supply, and else lower it.

    The step grows while the price keeps its direction, and shrinks when it turns.
    """
    direction = 1.0 if good.demand > good.supply else -1.0
    if direction == -good.direction:
        good.step = np.sqrt(good.step)
    else:
        good.step = min(1 + _STEP_GROWTH * (good.step - 1), _LARGEST_STEP)
    if direction > 0:
        good.price *= good.step
    else:
        good.price *= 1 / good.step
    good.direction = direction
