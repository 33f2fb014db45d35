"""The quotas from which packing's hill climbing, in `quotas.py`, starts.

A long batch serves many tasks, and a short one serves those with tight budgets. A climb seldom crosses from one to the
other, so there are several *starts*. Each takes its first quotas from the first so many offers, its *length*, of the
*full batch*: the one that would be served if no budget were tight.
"""

import numpy as np

from edge_env.epoch.feasibility import admit
from edge_env.machine.compiling import allocating, helper
from edge_env.machine.sorting import ceil_div
from edge_env.search.market import Market, value_of
from edge_env.search.pricing import rank_by_profit, sell_only_the_quotas_time
from edge_env.search.quotas import climb, fill_places, keep_if_better, open_places_by_quota

_FIRST_LENGTHS = 4
"""The first start is the best of so many lengths, in equal steps up to the full batch. Each costs a `fill_places`."""
_FURTHER_STARTS = 3
"""The most starts after the first, in equal steps down from the full batch. Each costs about as much as the first."""
_REPRICINGS = 3
"""The most climbs in one start, each at prices that suit the quotas of the one before."""
_WORTH_REPRICING = 1.01
"""A climb that raises the value by less than this factor is its start's last."""
_PROMISING = 1.2
"""A length is tried only if its offers, were they all on time, would come within this factor of the best value."""
_MANY_OFFERS = 96
"""From so many offers on, the further starts are tried however little would be late."""
_MUCH_LATE = 0.2
"""With fewer, they are tried only if the late offers of the full batch are worth at least this part of the best set."""


@allocating
def search_from_several_starts(market: Market) -> np.ndarray:
    """Climb from each start in this market, and return the offers' indices in the most valuable set that is found."""
    rank_by_profit(market)
    full = _full_batch(market)
    step = _first_step(len(full), len(market.kinds))
    best_set = np.empty(0, np.int64)

    value = _try_as_many_as(market, full, 0.0)
    late_value = _late_value(market, full)
    for length in range(_FIRST_LENGTHS - 1, 0, -1):
        shorter = full[: ceil_div(len(full) * length, _FIRST_LENGTHS)]
        if _PROMISING * value_of(market.offers, shorter) >= value:
            value = _try_as_many_as(market, shorter, value)
    best_set = _climb_and_reprice(market, value, step, best_set, prices_are_fresh=True)

    for length in range(_FURTHER_STARTS, 0, -1):
        best_value = value_of(market.offers, best_set)
        if len(market.offers) < _MANY_OFFERS and late_value < _MUCH_LATE * best_value:
            break
        shorter = full[: ceil_div(len(full) * length, _FURTHER_STARTS)]
        if _PROMISING * value_of(market.offers, shorter) < best_value:
            break
        value = _try_as_many_as(market, shorter, 0.0)
        best_set = _climb_and_reprice(market, value, step, best_set, prices_are_fresh=False)
    return best_set


@allocating
def _climb_and_reprice(
    market: Market, value: float, step: int, best_set: np.ndarray, prices_are_fresh: bool
) -> np.ndarray:
    """Make one start: climb from the present quotas, which are worth `value`, set new prices, and climb again.

    With `prices_are_fresh`, the first climb uses the ranking as it is. Returns the best set that it finds, or
    `best_set` if that is no worse.
    """
    for _ in range(_REPRICINGS):
        value_before = value
        if not prices_are_fresh:
            sell_only_the_quotas_time(market)
            rank_by_profit(market)
            open_places_by_quota(market.kinds)
            value = keep_if_better(market, 0.0)
        prices_are_fresh = False
        value = climb(market, value, step)

        open_places_by_quota(market.kinds)
        found_value, count = fill_places(market)
        if found_value > value_of(market.offers, best_set):
            best_set = market.trial[:count].copy()
        if value < _WORTH_REPRICING * value_before:
            break
    return best_set


@allocating
def _full_batch(market: Market) -> np.ndarray:
    """What would be admitted, down the ranking, if every offer had its server's longest budget."""
    patient_rows = np.empty(len(market.rows), market.rows.dtype)
    for index in range(len(patient_rows)):
        patient_rows[index] = market.rows[index]
        patient_rows[index].budget = market.horizon[patient_rows[index].server]
    order = market.ranking.copy()
    return order[: admit(market.batch, patient_rows, order)]


@helper
def _first_step(full_size: int, kinds: int) -> int:
    """How many offers a climb moves at first: the least power of two that reaches a quarter of a kind's mean quota."""
    step = 1
    while 4 * step * kinds < full_size:
        step *= 2
    return step


@helper
def _try_as_many_as(market: Market, model: np.ndarray, best_value: float) -> float:
    """Try as many offers of each kind as the set `model` holds. Returns the better of that value and `best_value`."""
    for kind in market.kinds:
        kind.places = 0
    for index in model:
        market.kinds[market.offers[index].kind].places += 1
    return keep_if_better(market, best_value)


@helper
def _late_value(market: Market, chosen: np.ndarray) -> float:
    """The value of those of these offers that would be late in the batch that was tried last."""
    value = 0.0
    for index in chosen:
        offer = market.offers[index]
        if offer.limit < market.kinds[offer.kind].end:
            value += offer.value
    return value
