"""Latency profiles: how long each block of the network takes at each batch size."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import frozen, numbers
from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_BATCH, MAX_EXITS
from edge_env.epoch.tolerance import padded

_NEVER = 1e15
"""The seconds that `chain` gives a batch which is too large for its model, since a table cannot hold infinity."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LatencyProfile:
    """How long each block of the network takes at each batch size: the paper's f_d(n).

    Args:
        block_seconds: A row for each block, and a column for each batch size from 1. No time may fall along a row.
        accuracy: For each block, the accuracy of a task that leaves after it, as a fraction.
        extra_seconds: For each block, the time that each task beyond the table's largest batch adds. Without it, such
            a batch is infeasible.
    """

    block_seconds: np.ndarray
    accuracy: np.ndarray | None
    extra_seconds: np.ndarray | None

    def __init__(
        self, block_seconds: ArrayLike, *, accuracy: ArrayLike | None = None, extra_seconds: ArrayLike | None = None
    ) -> None:
        seconds = _checked_table(block_seconds)
        if accuracy is not None:
            accuracy = numbers("accuracy", accuracy, length=len(seconds), low=0, high=1)
            if (np.diff(accuracy) < 0).any():
                raise InputError("accuracy must not fall from one exit to the next.")
        if extra_seconds is not None:
            extra_seconds = numbers("extra_seconds", extra_seconds, length=len(seconds), low=0)
        vars(self).update(block_seconds=seconds, accuracy=accuracy, extra_seconds=extra_seconds)

    @property
    def exits(self) -> int:
        """The number of exits, and so of blocks: the paper's D."""
        return len(self.block_seconds)

    @cached_property
    def table(self) -> np.ndarray:
        """The seconds by block and batch size from 0, for compiled code. A last column has `extra_seconds`, or inf."""
        extra = self.extra_seconds
        if extra is None:
            extra = np.full(self.exits, np.inf)
        return frozen(np.column_stack([np.zeros(self.exits), self.block_seconds, extra]))

    def seconds_up_to(self, size: int) -> np.ndarray:
        """Tabulate the blocks' times up to any batch size, with `extra_seconds` where the table ends.

        Args:
            size: The largest batch.

        Returns:
            Each block's time at the batch sizes 0 to `size`. It is infinite where a batch is too large.
        """
        tabulated = self.table[:, :-1]
        each_further_task = self.table[:, -1:]
        further_tasks = np.arange(1, size + 2 - tabulated.shape[1])
        beyond = tabulated[:, -1:] + each_further_task * further_tasks
        return np.hstack([tabulated[:, : size + 1], beyond])

    def batch(self, exits: np.ndarray, entries: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Follow one batch through the blocks.

        Args:
            exits: Each task's last block, counted from 1.
            entries: Each task's first block; by default 1.

        Returns:
            How many tasks run each block, and each block's seconds.
        """
        blocks = np.arange(1, self.exits + 1)
        runs = exits[:, None] >= blocks
        if entries is not None:
            runs &= entries[:, None] <= blocks
        sizes = runs.sum(axis=0)
        return sizes, self.seconds_up_to(len(exits))[blocks - 1, sizes]

    def fullest(self, seconds: float) -> int:
        """Find how many tasks can run the whole network together in a given time.

        Args:
            seconds: That time.

        Returns:
            The size of the largest batch that does, or 0 if none does. Only sizes in `block_seconds` count.
        """
        return int(np.searchsorted(self.block_seconds.sum(axis=0), padded(seconds), side="right"))

    def sped_up(self, factor: float) -> "LatencyProfile":
        """Make the profile of the same network on a faster or slower GPU.

        Args:
            factor: How many times as fast that GPU is.

        Returns:
            A new profile, with every time divided by `factor`.
        """
        extra = self.extra_seconds
        if extra is not None:
            extra = extra / factor
        return LatencyProfile(self.block_seconds / factor, accuracy=self.accuracy, extra_seconds=extra)

    def to_dict(self) -> dict[str, Any]:
        """Write the profile in a form that JSON can hold.

        Returns:
            The constructor's arguments by name, as plain lists. Those that are None are left out.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value.tolist() for name, value in values.items() if value is not None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LatencyProfile) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[int, bytes, bytes]:
        return self.exits, self.table.tobytes(), b"" if self.accuracy is None else self.accuracy.tobytes()

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since a copied array would be writable.
        return _from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<LatencyProfile: {self.exits} exits, {1000 * self.block_seconds[:, 0].sum():.3g} ms at batch 1>"


def _checked_table(block_seconds: ArrayLike) -> np.ndarray:
    """The table as a frozen array, if it is not too large, takes some time, and never falls as the batch grows."""
    seconds = numbers("block_seconds", block_seconds, dimensions=2, low=0, high=1e30)
    if len(seconds) > MAX_EXITS or seconds.shape[1] > MAX_BATCH:
        raise InputError(
            f"block_seconds may have {MAX_EXITS} blocks and {MAX_BATCH:,} batch sizes, not {seconds.shape}."
        )
    if not seconds.size or not seconds[:, 0].any():
        raise InputError("block_seconds needs a row for each block, a column for each batch size, and some time.")
    falls = np.argwhere(np.diff(seconds) < 0)
    if len(falls):
        block, size = falls[0] + 1
        raise InputError(
            f"block_seconds must not fall as the batch grows, but block {block} is faster at size {size + 1} "
            f"than at {size}. Raise it with numpy.maximum.accumulate(table, axis=1)."
        )
    return seconds


def chain(profiles: Sequence[LatencyProfile], load_seconds: Sequence[float]) -> LatencyProfile:
    """Join models that run one after another into the blocks of one network.

    Args:
        profiles: Each model's profile, in the order in which they run.
        load_seconds: The time to load each model, which is added to its first block.

    Returns:
        One profile with all their blocks, and without accuracies.
    """
    if sum(profile.exits for profile in profiles) > MAX_EXITS:
        raise InputError(f"the models may have {MAX_EXITS} blocks together. Merge those between exits.")
    size = max(profile.block_seconds.shape[1] for profile in profiles)
    parts = [profile.seconds_up_to(size)[:, 1:] for profile in profiles]
    for part, seconds in zip(parts, load_seconds, strict=True):
        part[0] += seconds
    extra = np.concatenate([profile.table[:, -1] for profile in profiles])
    return LatencyProfile(np.vstack(parts).clip(max=_NEVER), extra_seconds=extra.clip(max=_NEVER))


def _from_dict(arguments: dict[str, Any]) -> LatencyProfile:
    return LatencyProfile(**arguments)
