"""From a value for each task to a feasible set of high total value.

This is a knapsack with two resources, in which a tight budget also shrinks the knapsack. The search tries a few
dozen greedy sets and keeps the best: each takes tasks by value for money, at one price of the band against the GPU,
among those whose budgets allow a batch of some length.
"""

import math
from typing import NamedTuple

import numpy as np

from edge_env.epoch.feasibility import BLOCK, admit
from edge_env.epoch.observation import scales_of
from edge_env.epoch.problem import Problem
from edge_env.machine.compiling import compiled, inlined
from edge_env.machine.sorting import descending

_BAND_PRICES = (0.3, 0.08, 0.6, 0.92)
"""The GPU's price is the rest of 1."""
_LENGTHS, _LENGTH_STEP = 12, 0.01
_LEAVE_OUT = 8
_NOBODY = -1


class _Queue(NamedTuple):
    rows: np.ndarray
    table: np.ndarray
    values: np.ndarray
    room: np.ndarray
    """How long a batch each task's budget allows, as a part of a full one."""
    blocks: np.ndarray
    trial: np.ndarray


def pack(problem: Problem, log_values: np.ndarray) -> np.ndarray:
    return pack_rows(problem.rows, problem.profile.table, scales_of(problem), log_values)


@inlined
def _try(queue: _Queue, order: np.ndarray, length: float, left_out: int) -> tuple[float, int]:
    """Admit in this order those with room for this length. Returns the value and size of the set, now in `trial`."""
    offered = 0
    for task in order:
        queue.trial[offered] = task
        offered += (queue.room[task] >= length) & (task != left_out)
    size, value = admit(queue.rows, queue.trial[:offered], queue.table, queue.blocks), 0.0
    for task in queue.trial[:size]:
        value += queue.values[task]
    return value, size


@compiled
def _by_value_for_money(queue: _Queue, scales: np.ndarray, band_price: float) -> np.ndarray:
    ratios = np.empty(len(queue.rows), np.float64)
    for task, row in enumerate(queue.rows):
        cost = band_price * row.bandwidth + (1 - band_price) * scales[row.exit - 1].compute
        ratios[task] = queue.values[task] / cost
    return descending(ratios)


@inlined
def _measure_room(queue: _Queue, scales: np.ndarray, order: np.ndarray) -> None:
    """Against the batch that the tasks with a whole slot of budget would make."""
    for task, row in enumerate(queue.rows):
        queue.room[task] = row.budget * scales[0].per_slot >= 0.999
    _try(queue, order, 1.0, _NOBODY)
    for task, row in enumerate(queue.rows):
        queue.room[task] = max(queue.room[task], min(1.0, row.budget / (queue.blocks[row.exit - 1].end + 1e-9)))


@compiled
def pack_rows(rows: np.ndarray, table: np.ndarray, scales: np.ndarray, log_values: np.ndarray) -> np.ndarray:
    values = np.empty(len(rows), np.float64)
    for task in range(len(rows)):
        values[task] = math.exp(min(max(log_values[task], -30.0), 30.0))
    room, trial = np.empty(len(rows), np.float64), np.empty(len(rows), np.int64)
    queue = _Queue(rows, table, values, room, np.empty(len(table), BLOCK), trial)
    best_value, best_length, best_order = -1.0, 0.0, _by_value_for_money(queue, scales, _BAND_PRICES[0])
    _measure_room(queue, scales, best_order)
    roomiest_first = descending(room)

    for band_price in _BAND_PRICES:
        order, length, tried = _by_value_for_money(queue, scales, band_price), np.inf, 0
        for task in roomiest_first:
            if tried < _LENGTHS and room[task] < length - _LENGTH_STEP:
                length, tried = float(room[task]), tried + 1
                value, _ = _try(queue, order, length, _NOBODY)
                if value > best_value:
                    best_value, best_length, best_order = value, length, order

    # Greedy sets end badly: leaving out one of the last tasks may make room for better ones.
    _, size = _try(queue, best_order, best_length, _NOBODY)
    left_out = _NOBODY
    for task in trial[max(0, size - _LEAVE_OUT) : size].copy():
        value, _ = _try(queue, best_order, best_length, task)
        if value > best_value:
            best_value, left_out = value, task
    return trial[: _try(queue, best_order, best_length, left_out)[1]]
