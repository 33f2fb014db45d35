"""A scenario's keys, and what can be checked and derived without opening a file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from edge_env.checks import limits
from edge_env.checks.errors import InputError
from edge_env.checks.settings import Count, Number, Positive, Settings
from edge_env.inputs.decibels import SnrUnit
from edge_env.inputs.per_item import LatencyPer
from edge_env.reading.headers import TimeUnit
from edge_env.reading.in_memory import InMemoryTable
from edge_env.scenarios.described import ASSUMED, DERIVED, PAPER, about, key
from edge_env.scenarios.dotted_keys import LISTS as LISTS
from edge_env.scenarios.dotted_keys import with_inner_key
from edge_env.scenarios.network import Hotspot, Model, Server, Split, check_devices, check_network
from edge_env.scenarios.trace_columns import TraceColumns
from edge_env.scenarios.values import (
    ColumnName,
    Decibels,
    FractionRange,
    Fractions,
    NotNegative,
    ProfileSource,
    Range,
    SnrSource,
    Stay,
    TraceSource,
    Where,
    WorldSource,
    two,
)

GYMNASIUM_EPOCHS = 200
"""The length of an episode, if `epochs` is unset."""
EVALUATION_EPOCHS = 2000
"""For how many epochs tasks arrive in an evaluation, if `epochs` is unset and there is no trace."""
FILE_KEYS = ("trace", "snr_log", "profile")
"""The keys that can hold a path."""

# The groups of keys, which are the headings of the manual and of the help.
_TASKS = "Tasks"
_REQUEST_LOG = "Request log"
_UPLINK = "Uplink"
_CHANNEL_LOG = "Channel log"
_COMPUTING = "Computing"
_NETWORK = "Network"
_WORLD = "Devices, and a world of your own"
_EPOCHS = "Epochs and the queue"

_CHOOSING = "files.md#choosing-columns-and-rows"


class Keys(Settings):
    """A scenario's keys, checked against each other. No file has been opened: `Scenario` does that."""

    kind = "scenario key"

    arrival_rate: Positive | None = key(
        100.0,
        "The rate of the Poisson arrivals. With a `trace`, it is the rate that the log is rescaled to.",
        unit="tasks/s",
        group=_TASKS,
        origin=PAPER,
    )
    burst_factors: Annotated[tuple[NotNegative, Positive], BeforeValidator(two)] = key(
        (1.0, 1.0),
        "The rate switches between these two multiples of `arrival_rate`. They are not applied to a trace.",
        unit="factors",
        group=_TASKS,
        origin=PAPER,
    )
    burst_seconds: Annotated[tuple[Stay, Stay], BeforeValidator(two)] = key(
        (4.0, 2.0),
        "How long the rate stays at each of the `burst_factors` on average. A stay is exponential.",
        unit="s",
        group=_TASKS,
        origin=ASSUMED,
    )
    deadline: Range = key(
        (0.5, 2.0),
        "A task's latency requirement is uniform between these two.",
        unit="s",
        group=_TASKS,
        origin=PAPER,
    )
    early_exit: bool = key(
        True,
        "Whether a task may leave at an early exit. If false, every task runs the whole network.",
        unit="true or false",
        group=_TASKS,
        origin=PAPER,
    )
    accuracy: FractionRange | None = key(
        None,
        "A task's accuracy requirement is uniform between these two. It takes the first exit that meets it, or else "
        "the last.",
        unit="fractions",
        group=_TASKS,
        unset="exits are uniform",
        origin=PAPER,
    )

    trace: TraceSource | None = key(
        None,
        "A request log to replay: a file, or a table from Python. Setting it clears an inherited `arrival_rate`.",
        unit="path or table",
        group=_REQUEST_LOG,
        see="files.md#request-logs",
        replaces="arrival_rate",
    )
    trace_unit: TimeUnit | None = key(
        None,
        "The unit of the log's times, where its header does not say.",
        unit="s, ms, us or ns",
        group=_REQUEST_LOG,
        needs="trace",
    )
    trace_columns: TraceColumns | None = key(
        None,
        "The log's columns by role, where they lack their usual names. Each is a name, or a place from 1. An empty "
        "name says that no column has the role.",
        unit="table",
        group=_REQUEST_LOG,
        see="files.md#request-logs",
        needs="trace",
    )
    trace_where: Where | None = key(
        None,
        "Keeps only the log's rows that have these values.",
        unit="values by column",
        group=_REQUEST_LOG,
        see=_CHOOSING,
        needs="trace",
    )
    trace_table: ColumnName | None = key(
        None,
        "Which of a document's tables is the request log.",
        unit="name, or number from 1",
        group=_REQUEST_LOG,
        see=_CHOOSING,
        needs="trace",
    )
    trace_part: FractionRange | None = key(
        None,
        "The part of the log's requests to use: [0.8, 1] is the last fifth.",
        unit="fractions",
        group=_REQUEST_LOG,
        needs="trace",
    )
    trace_start: Literal["first", "random"] = key(
        "first",
        "At which request of the log a world starts. `problem.id` counts from there, so it is not the log's row.",
        unit="first or random",
        group=_REQUEST_LOG,
        origin=ASSUMED,
    )

    feature_bits: Positive = key(
        10_000.0,
        "The size of a task's upload. The default is our reading of the paper's \"10 KB\".",
        unit="bits",
        group=_UPLINK,
        origin=ASSUMED,
        see="model.md#where-the-settings-come-from",
    )
    band_hz: Positive = key(20e6, "The width of the shared band, B.", unit="Hz", group=_UPLINK, origin=PAPER)
    snr_db: Decibels = key(20.0, "The transmit SNR, before path loss.", unit="dB", group=_UPLINK, origin=PAPER)
    path_loss: Annotated[Positive, Field(le=1)] = key(
        1e-3,
        "The mean power gain of the channel. With `servers`, it is the gain at 100 m.",
        unit="factor",
        group=_UPLINK,
        origin=PAPER,
    )
    fading_correlation: Annotated[Number, Field(ge=0, le=1)] = key(
        0.0,
        "How much of a task's complex gain lasts from one epoch to the next: r in `h' = r * h + noise`.",
        unit="0 to 1",
        group=_UPLINK,
        origin=ASSUMED,
        replaces="coherence_seconds",
    )
    coherence_seconds: Positive | None = key(
        None,
        "How long a channel lasts, whatever the slot: it sets that r to `exp(-period / coherence_seconds)`. It "
        "replaces a preset's `fading_correlation`, and giving both is refused.",
        unit="s",
        group=_UPLINK,
        replaces="fading_correlation",
    )
    shadowing_db: Annotated[Number, Field(ge=0, le=100)] = key(
        0.0,
        "The standard deviation of each task's own log-normal shadowing, which is fixed for its life.",
        unit="dB",
        group=_UPLINK,
        origin=PAPER,
    )

    snr_log: SnrSource | None = key(
        None,
        "A log of the received SNR, which channels follow instead of being drawn: a file, or a table from Python.",
        unit="path or table",
        group=_CHANNEL_LOG,
        see="files.md#channel-logs",
    )
    snr_column: ColumnName | None = key(
        None,
        "The log's column of SNRs, where its header does not make that plain.",
        unit="column",
        group=_CHANNEL_LOG,
        needs="snr_log",
    )
    snr_device_column: ColumnName | None = key(
        None,
        "The log's column that names each reading's device. Each device then has its own readings, without fading.",
        unit="column",
        group=_CHANNEL_LOG,
        see="files.md#devices-from-a-log",
        needs="snr_log",
    )
    snr_where: Where | None = key(
        None,
        "Keeps only the log's rows that have these values.",
        unit="values by column",
        group=_CHANNEL_LOG,
        see=_CHOOSING,
        needs="snr_log",
    )
    snr_table: ColumnName | None = key(
        None,
        "Which of a document's tables is the channel log.",
        unit="name, or number from 1",
        group=_CHANNEL_LOG,
        see=_CHOOSING,
        needs="snr_log",
    )
    snr_unit: Annotated[SnrUnit, BeforeValidator(lambda unit: str(unit).lower())] | None = key(
        None,
        "The unit of the SNRs in `snr_log` or in `trace`.",
        unit="db or linear",
        group=_CHANNEL_LOG,
    )
    snr_missing: Number | None = key(
        None,
        "The number that stands for no reading among the SNRs in `snr_log` or in `trace`.",
        unit="as in the log",
        group=_CHANNEL_LOG,
    )

    profile: ProfileSource = key(
        "tx2",
        "How long each block takes at each batch size: a built-in name, a latency table as a file or from Python, a "
        "`LatencyProfile`, or in TOML a table of its arguments.",
        unit="name, path or table",
        group=_COMPUTING,
        origin=DERIVED,
        see="files.md#latency-profiles",
    )
    profile_unit: TimeUnit | None = key(
        None,
        "The unit of the table's latencies, where its header does not say.",
        unit="s, ms, us or ns",
        group=_COMPUTING,
    )
    profile_column: ColumnName | None = key(
        None,
        "The table's column of latencies, where its header does not make that plain.",
        unit="column",
        group=_COMPUTING,
    )
    profile_batch_column: ColumnName | None = key(
        None,
        "The table's column of batch sizes, where its header does not make that plain.",
        unit="column",
        group=_COMPUTING,
    )
    profile_where: Where | None = key(
        None,
        "Keeps only the table's rows that have these values.",
        unit="values by column",
        group=_COMPUTING,
        see=_CHOOSING,
    )
    profile_table: ColumnName | None = key(
        None,
        "Which of a document's tables holds the latencies.",
        unit="name, or number from 1",
        group=_COMPUTING,
        see=_CHOOSING,
    )
    profile_per: LatencyPer | None = key(
        None,
        "Whether the table's latency is for a whole batch or for each item, where its header does not say.",
        unit="batch or item",
        group=_COMPUTING,
    )
    profile_shares: Fractions | None = key(
        None,
        "Splits the whole network's time into blocks, with a share for each.",
        unit="fractions",
        group=_COMPUTING,
    )
    profile_accuracy: Fractions | None = key(
        None,
        "The accuracy of each exit, which accuracy requirements need.",
        unit="fractions",
        group=_COMPUTING,
    )
    gpu_speed: Positive = key(
        1.0,
        "How much faster the server is than the profile says. It divides every latency.",
        unit="factor",
        group=_COMPUTING,
        origin=DERIVED,
    )
    compute_jitter: Annotated[Number, Field(ge=0, le=5)] = key(
        0.0,
        "How much real compute times vary: a batch takes the profile's times a log-normal factor with this sigma.",
        unit="log of a factor",
        group=_COMPUTING,
        origin=PAPER,
        see="model.md#jitter-and-margin",
    )
    margin: Annotated[Number, Field(ge=0, le=1000)] = key(
        0.0,
        "What planning adds to the profile's times, to allow for jitter.",
        unit="fraction",
        group=_COMPUTING,
        origin=PAPER,
        see="model.md#jitter-and-margin",
    )

    servers: Annotated[tuple[Server, ...], Field(max_length=limits.MAX_SERVERS)] | None = key(
        None,
        "Servers that have places. Each has a GPU and a band of its own, and cells do not interfere.",
        unit="tables",
        group=_NETWORK,
    )
    area: Annotated[tuple[NotNegative, NotNegative], BeforeValidator(two)] | None = key(
        None,
        "The width and the height of the area. Without `devices`, each task stays at a uniform place in it.",
        unit="m",
        group=_NETWORK,
        needs="servers",
    )
    hotspot: Hotspot | None = key(
        None,
        "A disc's x, y and radius, and the share of the tasks that come from it instead of from the whole area.",
        unit="m, m, m, fraction",
        group=_NETWORK,
        needs="servers",
    )
    path_loss_exponent: Annotated[Number, Field(ge=0, le=10)] = key(
        3.76,
        "At a distance d from a server, the mean gain is `path_loss * (max(d, 10 m) / 100 m) ** -exponent`. Fading "
        "and shadowing are independent between servers.",
        unit="exponent",
        group=_NETWORK,
        origin=ASSUMED,
    )
    models: Annotated[tuple[Model, ...], Field(max_length=limits.MAX_MODELS)] | None = key(
        None,
        "The models that tasks ask for. A server runs them in this order, so their blocks form one chain.",
        unit="tables",
        group=_NETWORK,
    )
    splits: tuple[Split, ...] | None = key(
        None,
        "The ways in which a device may run the first blocks itself. Such a route is offered from the first decision "
        "after the device is done, if a block is left for the server.",
        unit="tables",
        group=_NETWORK,
    )
    antennas: Annotated[Count, Field(le=limits.MAX_ANTENNAS)] = key(
        1,
        "A server's antennas, M. With zero-forcing of K `streams`, the fading gain is a sum of M - K + 1 Rayleigh "
        "powers.",
        unit="count",
        group=_NETWORK,
        origin=PAPER,
    )
    streams: Count = key(
        1,
        "The uploads that a band carries at once, K, which is at most `antennas`. A task's share is 1/K of what it "
        "needs alone, and that need must fit the band.",
        unit="count",
        group=_NETWORK,
        origin=PAPER,
    )
    noma_level_db: Decibels | None = key(
        None,
        "The NOMA level, g. It gives a band two layers with shares of their own: the upper at `snr / (1 + g)`, and "
        "the lower at `min(snr, g)`.",
        unit="dB",
        group=_NETWORK,
    )

    devices: Annotated[Count, Field(le=limits.MAX_DEVICES)] | None = key(
        None,
        "This many devices send the tasks, each equally often, and a device's tasks share its channel. With `servers`, "
        "each starts at a uniform place in `area`.",
        unit="count",
        group=_WORLD,
        unset="each task has a channel of its own",
        origin=PAPER,
        see="worlds.md#devices",
    )
    device_speed: Annotated[Number, Field(ge=0, le=10_000)] = key(
        0.0,
        "A device heads for a uniform point in `area`, and then for the next, without a pause.",
        unit="m/s",
        group=_WORLD,
        origin=ASSUMED,
    )
    world: WorldSource | None = key(
        None,
        "A function `(scenario, rng, epochs)` that returns a `World`. One that a file names runs only with `--trust`.",
        unit="function, module:name or file.py:name",
        group=_WORLD,
        see="worlds.md",
    )

    slot: Positive = key(0.25, "The length of the upload slot, T.", unit="s", group=_EPOCHS, origin=PAPER)
    slot_overhead: NotNegative = key(
        0.0,
        "The part of the upload slot that goes to signalling and carries no data. `fifo` and `static-batch` ignore it.",
        unit="s",
        group=_EPOCHS,
        origin=PAPER,
    )
    compute_slot: Positive | None = key(
        None,
        "The length of the compute slot, C.",
        unit="s",
        group=_EPOCHS,
        unset="the same as slot",
        origin=PAPER,
    )
    carry_over: bool = key(
        True,
        "Whether a task that is not served stays in the queue. If false, it counts as expired after its first "
        "decision.",
        unit="true or false",
        group=_EPOCHS,
        origin=ASSUMED,
    )
    capacity: Annotated[Count, Field(le=limits.MAX_CAPACITY)] | None = key(
        None,
        "The longest queue. Overflow drops the newest arrivals, and is counted.",
        unit="tasks",
        group=_EPOCHS,
        unset="from the load",
        origin=ASSUMED,
    )
    epochs: Annotated[Count, Field(le=limits.MAX_EPOCHS)] | None = key(
        None,
        "The length of an episode, and for how long tasks arrive in an evaluation.",
        unit="epochs",
        group=_EPOCHS,
        unset=f"{GYMNASIUM_EPOCHS} in Gymnasium; in an evaluation {EVALUATION_EPOCHS:,}, or one pass of the trace",
        origin=ASSUMED,
    )

    def replace(self, /, **keys: Any) -> Self:
        """Make a changed copy.

        Args:
            **keys: The keys to change. None unsets one, and a dotted name such as `servers.0.gpu_speed` reaches into
                a table. A new `trace` keeps its own rate unless `arrival_rate` comes with it.

        Returns:
            A scenario that has been checked like any new one.
        """
        if not keys:
            return self
        return type(self)(**merged(self.keys_and_values(), keys))

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.trace is None and self.arrival_rate is None:
            raise InputError("a scenario needs an arrival_rate or a trace.")
        self._refuse_keys_without_effect()
        if self.coherence_seconds and self.fading_correlation:
            raise InputError("coherence_seconds and fading_correlation both say how fast a channel fades. Give one.")
        if self.slot_overhead >= self.slot:
            raise InputError(f"slot_overhead={self.slot_overhead:g} leaves nothing of slot={self.slot:g}. Lower it.")
        check_network(self)
        check_devices(self)
        return self

    def _refuse_keys_without_effect(self) -> None:
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) in (None, ()):
                raise InputError(f"{name} has no effect without {needed}. Set that too.")

        has_a_log = self.snr_log is not None or self.trace is not None
        if not has_a_log and (self.snr_unit or self.snr_missing is not None):
            raise InputError("snr_unit and snr_missing have no effect without snr_log or trace. Set one too.")

        may_have_a_table = isinstance(self.profile, Path | InMemoryTable) or self.servers or self.models
        for name in ("profile_where", "profile_table", "profile_per"):
            if getattr(self, name) and not may_have_a_table:
                raise InputError(f"{name} has no effect unless profile is a table. Set that too.")

    @property
    def server_count(self) -> int:
        """The number of servers, which is 1 without `servers`."""
        if self.servers:
            return len(self.servers)
        return 1

    @property
    def upload_count(self) -> int:
        """The number of ways to upload a task: the plain one, and one for each split."""
        return 1 + len(self.splits or ())

    @property
    def layer_count(self) -> int:
        """The number of layers on a band: 2 with NOMA, and otherwise 1."""
        if self.noma_level_db is None:
            return 1
        return 2

    @property
    def route_shape(self) -> tuple[int, int, int]:
        """The numbers of servers, uploads and layers. A route is one of each."""
        return self.server_count, self.upload_count, self.layer_count

    @property
    def routes(self) -> int:
        """The number of routes that a task can take. The paper's system has one."""
        return math.prod(self.route_shape)

    @property
    def is_network(self) -> bool:
        """Whether the scenario has several routes or several models."""
        return self.routes > 1 or len(self.models or ()) > 1

    @property
    def deadlines(self) -> list[tuple[float, float]]:
        """For each model, the range that its tasks' deadlines are drawn from, in seconds."""
        if self.models:
            return [model.deadline or self.deadline for model in self.models]
        return [self.deadline]

    @property
    def compute_seconds(self) -> float:
        """The seconds of the compute slot, C: `compute_slot` if that is set, and otherwise `slot`."""
        return self.compute_slot or self.slot

    @property
    def period(self) -> float:
        """The seconds from one epoch's start to the next."""
        return max(self.slot, self.compute_seconds)

    @property
    def upload_seconds(self) -> float:
        """The seconds of the upload slot that carry data."""
        return self.slot - self.slot_overhead

    @property
    def correlation(self) -> float:
        """The correlation of a channel's gain from one epoch to the next, whichever key gives it."""
        if self.coherence_seconds:
            return math.exp(-self.period / self.coherence_seconds)
        return self.fading_correlation

    @property
    def has_own_world(self) -> bool:
        """Whether part of each world is prepared beforehand: by the user's function, or for any devices."""
        return self.world is not None or self.devices is not None or self.has_logged_devices

    @property
    def has_logged_devices(self) -> bool:
        """Whether a column of the request log or of the channel log is named as that of the devices."""
        return bool(self.snr_device_column or (self.trace_columns and self.trace_columns.device))

    @property
    def is_bursty(self) -> bool:
        """Whether `burst_factors` makes the rate switch."""
        return self.burst_factors[0] != self.burst_factors[1]


