"""Packing's last step: try single offers in and out, where the ranking passes from the chosen to the others."""

import numpy as np

from edge_env.epoch.feasibility import admit
from edge_env.machine.compiling import allocating, helper
from edge_env.search.market import BETTER, Market, value_of

_DOUBTFUL = 2
"""How many of the last offers that are in, and of the first that are out, are tried. Each costs an admission."""


@allocating
def polish(market: Market, chosen: np.ndarray) -> np.ndarray:
    """Improve the set `chosen` by single changes for as long as that pays, and return the improved set's indices.

    A change leaves out one of its lowest-ranked offers, or forces in one of the highest-ranked that it lacks. All other
    offers are then admitted again, those of the set first.
    """
    line = np.empty(len(market.ranking), np.int64)
    is_chosen = np.empty(len(market.ranking), np.bool_)
    best_value = value_of(market.offers, chosen)
    has_improved = True
    while has_improved:
        has_improved = False
        _line_up(market.ranking, chosen, is_chosen, line)
        first_out = len(chosen)
        for place in range(max(0, first_out - _DOUBTFUL), min(len(line), first_out + _DOUBTFUL)):
            length = _take_out_of_line(line, place, market.trial, to_the_front=place >= first_out)
            trial = market.trial[: admit(market.batch, market.rows, market.trial[:length])]
            value = value_of(market.offers, trial)
            if value > best_value * BETTER:
                best_value = value
                chosen = trial.copy()
                has_improved = True
    return chosen


@helper
def _line_up(ranking: np.ndarray, chosen: np.ndarray, is_chosen: np.ndarray, line: np.ndarray) -> None:
    """Put the chosen offers into `line`, and then the others, both as they are ranked."""
    for index in range(len(is_chosen)):
        is_chosen[index] = False
    for index in chosen:
        is_chosen[index] = True
    next_chosen = 0
    next_other = len(chosen)
    for index in ranking:
        if is_chosen[index]:
            line[next_chosen] = index
            next_chosen += 1
        else:
            line[next_other] = index
            next_other += 1


@helper
def _take_out_of_line(line: np.ndarray, place: int, order: np.ndarray, to_the_front: bool) -> int:
    """Copy `line` into `order`, with the offer at `place` moved to the front or else left out. Returns the length."""
    length = 0
    if to_the_front:
        order[0] = line[place]
        length = 1
    for other in range(len(line)):
        if other != place:
            order[length] = line[other]
            length += 1
    return length
