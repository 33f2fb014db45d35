"""Linear limits that every feasible set keeps to, in every epoch.

They may allow sets that are infeasible, which only loosens the bound. They must never forbid one that is feasible.
Each offer has a variable, which is 1 if it is served and otherwise 0. Some limits need further variables, the
*helpers*. `loads.py` explains a batch's load and its stages.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.hindsight.loads import Loads, least_loads
from baselines.hindsight.offers import Offers
from edge_env import LatencyProfile
from edge_env.epoch.tolerance import TOLERANCE

_WHOLE = 1 + TOLERANCE
"""The limit of a band, or of a GPU's compute slot."""
_TIGHT = 0.995
"""An offer is tight if its budget allows less than this fraction of the load that its epoch's slot allows."""


class Limits(NamedTuple):
    """The inequalities `matrix @ variables <= limit`."""

    matrix: Any
    """A sparse array, with a column for each offer and then one for each helper. Every variable lies from 0 to 1."""
    limit: np.ndarray
    epoch: np.ndarray
    """The epoch that each row belongs to."""


class _Builder:
    """Collects the rows, columns and entries of `Limits`. It starts with a column for each offer."""

    def __init__(self, offers: Offers) -> None:
        self._column_count = len(offers.task)
        self._limit = np.empty(0)
        self._epoch = np.empty(0, np.int64)
        self._entries: list[tuple[np.ndarray, ...]] = []

    def add_rows(self, epoch: np.ndarray, limit: Any) -> np.ndarray:
        """Add an empty row with this limit for each element of `epoch`, and return the rows' numbers."""
        rows = len(self._epoch) + np.arange(len(epoch))
        self._epoch = np.append(self._epoch, epoch)
        self._limit = np.append(self._limit, np.broadcast_to(limit, len(epoch)))
        return rows

    def add_rows_by_epoch(self, offers: Offers, limits: np.ndarray) -> np.ndarray:
        """Add rows with these limits for each epoch that has offers. Returns the first row of each offer's epoch.

        Where the limits differ between epochs, `limits` has a line for each offer, with those of its epoch.
        """
        epochs, first_offer, place_of_epoch = np.unique(offers.epoch, return_index=True, return_inverse=True)
        rows_per_epoch = limits.shape[-1]
        limits_by_offer = np.broadcast_to(limits, (len(offers.task), rows_per_epoch))
        rows = self.add_rows(epochs.repeat(rows_per_epoch), limits_by_offer[first_offer].ravel())
        return rows[place_of_epoch * rows_per_epoch]

    def add_helpers(self, count: int) -> np.ndarray:
        """Add helper variables, and return their columns."""
        columns = self._column_count + np.arange(count)
        self._column_count += count
        return columns

    def put(self, rows: np.ndarray, columns: np.ndarray, factors: Any) -> None:
        """Add the term `factors[i] * variable[columns[i]]` to the row `rows[i]`, for every i."""
        self._entries.append(np.broadcast_arrays(rows, columns, factors))

    def limits(self) -> Limits:
        from scipy import sparse  # slow to import

        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(len(self._limit), self._column_count))
        return Limits(matrix, self._limit, self._epoch)


def network_limits(offers: Offers, routes: np.ndarray, profiles: Sequence[LatencyProfile], most_tasks: int) -> Limits:
    """Limit each band and each server's GPU in each epoch. Tight budgets do not count, so these limits are loose.

    Args:
        offers: The offers of one window of epochs.
        routes: The scenario's routes, each with its server and band.
        profiles: Each server's block times.
        most_tasks: The most tasks that a batch can hold.

    Returns:
        For each epoch, a row for each band and then one for each server.
    """
    band = routes["band"][offers.route]
    server = routes["server"][offers.route]
    bands = routes["band"].max() + 1
    load = np.empty(len(offers.task))
    for number, profile in enumerate(profiles):
        on_server = server == number
        for work_per_slot in np.unique(offers.work_per_slot[on_server]):
            alike = on_server & (offers.work_per_slot == work_per_slot)
            load_up_to = least_loads(profile, work_per_slot, most_tasks)
            load[alike] = load_up_to[offers.exit[alike]] - load_up_to[offers.entry[alike] - 1]
    served = np.arange(len(offers.task))

    builder = _Builder(offers)
    first_row = builder.add_rows_by_epoch(offers, np.full(bands + len(profiles), _WHOLE))
    builder.put(first_row + band, served, offers.bandwidth)
    builder.put(first_row + bands + server, served, load)
    return builder.limits()


