"""A workbook's sheets as rows of cells."""

import io
import zipfile

from edge_env.checks.errors import InputError
from edge_env.reading.archives import check_size
from edge_env.reading.in_memory import Source
from edge_env.reading.rows import Layout


def is_workbook(data: bytes) -> bool:
    """Whether a file's bytes start as those of an xlsx, ods or xls file do."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def by_each_sheet(path: Source, data: bytes) -> list[Layout]:
    """Read a workbook's sheets.

    Args:
        path: The file, for messages.
        data: Its bytes.

    Returns:
        A layout for each sheet that is not empty.
    """
    from python_calamine import CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            check_size(path, sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except InputError:
        raise
    except Exception as error:  # The two libraries raise many kinds for a damaged file.
        raise InputError(f"{path} is not a workbook that can be read ({error}). Save the table as CSV.") from None
    return [Layout("", enumerate(sheet.iter_rows(), 1), sheet.name) for sheet in sheets if sheet.height]
