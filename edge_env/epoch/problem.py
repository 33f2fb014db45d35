"""One epoch's scheduling problem: what every scheduler is given."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import frozen, numbers, whole_numbers
from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_SERVERS
from edge_env.epoch.constants import EpochConstants, checked_profiles, shared_constants
from edge_env.epoch.feasibility import ROW, admitted_in_order, within
from edge_env.epoch.profile import LatencyProfile
from edge_env.machine.compiling import compiled

Indices: TypeAlias = Iterable[int] | np.ndarray
Scheduler: TypeAlias = Callable[["Problem"], Indices]
"""Picks the tasks to serve. One with state or randomness also has `reset(seed)`, called before each world."""


def _column(name: str, meaning: str) -> Any:
    return property(lambda self: self._rows[name], doc=meaning)


class Problem:
    """The paper's problem P2: serve as many tasks as the band and their budgets allow. Immutable.

    Task k needs the share `bandwidth[k]` of the band (rho_min), must finish within `budget[k]` seconds of the
    batch's start (tau tilde), and leaves at `exit[k]` (d_k, counted from 1). Schedulers that look ahead also need
    `slack`, the seconds from the batch's start to each deadline, and `slot`; `compute_slot` defaults to `slot`.

    In a network a row is an offer: a `task` on a route, which is a `server`, a `band` and an `entry`. `profile` may
    then be a list, with one for each server. The other arguments are what else a server may know.
    """

    __slots__ = ("_arrival_rate", "_has_slack", "_rows", "_setting")

    def __init__(
        self,
        *,
        bandwidth: ArrayLike,
        budget: ArrayLike,
        exit: ArrayLike,
        profile: LatencyProfile | Sequence[LatencyProfile],
        slack: ArrayLike | None = None,
        slot: float | None = None,
        compute_slot: float | None = None,
        task: ArrayLike | None = None,
        server: ArrayLike | None = None,
        band: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        home: ArrayLike | None = None,
        id: ArrayLike | None = None,
        waited: ArrayLike | None = None,
        mean_bandwidth: ArrayLike | None = None,
        fading_correlation: float = 0.0,
        arrival_rate: float | None = None,
    ) -> None:
        shares = numbers("bandwidth", bandwidth, low=0, high=np.inf)
        rows, count = np.zeros(len(shares), ROW), len(shares)

        def whole(name: str, given: ArrayLike | None, default: Any, low: int, high: int) -> None:
            rows[name] = default if given is None else whole_numbers(name, given, count, low, high)

        whole("server", server, 0, 0, MAX_SERVERS - 1)
        profiles = checked_profiles(profile, int(rows["server"].max(initial=0)) + 1)
        whole("exit", exit, 0, 1, profiles[0].exits)
        whole("entry", entry, 1, 1, profiles[0].exits)
        whole("band", band, rows["server"], 0, 255)
        whole("task", task, np.arange(count), 0, 10**8)
        whole("home", home, np.isin(np.arange(count), np.unique(rows["task"], return_index=True)[1]), 0, 1)
        whole("id", id, rows["task"], 0, 2**53)
        if (rows["entry"] > rows["exit"]).any():
            raise InputError("an offer's entry must not come after its exit.")
        rows["bandwidth"], rows["budget"], rows["offered"] = shares, numbers("budget", budget, length=count), True
        rows["slack"] = 0 if slack is None else numbers("slack", slack, length=count)
        rows["waited"] = 0 if waited is None else numbers("waited", waited, length=count, low=0)
        mean = shares if mean_bandwidth is None else mean_bandwidth
        rows["mean_bandwidth"] = numbers("mean_bandwidth", mean, length=count, low=0, high=np.inf).clip(max=1e30)

        slot = _duration("slot", slot)
        memory = float(numbers("fading_correlation", fading_correlation, dimensions=0, low=0, high=1))
        is_routed = any(column is not None for column in (task, server, band, entry, home))
        self._rows, self._has_slack = frozen(rows), slack is not None
        self._setting = shared_constants(
            profiles, slot, _duration("compute_slot", compute_slot) or slot, memory, is_routed
        )
        self._arrival_rate = arrival_rate and float(numbers("arrival_rate", arrival_rate, dimensions=0, low=0))

    @classmethod
    def from_rows(
        cls, rows: bytes, setting: EpochConstants, arrival_rate: float | None, has_slack: bool = True
    ) -> "Problem":
        """From the bytes of `rows`, unchecked: for the simulator, which makes one in every epoch."""
        self = object.__new__(cls)
        self._rows, self._setting = np.frombuffer(rows, ROW), setting
        self._arrival_rate, self._has_slack = arrival_rate, has_slack
        return self

    @classmethod
    def _from_rows(cls, rows: bytes, profile: LatencyProfile, slot: float, compute: float, has_slack: bool) -> Any:
        """Pickles of release 0.1.0 call this."""
        old = np.frombuffer(rows, [("bandwidth", "f8"), ("budget", "f8"), ("slack", "f8"), ("exit", "i8")])
        columns: dict[str, Any] = {name: old[name] for name in ("bandwidth", "budget", "exit")}
        slack = old["slack"] if has_slack else None
        return cls(**columns, slack=slack, profile=profile, slot=slot, compute_slot=compute)

    bandwidth = _column("bandwidth", "The share of its band that each row needs in this epoch.")
    budget = _column("budget", "Seconds from the batch's start within which it must finish.")
    exit = _column("exit", "Its last block, counted from 1.")
    id = _column("id", "Its task's number in the world, the same in every epoch. It is not a request log's row.")
    waited = _column("waited", "Seconds since its task arrived.")
    mean_bandwidth = _column("mean_bandwidth", "The share that it would need at its channel's mean SNR.")
    task = _column("task", "Its task's place in the queue, from 0.")
    home = _column("home", "Whether it is on its task's home route; by default, whether it is the task's first.")

    @property
    def server(self) -> np.ndarray:
        """Counted from 0."""
        return frozen(self._rows["server"].astype(np.int64))

    @property
    def band(self) -> np.ndarray:
        """Counted from 0 over all servers; by default each server has one."""
        return frozen(self._rows["band"].astype(np.int64))

    @property
    def entry(self) -> np.ndarray:
        """Its first block on the server, counted from 1."""
        return frozen(self._rows["entry"].astype(np.int64))

    @property
    def slack(self) -> np.ndarray | None:
        return self._rows["slack"] if self._has_slack else None

    @property
    def profile(self) -> LatencyProfile:
        """That of every server. Where they differ, use `profiles`."""
        first, *others = self._setting.profiles
        if others and any(other != first for other in others):
            raise InputError("this problem's servers differ: use problem.profiles[server], not problem.profile.")
        return first

    @property
    def profiles(self) -> tuple[LatencyProfile, ...]:
        return self._setting.profiles

    @property
    def slot(self) -> float | None:
        return self._setting.slot

    @property
    def compute_slot(self) -> float | None:
        return self._setting.compute_slot

    @property
    def fading_correlation(self) -> float:
        """Of a channel's gain from one epoch to the next."""
        return self._setting.fading_correlation

    @property
    def arrival_rate(self) -> float | None:
        """Tasks per second in the last few epochs."""
        return self._arrival_rate

    @property
    def rows(self) -> np.ndarray:
        """Bandwidth, budget, slack and exit, as one structured array."""
        return self._rows[["bandwidth", "budget", "slack", "exit"]]

    @property
    def records(self) -> np.ndarray:
        """All that it knows of each row, for compiled code. Later releases may add fields."""
        return self._rows

    @property
    def setting(self) -> EpochConstants:
        """The servers' tables and scales, for compiled code."""
        return self._setting

    def by_task(self) -> np.ndarray | None:
        """The order that brings each task's rows together; None if they are."""
        if self._setting.is_routed and (self.task[1:] < self.task[:-1]).any():
            return np.argsort(self.task, kind="stable")
        return None

    def is_feasible(self, chosen: Indices) -> bool:
        """Whether these tasks can be served together."""
        tasks = self._indices(chosen)
        return len(admitted_in_order(self._rows, tasks, self._setting.tables)) == len(tasks)

    def admit(self, order: Indices) -> np.ndarray:
        """Take tasks in this order, skipping any that would make the set infeasible."""
        return admitted_in_order(self._rows, self._indices(order), self._setting.tables)

    def checked(self, chosen: Indices) -> np.ndarray:
        """A scheduler's answer as an array, or an error that says why it cannot be served."""
        tasks = self._indices(chosen)
        if len(admitted_in_order(self._rows, tasks, self._setting.tables)) == len(tasks):
            return tasks
        band = np.bincount(self.band[tasks], self.bandwidth[tasks]).max()
        cause = "a task would finish after its budget" if within(band, 1.0) else f"it needs {band:.4g} times the band"
        cause = cause if len(set(self.task[tasks])) == len(tasks) else "it holds two offers of one task"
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
        return self.from_rows, (self._rows.tobytes(), self._setting, self._arrival_rate, self._has_slack)

    def __repr__(self) -> str:
        profile = self.profiles[0] if len(self.profiles) == 1 else list(self.profiles)
        return f"Problem(bandwidth={self.bandwidth}, budget={self.budget}, exit={self.exit}, profile={profile})"


def _duration(name: str, seconds: float | None) -> float | None:
    return None if seconds is None else float(numbers(name, seconds, dimensions=0, low=1e-30))


@compiled
def _first_bad_index(tasks: np.ndarray, count: int) -> int:
    seen = np.zeros(count, np.bool_)
    for position, task in enumerate(tasks):
        if not 0 <= task < count or seen[task]:
            return position
        seen[task] = True
    return -1