def one_server_limits(offers: Offers, exits: np.ndarray, loads: Loads) -> Limits:
    """Limit the band and the GPU's load in each epoch. An offer with a tight budget lowers the limit of its batch.

    Args:
        offers: The offers of one window of epochs.
        exits: The exits that tasks use, ascending. Each ends a stage.
        loads: The limits on a batch's load, for those stages.

    Returns:
        For each epoch, a row for the band and one for the load up to each stage. Then three for each tight offer.
    """
    served = np.arange(len(offers.task))
    last_stage = exits.searchsorted(offers.exit)
    load_of_one_task = loads.weight.cumsum()  # up to each stage
    slots, place_of_slot = np.unique(offers.work_per_slot, return_inverse=True)
    tops = loads.tops(slots)[place_of_slot]  # by offer and stage

    builder = _Builder(offers)
    band_row = builder.add_rows_by_epoch(offers, np.column_stack([np.full(len(served), _WHOLE), tops]))
    builder.put(band_row, served, offers.bandwidth)
    first_load_row = band_row + 1
    for stage in range(len(exits)):
        builder.put(first_load_row + stage, served, load_of_one_task[np.minimum(last_stage, stage)])

    chains = _chain_tight_offers(offers, last_stage, first_load_row + last_stage, tops[served, last_stage], loads)
    any_served = _lower_the_load_limits(builder, chains)
    _share_out_the_allowances(builder, chains, any_served)
    return builder.limits()


class _Chains(NamedTuple):
    """The tight offers: those whose budgets allow less load than the compute slot does.

    Each array has a value for each offer. Those of one epoch and exit stand together as a *chain*, the tightest first.
    """

    served: np.ndarray
    """The column of the offer's variable."""
    epoch: np.ndarray
    load_row: np.ndarray
    """The row that limits the load up to its exit in its epoch. A chain's offers share it."""
    top: np.ndarray
    """That row's limit."""
    allowance: np.ndarray
    """The most load that the offer's budget allows, which is less than `top`."""
    load: np.ndarray
    """The load that it brings itself."""
    has_previous: np.ndarray
    """Whether its chain has an offer before it."""
    has_next: np.ndarray


def _chain_tight_offers(
    offers: Offers, last_stage: np.ndarray, load_row: np.ndarray, top: np.ndarray, loads: Loads
) -> _Chains:
    """Find the tight offers, and sort them into chains. `top` has the limit of each offer's `load_row`."""
    allowance = np.empty(len(offers.task))
    for stage in range(len(loads.weight)):
        ends_here = last_stage == stage
        allowance[ends_here] = loads.most(stage, offers.budget[ends_here])
    tight = np.flatnonzero(allowance < _TIGHT * top)
    tight = tight[np.lexsort((allowance[tight], load_row[tight]))]
    return _Chains(
        served=tight,
        epoch=offers.epoch[tight],
        load_row=load_row[tight],
        top=top[tight],
        allowance=allowance[tight],
        load=loads.weight.cumsum()[last_stage[tight]],
        has_previous=np.diff(load_row[tight], prepend=-1) == 0,
        has_next=np.diff(load_row[tight], append=-1) == 0,
    )


def _lower_the_load_limits(builder: _Builder, chains: _Chains) -> np.ndarray:
    """Hold a batch's load to the allowance of its tightest offer. Returns the columns of the helpers `any_served`.

    `any_served[i]` is 1 if offer i or an earlier one of its chain is served. It then lowers the load's limit by
    allowance i + 1 minus allowance i. The sum telescopes, so the limit falls to the tightest served allowance.
    """
    any_served = builder.add_helpers(len(chains.served))
    next_allowance = np.where(chains.has_next, np.roll(chains.allowance, -1), chains.top)
    builder.put(chains.load_row, any_served, next_allowance - chains.allowance)

    # served[i] <= any_served[i]
    rows = builder.add_rows(chains.epoch, limit=0)
    builder.put(rows, chains.served, 1)
    builder.put(rows, any_served, -1)

    # any_served[i - 1] <= any_served[i]
    later = np.flatnonzero(chains.has_previous)
    rows = builder.add_rows(chains.epoch, limit=0)
    builder.put(rows[later], any_served[later - 1], 1)
    builder.put(rows, any_served, -1)
    return any_served


def _share_out_the_allowances(builder: _Builder, chains: _Chains, any_served: np.ndarray) -> None:
    """Require that the load of a chain's served offers fits the allowance of the tightest of them.

    A set of whole offers does so anyway. But the programme could serve a small fraction of each of many tight offers,
    and lower the load's limit by that one fraction only. So the first served offer of a chain brings in its allowance,
    and each served offer takes its load out. A helper `left[i]` is what remains after offer i, as a fraction of `top`:

        top * (left[i] - left[i - 1]) <= allowance[i] * (any_served[i] - any_served[i - 1]) - load * served[i]
    """
    left = builder.add_helpers(len(chains.served))
    rows = builder.add_rows(chains.epoch, limit=0)
    builder.put(rows, left, chains.top)
    builder.put(rows, any_served, -chains.allowance)
    builder.put(rows, chains.served, chains.load)
    later = np.flatnonzero(chains.has_previous)
    builder.put(rows[later], left[later - 1], -chains.top[later])
    builder.put(rows[later], any_served[later - 1], chains.allowance[later])
