"""The keys of `trace_columns`: the roles that a request log's columns can have."""

from typing import Any

from edge_env.checks.settings import Settings
from edge_env.scenarios.described import key, with_keys_in_help
from edge_env.scenarios.values import ColumnName


def _column(description: str) -> Any:
    return key(None, description, unit="column")


@with_keys_in_help
class TraceColumns(Settings):
    """Which column of a request log has which role, where the columns lack their usual names.

    Each value is a column's name, or its place from 1. An empty name says that no column has the role.
    """

    kind = "trace column role"

    time: ColumnName | None = _column("When each request arrived.")
    deadline: ColumnName | None = _column("How long after its arrival a request's result is due.")
    deadline_at: ColumnName | None = _column("When a request's result is due, on the log's clock.")
    exit: ColumnName | None = _column("A request's exit, counted from 1.")
    accuracy: ColumnName | None = _column("The accuracy that a request needs. It is used where there is no exit.")
    size: ColumnName | None = _column("The size of a request's upload.")
    snr: ColumnName | None = _column("A request's received SNR, which holds for its whole life.")
    count: ColumnName | None = _column("How many requests came in the interval that starts at the row.")
    rate: ColumnName | None = _column("The rate of requests in the interval that starts at the row.")
    total: ColumnName | None = _column("A running counter of requests.")
    model: ColumnName | None = _column("Which of the scenario's `models` a request is for.")
    x: ColumnName | None = _column("The first coordinate of a request's place, in a scenario with `servers`.")
    y: ColumnName | None = _column("The second coordinate of that place.")
    device: ColumnName | None = _column("Which device sent a request. It is read only if it is named here.")
