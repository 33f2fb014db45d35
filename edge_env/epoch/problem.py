"""One epoch's scheduling problem: what every scheduler is given."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import frozen, numbers
from edge_env.checks.errors import InputError
from edge_env.epoch.feasibility import ROW, admitted_in_order, within
from edge_env.epoch.profile import LatencyProfile
from edge_env.machine.compiling import compiled

Indices: TypeAlias = Iterable[int] | np.ndarray
Scheduler: TypeAlias = Callable[["Problem"], Indices]
"""Picks the tasks to serve. One with state or randomness also has `reset(seed)`, called before each world."""


class Problem:
    """The paper's problem P2: serve as many tasks as the band and their budgets allow. Immutable.

    Task k needs the share `bandwidth[k]` of the band (rho_min), must finish within `budget[k]` seconds of the
    batch's start (tau tilde), and leaves at `exit[k]` (d_k, counted from 1). Schedulers that look ahead also need
    `slack`, the seconds from the batch's start to each deadline, and `slot`; `compute_slot` defaults to `slot`.
    """

    __slots__ = ("_compute_slot", "_has_slack", "_profile", "_rows", "_slot")

    def __init__(
        self,
        *,
        bandwidth: ArrayLike,
        budget: ArrayLike,
        exit: ArrayLike,
        profile: LatencyProfile,
        slack: ArrayLike | None = None,
        slot: float | None = None,
        compute_slot: float | None = None,
    ) -> None:
        if not isinstance(profile, LatencyProfile):
            raise InputError(f"profile must be a LatencyProfile, such as load_profile('tx2'), not {profile!r:.40}.")
        shares = numbers("bandwidth", bandwidth, low=0, high=np.inf)
        exits = numbers("exit", exit, length=len(shares), low=1, high=profile.exits)
        if (exits % 1).any():
            raise InputError("exit must hold whole numbers, counted from 1.")
        rows = np.zeros(len(shares), ROW)
        rows["bandwidth"], rows["exit"] = shares, exits
        rows["budget"] = numbers("budget", budget, length=len(rows))
        if slack is not None:
            rows["slack"] = numbers("slack", slack, length=len(rows))
        self._rows, self._profile, self._has_slack = frozen(rows), profile, slack is not None
        self._slot = _duration("slot", slot)
        self._compute_slot = _duration("compute_slot", compute_slot) or self._slot

    @classmethod
    def from_rows(
        cls, rows: bytes, profile: LatencyProfile, slot: float, compute_slot: float, has_slack: bool = True
    ) -> "Problem":
        """From the bytes of `rows`, unchecked: for the simulator, which makes one in every epoch."""
        self = object.__new__(cls)
        self._rows, self._profile, self._has_slack = np.frombuffer(rows, ROW), profile, has_slack
        self._slot, self._compute_slot = slot, compute_slot
        return self

    _from_rows = from_rows  # Pickles of release 0.1.0 name it.

    @property
    def bandwidth(self) -> np.ndarray:
        return self._rows["bandwidth"]

    @property
    def budget(self) -> np.ndarray:
        return self._rows["budget"]

    @property
    def exit(self) -> np.ndarray:
        return self._rows["exit"]

    @property
    def slack(self) -> np.ndarray | None:
        return self._rows["slack"] if self._has_slack else None

    @property
    def profile(self) -> LatencyProfile:
        return self._profile

    @property
    def slot(self) -> float | None:
        return self._slot

    @property
    def compute_slot(self) -> float | None:
        return self._compute_slot

    @property
    def rows(self) -> np.ndarray:
        """The tasks as one structured array, for compiled code."""
        return self._rows

    def is_feasible(self, chosen: Indices) -> bool:
        """Whether these tasks can be served together."""
        tasks = self._indices(chosen)
        return len(admitted_in_order(self._rows, tasks, self._profile.table)) == len(tasks)

    def admit(self, order: Indices) -> np.ndarray:
        """Take tasks in this order, skipping any that would make the set infeasible."""
        return admitted_in_order(self._rows, self._indices(order), self._profile.table)

    def checked(self, chosen: Indices) -> np.ndarray:
        """A scheduler's answer as an array, or an error that says why it cannot be served."""
        tasks = self._indices(chosen)
        if len(admitted_in_order(self._rows, tasks, self._profile.table)) == len(tasks):
            return tasks
        band = self.bandwidth[tasks].sum()
        cause = "a task would finish after its budget" if within(band, 1.0) else f"it needs {band:.4g} times the band"
        raise InputError(
            f"the chosen set of {len(tasks)} tasks is infeasible: {cause}. "
            "Test sets with problem.is_feasible(chosen), or trim them with problem.admit(order)."
        )

    def _indices(self, chosen: Indices) -> np.ndarray:
        try:
            tasks = chosen if type(chosen) is np.ndarray else np.array(list(chosen))
        except (TypeError, ValueError):
            tasks = np.array(None)
        if tasks.ndim != 1 or (len(tasks) and tasks.dtype.kind not in "iu"):
            hint = " Turn a mask into indices with numpy.flatnonzero." if tasks.dtype == bool else ""
            raise InputError(f"expected a list of task indices, not {chosen!r:.60}.{hint}")
        tasks = tasks.astype(np.int64)
        if (position := _first_bad_index(tasks, len(self._rows))) >= 0:
            raise InputError(
                f"task index {tasks[position]} is repeated or out of range: "
                f"this epoch has {len(self)} tasks, counted from 0, and each can be chosen once."
            )
        return tasks

    def __len__(self) -> int:
        return len(self._rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_rows, (self._rows.tobytes(), self._profile, self._slot, self._compute_slot, self._has_slack)

    def __repr__(self) -> str:
        return f"Problem(bandwidth={self.bandwidth}, budget={self.budget}, exit={self.exit}, profile={self.profile})"


def _duration(name: str, seconds: float | None) -> float | None:
    return None if seconds is None else float(numbers(name, seconds, dimensions=0, low=1e-9))


@compiled
def _first_bad_index(tasks: np.ndarray, count: int) -> int:
    seen = np.zeros(count, np.bool_)
    for position, task in enumerate(tasks):
        if not 0 <= task < count or seen[task]:
            return position
        seen[task] = True
    return -1
