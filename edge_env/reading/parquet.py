"""The wanted columns of a Parquet file. pyarrow is optional, so it is imported only when one is read."""

import io
from contextlib import suppress
from typing import Any

from edge_env.checks.errors import InputError, missing_extra
from edge_env.checks.precision import widened
from edge_env.reading.archives import check_size
from edge_env.reading.column import Columns
from edge_env.reading.headers import INDEX_HEADERS, Pick
from edge_env.reading.in_memory import Source
from edge_env.reading.named_columns import read_columns


def read_parquet(path: Source, data: bytes, pick: Pick) -> Columns:
    """Read the wanted columns of a Parquet file. Nested fields are looked at only if the top level lacks them.

    Args:
        path: The file, for messages.
        data: Its content.
        pick: Finds the wanted columns among headers.

    Returns:
        The columns by role, or an empty dict if they are not there.
    """
    try:
        from pyarrow import ArrowException, parquet
    except ModuleNotFoundError:
        raise missing_extra(f"{path} is Parquet, which needs pyarrow", "parquet") from None

    def read(names: list[str]) -> Columns:
        return read_columns(path, names, lambda place: cells(names[place]), file.metadata.num_rows, pick)

    def cells(name: str) -> list[Any]:
        if name in ranges:
            return list(ranges[name])
        return _parquet_cells(path, file, name)

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups))
        ranges = _range_index(file)
        columns = read([*file.schema_arrow.names, *(name for name in ranges if name not in INDEX_HEADERS)])
        return columns or read([*_flat_table(file.schema_arrow.empty_table()).column_names, *ranges])
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from None


def _range_index(file: Any) -> dict[str, range]:
    """Find an index of evenly spaced whole numbers, which pandas stores in the metadata and not as a column."""
    with suppress(ValueError, KeyError, TypeError):  # There is none, or another program wrote it.
        [index] = file.schema_arrow.pandas_metadata["index_columns"]
        name = str(index["name"] or INDEX_HEADERS[-1])
        values = range(index["start"], index["stop"], index["step"])
        if len(values) == file.metadata.num_rows and name not in file.schema_arrow.names:
            return {name: values}
    return {}


def _flat_table(table: Any) -> Any:
    """Make each nested field of an Arrow table a column of its own, named as in data.time."""
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _parquet_cells(path: Source, file: Any, name: str) -> list[Any]:
    """Read one column as Python values. It goes in pieces, so that a column past the size limit is refused early."""
    from pyarrow import Table, compute, types

    cells: list[Any] = []
    size = 0
    for batch in file.iter_batches(4096, columns=[name]):
        size += batch.nbytes
        check_size(path, size)
        column = batch.column(0)
        if name not in batch.column_names:
            column = _flat_table(Table.from_batches([batch]))[name].combine_chunks()
        if types.is_duration(column.type):
            ticks = compute.cast(compute.cast(column, "int64"), "string")
            cells += compute.binary_join_element_wise(ticks, column.type.unit, " ").to_pylist()
        elif types.is_temporal(column.type):
            cells += compute.cast(column, "string").to_pylist()
        elif types.is_floating(column.type):
            cells += widened(column.to_numpy(zero_copy_only=False)).tolist()
        else:
            cells += column.to_pylist()
    return cells