_NEEDS = {name: about(field).needs for name, field in Keys.model_fields.items() if about(field).needs}
_REPLACES = {name: about(field).replaces for name, field in Keys.model_fields.items() if about(field).replaces}


def merged(keys: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Lay changes over inherited keys. Nothing is checked yet.

    Args:
        keys: The inherited keys, such as a preset's.
        changes: The keys to change. A dotted name reaches into a table.

    Returns:
        A new dict, in which the inherited keys that the changes make obsolete are cleared.
    """
    if "worlds" in changes:
        raise InputError(
            'worlds="training" is an argument of the environment, and no scenario key. The key for a function that '
            "draws the world is world."
        )
    result = dict(keys)
    for name in _made_obsolete(keys, changes):
        result[name] = _cleared_value(name)

    # Whole keys come first, so that a dotted one can change a table that comes with it.
    for name, value in changes.items():
        if "." not in name:
            result[name] = value
    for name, value in changes.items():
        if "." in name:
            table, inner_key = name.split(".", 1)
            result[table] = with_inner_key(table, result.get(table), inner_key, value)
    return result


def _made_obsolete(keys: dict[str, Any], changes: dict[str, Any]) -> list[str]:
    """The inherited keys to clear: those whose `needs` the changes unset, and those that a changed key `replaces`."""
    unset = {name for name, value in changes.items() if value is None}
    obsolete = [name for name, needed in _NEEDS.items() if needed in unset]
    if "snr_log" in unset and keys.get("trace") is None:  # These two serve either log.
        obsolete += ["snr_unit", "snr_missing"]
    obsolete += [replaced for name, replaced in _REPLACES.items() if changes.get(name) is not None]
    return obsolete


def _cleared_value(name: str) -> Any:
    """The value at which a key has no effect."""
    if name == "arrival_rate":  # Its default would rescale the trace that replaces it.
        return None
    return Keys.model_fields[name].default
