"""One epoch's scheduling problem: what every scheduler is given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edge_env.checks.arrays import frozen, numbers, whole_numbers
from edge_env.checks.errors import InputError
from edge_env.checks.limits import MAX_DEVICES, MAX_SERVERS
from edge_env.epoch.constants import EpochConstants, checked_profiles, shared_constants
from edge_env.epoch.feasibility import admit_in_order
from edge_env.epoch.profile import LatencyProfile
from edge_env.epoch.rows import ROW
from edge_env.epoch.tolerance import within
from edge_env.machine.compiling import compiled, unchecked

Indices: TypeAlias = Iterable[int] | np.ndarray
Scheduler: TypeAlias = Callable[["Problem"], Indices]
"""Picks the tasks to serve. One with state or randomness also has `reset(seed)`, called before each world."""

_FIRST_RELEASES_ROW = np.dtype([("bandwidth", "f8"), ("budget", "f8"), ("slack", "f8"), ("exit", "i8")])


class WorldColumns(NamedTuple):
    """What a world function adds to a problem."""

    device: np.ndarray | None
    extra: dict[str, np.ndarray]
    gpu_share: np.ndarray | None


_NO_COLUMNS = WorldColumns(device=None, extra={}, gpu_share=None)


def _column(name: str, meaning: str) -> Any:
    """Make a read-only property that gives one field of every row, with `meaning` as its docstring."""
    return property(lambda self: self._rows[name], doc=meaning)


class Problem:
    """The paper's problem P2: serve as many tasks as the band and their budgets allow. Immutable.

    Each array has a value for each row. In the paper's system a row is a task. In a network it is an offer: a task
    on a route, which is a server, a band and an entry. A task's home route is the plain upload to the server with its
    best mean SNR.

    Args:
        bandwidth: The share of its band that each row needs in this epoch: the paper's rho_min.
        budget: Seconds from the batch's start within which it must finish: the paper's tau tilde.
        exit: Its last block, counted from 1: the paper's d_k.
        profile: The blocks' times, the paper's f_d(n). In a network, it may be a list with one for each server.
        slack: Seconds from the batch's start to the row's deadline. Unlike the budget, it may reach beyond the compute
            slot. Schedulers that look ahead need it.
        slot: The upload slot in seconds. Schedulers that look ahead need it too.
        compute_slot: The seconds that a batch may run for; by default `slot`.
        task: Which task each row is an offer of, from 0; by default each row is its own.
        server: Its server, from 0; by default the first.
        band: Its band, from 0 over all servers; by default each server has one.
        entry: Its first block on the server, counted from 1; by default 1.
        home: Whether it is on its task's home route; by default, whether it is the task's first row.
        id: Its task's number in the world; by default `task`.
        waited: Seconds since its task arrived; by default 0.
        mean_bandwidth: The share that it would need at its channel's mean SNR; by default `bandwidth`.
        fading_correlation: The correlation of a channel's complex gain from one epoch to the next, from 0 to 1.
        arrival_rate: The tasks that arrived per second in the last few epochs.
        device: The device that sent each row's task, from 0.
        extra: Columns of your own, by name, each with a value for each row.
        gpu_share: For each server, the part of its speed that it has in this epoch; by default 1. `budget` must be
            in the profile's seconds, and so be multiplied by it already.
    """

    __slots__ = ("_arrival_rate", "_columns", "_constants", "_has_slack", "_rows")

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
        device: ArrayLike | None = None,
        extra: Mapping[str, ArrayLike] | None = None,
        gpu_share: ArrayLike | None = None,
    ) -> None:
        shares = numbers("bandwidth", bandwidth, low=0, high=np.inf)
        count = len(shares)
        rows = np.zeros(count, ROW)
        rows["bandwidth"] = shares
        rows["offered"] = True

        def set_whole(name: str, given: ArrayLike | None, default: Any, low: int, high: int) -> None:
            if given is None:
                rows[name] = default
            else:
                rows[name] = whole_numbers(name, given, count, low, high)

        set_whole("server", server, default=0, low=0, high=MAX_SERVERS - 1)
        profiles = checked_profiles(profile, servers=int(rows["server"].max(initial=0)) + 1)
        set_whole("exit", exit, default=0, low=1, high=profiles[0].exits)
        set_whole("entry", entry, default=1, low=1, high=profiles[0].exits)
        set_whole("band", band, default=rows["server"], low=0, high=255)
        set_whole("task", task, default=np.arange(count), low=0, high=10**8)
        set_whole("home", home, default=_is_first_of_its_task(rows), low=0, high=1)
        set_whole("id", id, default=rows["task"], low=0, high=2**53)
        if (rows["entry"] > rows["exit"]).any():
            raise InputError("an offer's entry must not come after its exit.")

        rows["budget"] = numbers("budget", budget, length=count)
        if slack is not None:
            rows["slack"] = numbers("slack", slack, length=count)
        if waited is not None:
            rows["waited"] = numbers("waited", waited, length=count, low=0)
        if mean_bandwidth is None:
            mean_bandwidth = shares
        mean_shares = numbers("mean_bandwidth", mean_bandwidth, length=count, low=0, high=np.inf)
        rows["mean_bandwidth"] = mean_shares.clip(max=1e30)  # It is a float32.

        slot = _duration("slot", slot)
        compute_slot = _duration("compute_slot", compute_slot) or slot
        correlation = float(numbers("fading_correlation", fading_correlation, dimensions=0, low=0, high=1))
        is_routed = any(column is not None for column in (task, server, band, entry, home))
        self._rows = frozen(rows)
        self._has_slack = slack is not None
        self._constants = shared_constants(profiles, slot, compute_slot, correlation, is_routed)
        self._arrival_rate = arrival_rate and float(numbers("arrival_rate", arrival_rate, dimensions=0, low=0))
        self._columns = _checked_columns(device, extra or {}, gpu_share, rows=count, servers=len(profiles))

    @classmethod
    def from_rows(
        cls,
        rows: bytes,
        setting: EpochConstants,
        arrival_rate: float | None,
        has_slack: bool = True,
        columns: WorldColumns | None = None,
    ) -> "Problem":
        """Make a problem without checking anything, for pickles and for the simulator, which makes one in every epoch.

        Args:
            rows: The bytes of its `records`.
            setting: Its `constants`.
            arrival_rate: The tasks that arrived per second in the last few epochs, or None if that is unknown.
            has_slack: Whether the records' slack is filled in.
            columns: What a world function adds.

        Returns:
            The problem.
        """
        self = object.__new__(cls)
        self._rows = np.frombuffer(rows, ROW)
        self._constants = setting
        self._arrival_rate = arrival_rate
        self._has_slack = has_slack
        self._columns = columns or _NO_COLUMNS
        return self

    @classmethod
    def _from_rows(cls, rows: bytes, profile: LatencyProfile, slot: float, compute: float, has_slack: bool) -> Any:
        """Rebuild a problem that release e11a6a3 pickled. Those pickles name this method."""
        old = np.frombuffer(rows, _FIRST_RELEASES_ROW)
        return cls(
            bandwidth=old["bandwidth"],
            budget=old["budget"],
            exit=old["exit"],
            slack=old["slack"] if has_slack else None,
            profile=profile,
            slot=slot,
            compute_slot=compute,
        )

    bandwidth = _column("bandwidth", "The share of its band that each row needs in this epoch.")
    budget = _column("budget", "Seconds from the batch's start within which each row must finish.")
    exit = _column("exit", "Each row's last block, counted from 1.")
    id = _column("id", "The number of each row's task in the world, the same in every epoch. It is not a log's row.")
    waited = _column("waited", "Seconds since each row's task arrived.")
    mean_bandwidth = _column("mean_bandwidth", "The share of its band that each row would need at its mean SNR.")
    task = _column("task", "The place of each row's task in the queue, from 0.")
    home = _column("home", "Whether each row is on its task's home route.")

    @property
    def server(self) -> np.ndarray:
        """Each row's server, counted from 0."""
        return frozen(self._rows["server"].astype(np.int64))

    @property
    def band(self) -> np.ndarray:
        """Each row's band, counted from 0 over all servers."""
        return frozen(self._rows["band"].astype(np.int64))

    @property
    def entry(self) -> np.ndarray:
        """Each row's first block on its server, counted from 1."""
        return frozen(self._rows["entry"].astype(np.int64))

    @property
    def slack(self) -> np.ndarray | None:
        """Seconds from the batch's start to each row's deadline, or None if the problem was made without them."""
        return self._rows["slack"] if self._has_slack else None

    @property
    def profile(self) -> LatencyProfile:
        """The latency profile that all servers share. Where they differ, this raises `InputError`: use `profiles`."""
        profiles = self._constants.profiles
        if len(profiles) > 1 and len(set(profiles)) > 1:
            raise InputError("this problem's servers differ: use problem.profiles[server], not problem.profile.")
        return profiles[0]

    @property
    def profiles(self) -> tuple[LatencyProfile, ...]:
        """The latency profile of each server."""
        return self._constants.profiles

    @property
    def slot(self) -> float | None:
        """The upload slot in seconds, or None if it was not given."""
        return self._constants.slot

    @property
    def compute_slot(self) -> float | None:
        """The compute slot in seconds, or None if neither slot was given."""
        return self._constants.compute_slot

    @property
    def fading_correlation(self) -> float:
        """The correlation of a channel's complex gain from one epoch to the next, from 0 to 1."""
        return self._constants.fading_correlation

    @property
    def arrival_rate(self) -> float | None:
        """The tasks that arrived per second in the last few epochs, or None if that was not given."""
        return self._arrival_rate

    @property
    def device(self) -> np.ndarray | None:
        """The device that sent each row's task, from 0; or None in a world without devices."""
        if self._columns.device is None:
            return None
        return _read_only(self._columns.device)

    @property
    def extra(self) -> dict[str, np.ndarray]:
        """The world function's own columns by name, each with a value for each row."""
        return {name: _read_only(column) for name, column in self._columns.extra.items()}

    @property
    def gpu_share(self) -> np.ndarray:
        """For each server, the part of its speed that it has in this epoch. `budget` allows for it already."""
        if self._columns.gpu_share is None:
            return _read_only(np.ones(len(self.profiles)))
        return _read_only(self._columns.gpu_share)

    @property
    def rows(self) -> np.ndarray:
        """Each row's bandwidth, budget, slack and exit, as one structured array. `records` has the other fields too."""
        return self._rows[["bandwidth", "budget", "slack", "exit"]]

    @property
    def records(self) -> np.ndarray:
        """Every field of every row, as one structured array for compiled code. Later releases may add fields."""
        return self._rows

    @property
    def constants(self) -> EpochConstants:
        """What is the same in every epoch, such as the servers' tables for compiled code."""
        return self._constants

    setting = constants  # Its name in release efdf74f.

    def by_task(self) -> np.ndarray | None:
        """Find the order of rows that brings each task's offers together.

        Returns:
            The rows' indices sorted by task, or None if the rows are in that order already.
        """
        if self._constants.is_routed and (self.task[1:] < self.task[:-1]).any():
            return np.argsort(self.task, kind="stable")
        return None

    def is_feasible(self, chosen: Indices) -> bool:
        """Test whether a set of rows keeps to the bands and the budgets, and holds no task twice.

        Args:
            chosen: Indices of rows.

        Returns:
            Whether they can be served together.
        """
        order = self.indices(chosen)
        return admit_in_order(self._rows, self._constants.tables, order) == len(order)

    def admit(self, order: Indices) -> np.ndarray:
        """Take rows in turn, and skip any that would make the set infeasible.

        Args:
            order: Indices of rows, the most wanted first.

        Returns:
            Those that were taken, in that order. They are a feasible set.
        """
        indices = self.indices(order)
        admitted = admit_in_order(self._rows, self._constants.tables, indices)
        return indices[:admitted]

    def checked(self, chosen: Indices) -> np.ndarray:
        """Make sure that a scheduler's answer can be served, or raise an `InputError` that says why not.

        Args:
            chosen: Indices of rows.

        Returns:
            The same, as an array.
        """
        indices = self.indices(chosen)
        if not self.is_feasible(indices):
            raise self.why_infeasible(indices)
        return indices

    def why_infeasible(self, chosen: np.ndarray) -> InputError:
        """Explain why a set cannot be served. It does not test the set: `is_feasible` does.

        Args:
            chosen: Indices of rows that are known to be infeasible together.

        Returns:
            An error that names the cause, for the caller to raise.
        """
        fullest_band = np.bincount(self.band[chosen], self.bandwidth[chosen]).max()
        if len(set(self.task[chosen])) < len(chosen):
            cause = "it holds two offers of one task"
        elif within(fullest_band, 1.0):
            cause = "a task would finish after its budget"
        else:
            cause = f"it needs {fullest_band:.4g} times the band"
        return InputError(
            f"the chosen set of {len(chosen)} tasks is infeasible: {cause}. "
            "Test sets with problem.is_feasible(chosen), or trim them with problem.admit(order)."
        )

    def indices(self, chosen: Indices) -> np.ndarray:
        """Turn a scheduler's answer into an array of indices. It need not be feasible: `checked` tests that too.

        Args:
            chosen: Indices of rows.

        Returns:
            The same, as a new int64 array.

        Raises:
            InputError: If an index is repeated, out of range, or not a whole number.
        """
        indices = _as_whole_numbers(chosen)
        position = _first_bad_index(indices, len(self._rows))
        if position >= 0:
            raise InputError(
                f"task index {indices[position]} is repeated or out of range: "
                f"this epoch has {len(self)} tasks, counted from 0, and each can be chosen once."
            )
        return indices

    def __len__(self) -> int:
        return len(self._rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_rows, (
            self._rows.tobytes(),
            self._constants,
            self._arrival_rate,
            self._has_slack,
            self._columns,
        )

    def __repr__(self) -> str:
        profile = self.profiles[0] if len(self.profiles) == 1 else list(self.profiles)
        return f"Problem(bandwidth={self.bandwidth}, budget={self.budget}, exit={self.exit}, profile={profile})"


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _checked_columns(
    device: ArrayLike | None, extra: Mapping[str, ArrayLike], gpu_share: ArrayLike | None, rows: int, servers: int
) -> WorldColumns:
    """Copies of the constructor's arguments, for a problem with so many rows and servers."""
    devices = None
    if device is not None:
        devices = whole_numbers("device", device, rows, low=0, high=MAX_DEVICES - 1).astype(np.int64)
    shares = None
    if gpu_share is not None:
        shares = numbers("gpu_share", gpu_share, length=servers, low=0, high=1)
    columns = {name: np.array(values) for name, values in extra.items()}
    for name, column in columns.items():
        if column.shape[:1] != (rows,):
            raise InputError(
                f"extra[{name!r}] needs a value for each of the {rows} rows, not the shape {column.shape}."
            )
    return WorldColumns(devices, columns, shares)


def _duration(name: str, seconds: float | None) -> float | None:
    """The argument `name` as a float, if it is positive. None stays None."""
    if seconds is None:
        return None
    return float(numbers(name, seconds, dimensions=0, low=1e-30))


def _is_first_of_its_task(rows: np.ndarray) -> np.ndarray:
    """For each row, whether no earlier row has the same task."""
    _, firsts = np.unique(rows["task"], return_index=True)
    return np.isin(np.arange(len(rows)), firsts)


def _as_whole_numbers(chosen: Indices) -> np.ndarray:
    """A scheduler's answer as a new int64 array."""
    hint = ""
    try:
        array = chosen if type(chosen) is np.ndarray else np.array(list(chosen))
    except (TypeError, ValueError):
        pass
    else:
        if array.ndim == 1 and (array.dtype.kind in "iu" or len(array) == 0):
            return array.astype(np.int64)
        if array.dtype == bool:
            hint = " Turn a mask into indices with numpy.flatnonzero."
        if array.dtype.kind == "f":
            hint = " Turn scores into indices with problem.admit(numpy.argsort(-scores))."
    raise InputError(f"expected a list of task indices, not {chosen!r:.60}.{hint}")


@unchecked
@compiled
def _first_bad_index(indices: np.ndarray, count: int) -> int:
    """The position of the first index that is repeated or not below `count`, or -1."""
    seen = np.empty(count, np.bool_)
    for index in range(count):
        seen[index] = False
    for position, index in enumerate(indices):
        if not 0 <= index < count or seen[index]:
            return position
        seen[index] = True
    return -1
