"""What packing works on: offers, their kinds, and the goods that they compete for, which are bands and GPUs.

A good's price is in effect a Lagrange multiplier: it stands for the limit on that band, or on that GPU's time.
"""

from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import Batch, block_time
from edge_env.epoch.tolerance import padded
from edge_env.machine.compiling import Record, allocating, helper, unsigned
from edge_env.machine.sorting import sorting_space

BETTER = 1 + 1e-12
"""A set is better only if its value is this many times the other's: by more than rounding."""

_OFFER = np.dtype(
    [
        ("value", "f8"),
        ("bandwidth", "f8"),
        ("load", "f8"),  # about the part of its server's time that it takes, copied from its kind
        ("limit", "f8"),  # its budget, with the tolerance
        ("task", "u4"),
        ("kind", "u2"),
        ("band", "u1"),
        ("server", "u1"),
    ]
)
_KIND = np.dtype(
    [
        ("server", "i8"),
        ("entry", "i8"),
        ("exit", "i8"),
        ("offers", "i8"),  # how many there are
        ("load", "f8"),  # about the part of its server's time that one such offer takes
        ("quota", "i8"),  # how many are in the best set since the search last started afresh
        ("places", "i8"),  # how many the set being tried may still take
        ("end", "f8"),  # when they leave that set's batch
    ]
)
"""The offers that run the same blocks on the same server."""
_GOOD = np.dtype(
    [
        ("price", "f8"),  # of the whole band, or of all of the GPU's time
        ("supply", "f8"),  # the part of it that is for sale
        ("demand", "f8"),  # the part of it that the offers which make a profit would take together
        ("step", "f8"),  # the factor by which the price last moved
        ("direction", "f8"),  # 1 if that was up, -1 if down, and 0 at first
    ]
)


class Market(NamedTuple):
    """One epoch's packing in progress."""

    rows: np.ndarray
    batch: Batch
    offers: np.ndarray
    """An `_OFFER` for each row: only what the search needs, so that it lies close together in memory."""
    kinds: np.ndarray
    """A `_KIND` for each server, entry and exit that some offer has."""
    goods: np.ndarray
    """Each band, and then each server's GPU."""
    horizon: np.ndarray
    """The longest budget on each server, by which its batch must have ended."""
    ranking: np.ndarray
    """The offers' indices, the most profitable first."""
    trial: np.ndarray
    """Room for the set that is being tried."""
    profits: np.ndarray
    """Each offer's value, less the present price of the band and the GPU time that it takes."""
    spare: np.ndarray
    """Room for sorting the profits."""
    is_plain: bool
    """Whether it has one band, one GPU and one offer of each task, as in the paper."""


@allocating
def open_market(rows: np.ndarray, batch: Batch, values: np.ndarray) -> Market:
    """Make the market for `rows` with these `values`, with every good for sale at a first guess of its price.

    The search tries its sets out in `batch`, and so overwrites it.
    """
    servers = len(batch.blocks)
    offers: np.ndarray = np.empty(len(rows), _OFFER)
    kinds: np.ndarray = np.empty(len(rows), _KIND)
    horizon: np.ndarray = np.empty(servers, np.float64)
    total_value = _list_offers(rows, values, offers, horizon)
    kinds = kinds[: _sort_into_kinds(rows, offers, kinds)]
    for kind in kinds:
        kind.load = _load_of(kind, batch.tables[kind.server], horizon[kind.server], len(rows))
    for offer in offers:
        offer.load = kinds[offer.kind].load

    goods: np.ndarray = np.empty(len(batch.band_used) + servers, _GOOD)
    for good in goods:
        good.price = total_value / 4 / servers
        good.supply = 1.0
    return Market(
        rows=rows,
        batch=batch,
        offers=offers,
        kinds=kinds,
        goods=goods,
        horizon=horizon,
        ranking=np.empty(len(rows), np.int64),
        trial=np.empty(len(rows) + 1, np.int64),
        profits=np.empty(len(rows), np.float64),
        spare=sorting_space(len(rows)),
        is_plain=len(goods) == 2 and _has_one_offer_per_task(rows),
    )


@helper
def value_of(offers: np.ndarray, chosen: np.ndarray) -> float:
    """The total value of the offers whose indices are in `chosen`."""
    value = 0.0
    for index in chosen:
        value += offers[unsigned(index)].value
    return value


@helper
def _has_one_offer_per_task(rows: np.ndarray) -> bool:
    all_differ = True
    for index in range(1, len(rows)):
        all_differ &= rows[index].task != rows[index - 1].task
    return all_differ


@helper
def _list_offers(rows: np.ndarray, values: np.ndarray, offers: np.ndarray, horizon: np.ndarray) -> float:
    """Fill in the offers and each server's horizon. Returns the value of all offers together."""
    for server in range(len(horizon)):
        horizon[server] = 0.0
    total_value = 0.0
    for index in range(len(rows)):
        row = rows[index]
        offer = offers[index]
        offer.value = values[index]
        offer.bandwidth = row.bandwidth
        offer.limit = padded(row.budget)
        offer.task = row.task
        offer.band = row.band
        offer.server = row.server
        horizon[row.server] = max(horizon[row.server], offer.limit)
        total_value += offer.value
    return total_value


@helper
def _sort_into_kinds(rows: np.ndarray, offers: np.ndarray, kinds: np.ndarray) -> int:
    """Give each offer its kind, and list the kinds as they first appear. Returns their number."""
    count = 0
    for index in range(len(rows)):
        row = rows[index]
        its_kind = count
        for other in range(count):
            kind = kinds[other]
            if (kind.server == row.server) & (kind.entry == row.entry) & (kind.exit == row.exit):
                its_kind = other
        if its_kind == count:
            _begin_kind(kinds[its_kind], row)
            count += 1
        kinds[its_kind].offers += 1
        offers[index].kind = its_kind
    return count


@helper
def _begin_kind(kind: Record, row: Record) -> None:
    """Make `kind` the kind of this row, with no offers counted yet."""
    kind.server = row.server
    kind.entry = row.entry
    kind.exit = row.exit
    kind.offers = 0
    kind.quota = 0
    kind.end = 0.0


@helper
def _load_of(kind: Record, table: np.ndarray, horizon: float, most_offers: int) -> float:
    """The part of the horizon that one offer of this kind takes, in a batch about as large as fits."""
    size = 1
    while size <= most_offers:
        doubled_seconds = 0.0
        for block in range(len(table)):
            doubled_seconds += block_time(table, block, 2 * size)
        if doubled_seconds > horizon:
            break
        size *= 2
    load = 0.0
    for block in range(kind.entry - 1, kind.exit):
        load += block_time(table, block, size) / size / horizon

    least_load = 1e-6
    if table[kind.entry - 1, -1] == np.inf:
        # The profile has a largest batch, so each offer takes up one of its places.
        least_load = 1 / (table.shape[1] - 2)
    return max(load, least_load)
