"""From a value for each offer to a feasible set of high total value.

The search ranks the offers by prices, climbs over how many of each kind are served, and ends by trying single offers
in and out. It is part of the dynamics, so its work is bounded by counts, and never by the clock.
"""

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import frozen, numbers
from edge_env.epoch.feasibility import Batch, admit, batch_for, clear, has_room_for
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import compiled, inlined
from edge_env.search.pricing import Market, open_market, priced_order
from edge_env.search.quotas import BETTER, back_to_quotas, climb, fill, keep_if_better
from edge_env.search.tree import FAST, is_searchable, largest_set

_MOST_NODES, _FEW_NODES, _ALIKE = 10_000_000, 5000, 0.4
_STARTS, _LENGTHS, _REPRICINGS, _CORE = 4, 4, 3, 2
_MANY_OFFERS, _MUCH_LATE = 96, 0.2
"""One start is enough for fewer offers, unless this part of a full batch's value would be late in it."""


def pack(problem: Problem, values: ArrayLike) -> np.ndarray:
    """A feasible set of high total value, given a value for each row.

    With equal values and one route it is a largest set. A row of value 0 only takes room that is left, and one of
    negative value is never served.
    """
    return pack_checked(problem, numbers("values", values, length=len(problem)).copy())


def pack_checked(problem: Problem, worths: np.ndarray) -> np.ndarray:
    """`pack`, for a float64 array that is known to hold a finite value for each row."""
    rows = problem.records
    if (order := problem.by_task()) is None:
        return pack_rows(rows, problem.setting.tables, worths)
    return order[pack_rows(frozen(rows[order]), problem.setting.tables, worths[order])]


@compiled
def pack_rows(rows: np.ndarray, tables: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A task's rows are next to each other."""
    batch, usable, count = batch_for(rows, tables), np.empty(len(rows), np.int64), 0
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    clear(batch)
    for index, row in enumerate(rows):
        if has_room_for(batch, row) and (values[index] > 0 or values[index] == highest):
            usable[count], count = index, count + 1
    line = np.empty(2 * len(rows), np.int64)
    for place in range(count):
        line[place] = usable[place]
    if admit(batch, rows, line[:count]) < count:
        own, worths = np.empty(count, rows.dtype), np.empty(count)
        for place in range(count):
            own[place], worths[place] = rows[usable[place]], values[usable[place]] / highest if highest else 1.0
        chosen = _best_set(own, batch, worths)
        count = len(chosen)
        for place in range(count):
            line[place] = usable[chosen[place]]
    for index in range(len(rows)):
        line[count] = index
        count += values[index] == 0
    return line[: admit(batch, rows, line[:count])]


@compiled
def _best_set(rows: np.ndarray, batch: Batch, values: np.ndarray) -> np.ndarray:
    """The highest value is 1. Where all are near it, the size of the set matters most."""
    largest, lowest = np.empty(0, np.int64), 1.0
    for value in values:
        lowest = min(lowest, value)
    if lowest > _ALIKE and is_searchable(rows):
        most = _MOST_NODES if lowest == 1 else _FEW_NODES
        largest, nodes = largest_set(rows, batch.tables[rows[0].server], FAST, np.full(1, most))
        if lowest == 1 and nodes <= most:
            return largest
    return _search(open_market(rows, batch, values), largest)


@compiled
def _search(market: Market, largest: np.ndarray) -> np.ndarray:
    supply, top = np.full(len(market.prices), 1.0), 0.0
    order = priced_order(market, supply)
    full, chosen, late = _full_batch(market, order), order[:0], 0.0
    step = 1
    while 4 * step * len(market.kinds) < len(full):
        step *= 2
    for start in range(_STARTS):
        if start:
            part = full[: -(-len(full) * (_STARTS - start) // (_STARTS - 1))]
            if not _is_promising(market, part, top):
                break
            best = _begin_with(market, order, part, 0.0)
        else:
            best, late = _first_start(market, order, full)
        for round_ in range(_REPRICINGS):
            before = best
            if round_ or start:
                _supply_of_quotas(market, supply)
                order = priced_order(market, supply)
                back_to_quotas(market)
                best = keep_if_better(market, order, 0.0)
            best = climb(market, order, best, step)
            back_to_quotas(market)
            value, count = fill(market, order)
            if value > top:
                top, chosen = value, market.trial[:count].copy()
            if best < 1.01 * before:
                break
        if late < _MUCH_LATE * top and len(market.rows) < _MANY_OFFERS:
            break
    chosen = _polish(market, chosen, order)
    if len(largest) > len(chosen):
        largest = _polish(market, largest, order)
    return largest if _value(market, largest) > _value(market, chosen) else chosen


@compiled
def _full_batch(market: Market, order: np.ndarray) -> np.ndarray:
    """What would be admitted if every offer had its server's longest budget."""
    patient, line = market.rows.copy(), order.copy()
    for row in patient:
        row.budget = market.horizon[row.server]
    return line[: admit(market.batch, patient, line)]


@inlined
def _begin_with(market: Market, order: np.ndarray, part: np.ndarray, best: float) -> float:
    """Try as many of each kind as are in `part`."""
    for kind in market.kinds:
        kind.left = 0
    for index in part:
        market.kinds[market.offers[index].kind].left += 1
    return keep_if_better(market, order, best)


@inlined
def _first_start(market: Market, order: np.ndarray, full: np.ndarray) -> tuple[float, float]:
    """The best of several lengths of the full batch, and the value that would be late in the whole of it."""
    best, late = _begin_with(market, order, full, 0.0), 0.0
    for index in full:
        offer = market.offers[index]
        late += offer.value * (offer.limit < market.kinds[offer.kind].end)
    for length in range(_LENGTHS - 1, 0, -1):
        part = full[: -(-len(full) * length // _LENGTHS)]
        if _is_promising(market, part, best):
            best = _begin_with(market, order, part, best)
    return best, late


@inlined
def _is_promising(market: Market, part: np.ndarray, best: float) -> bool:
    """A short batch is worth a try only if its tasks, were they all on time, would come near the best."""
    return 1.2 * _value(market, part) >= best


@inlined
def _supply_of_quotas(market: Market, supply: np.ndarray) -> None:
    """A batch that ends early has less of the GPU to sell."""
    bands = len(market.batch.used)
    for server in range(len(market.horizon)):
        supply[bands + server] = 1e-9
    for kind in market.kinds:
        supply[bands + np.int64(kind.server)] += kind.quota * kind.load


@inlined
def _value(market: Market, chosen: np.ndarray) -> float:
    value = 0.0
    for index in chosen:
        value += market.offers[np.uint64(index)].value
    return value


@compiled
def _polish(market: Market, chosen: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Leave out one of the last that are in, or force in one of the first that are out, and admit the rest again."""
    trial, line = market.trial, np.empty(len(order), np.int64)
    best = _value(market, chosen)
    before = -1.0
    while best > before:
        before = best
        is_in = np.zeros(len(order), np.bool_)
        for index in chosen:
            is_in[index] = True
        front, back = 0, len(chosen)
        for index in order:
            line[front if is_in[index] else back] = index
            front, back = front + int(is_in[index]), back + int(not is_in[index])
        for place in range(max(0, front - _CORE), min(len(line), front + _CORE)):
            trial[0], count = line[place], int(place >= front)
            for other in range(len(line)):
                trial[count] = line[other]
                count += other != place
            count = admit(market.batch, market.rows, trial[:count])
            value = _value(market, trial[:count])
            if value > best * BETTER:
                best = value
                chosen = trial[:count].copy()
    return chosen
