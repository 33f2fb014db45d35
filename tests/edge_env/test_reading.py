"""The reader's quick ways give what the plain ones would."""

import json
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_env import InputError, load_trace
from edge_env.reading.column import Column
from edge_env.reading.dates import microseconds
from edge_env.reading.headers import Header
from edge_env.reading.rows import BATCH
from edge_env.reading.values import numbers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AROUND_A_BATCHS_END = pytest.mark.parametrize("rows", range(BATCH - 3, BATCH + 2))


def column(cells, delimiter=","):
    return Column(Path("log"), Header.of("x"), cells, range(1, len(cells) + 1), among_semicolons=delimiter == ";")


@pytest.fixture
def trace(file):
    return lambda lines: load_trace(file("\n".join(lines)))


@pytest.mark.parametrize(
    "spelling",
    [
        "{0:%Y-%m-%dT%H:%M:%S.%f}9{0:%z}",
        "{0:%d.%m.%Y %H:%M:%S,%f %z}",
        "{0.month}/{0.day}/{0:%Y %I:%M:%S.%f\u202f%p %z}",
        "{0:%a, %d %b %Y} {0.hour}:{0:%M:%S.%f %z}",
        "{0:%a %b %d %Y %H:%M:%S.%f GMT%z} (Local Time)",
        "{0:%Y-%m-%d %H:%M:%S.%f %z} LOC",
        "{0:%Y.%m.%d_%H.%M.%S.%f%z}",
        "[{0:%d/%b/%Y:%H:%M:%S.%f %z}]",
    ],
)
@given(st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)), max_size=4), st.randoms())
def test_a_written_date_is_read_back(spelling, moments, random):
    settles_the_order = datetime(2024, 1, 31)
    dates = [m.replace(tzinfo=timezone(timedelta(hours=random.randint(-9, 9)))) for m in [settles_the_order, *moments]]
    expected = [(date - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) for date in dates]
    assert microseconds(column([spelling.format(date) for date in dates])).tolist() == expected


def test_a_log_with_named_zones_passes_the_change_of_the_clocks():
    dates = microseconds(column(["2024-03-10 01:59:59 PST", "2024-03-10 03:00:00 PDT", "2024-03-10 11:00:01 CET"]))
    assert np.diff(dates).tolist() == [10**6, 10**6]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1 Jan 2024 10:00", "1 Jan 2024 10:60"], "line 2.*not a time"),
        (["1 Jan 2024 10:00 AM", "1 Jan 2024 13:00 AM"], "line 2.*not a time"),
        (["1 Jan 2024 10:00 XYZ"], "line 1.*not a time"),
        (["23:59:59", "00:00:01"], "line 2.*same day or the next"),
        (["15:46.7", "15:50.9"], "line 1.*lost its hours"),
    ],
)
def test_a_time_that_is_wrong_or_incomplete_is_named(cells, message):
    with pytest.raises(InputError, match=message):
        microseconds(column(cells))


@pytest.mark.parametrize(("marks", "delimiter"), [(",.", ","), (".,", ";"), (" ,", "\t"), ("'.", ";")])
@given(st.lists(st.none() | st.integers(-(10**9), 10**9), max_size=5), st.sampled_from(["", "ms", "\xa0msec"]))
def test_a_written_number_is_read_back(marks, delimiter, hundredths, unit):
    values = [np.nan if n is None else n / 100 for n in [1, *hundredths]]
    cells = ["N/a" if np.isnan(v) else f"{v:,.2f}".translate(str.maketrans(",.", marks)) + unit for v in values]
    found, found_unit = numbers(column(cells, delimiter), gaps=True)
    np.testing.assert_array_equal(found, values)
    assert found_unit == ("ms" if unit else None)


@AROUND_A_BATCHS_END
def test_where_a_table_ends_does_not_depend_on_its_length(trace, rows):
    table = ["id,time_s", *(f"a,{n}" for n in range(rows))]
    with pytest.warns(UserWarning, match=f"ends at line {rows + 1}; what follows from line {rows + 3}"):
        assert len(trace([*table, "", "mean,most", *["1,2"] * 2 * BATCH]).arrival) == rows
    assert len(trace([*table, "", *table]).arrival) == 2 * rows
    for wrong, cause in (("Total,9", "totals"), ("a,1,2", "more cells"), ("a,1x", "not a number")):
        with pytest.raises(InputError, match=f"line {rows + 2}.*{cause}"):
            trace([*table, wrong, *table[1:]])


@AROUND_A_BATCHS_END
def test_a_json_key_may_first_appear_in_any_line(trace, rows):
    lines = ["", *(json.dumps({"time_s": n, "ids": [n]}) for n in range(rows))]
    found = trace([*lines, '{"exit": 2, "time_s": 999}'])
    np.testing.assert_array_equal(found.exit, [np.nan] * rows + [2])
    for wrong, cause in (("[1]", "not a JSON object"), ('{"time_s": true}', "not a number"), ("{}", "not a number")):
        with pytest.raises(InputError, match=f"line {rows + 2}.*{cause}"):
            trace([*lines, wrong])


def test_a_workbooks_rows_keep_their_numbers_and_midnight_is_a_time(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("empty")
    book.active["C4"], book.active["C5"], book.active["C6"] = "time", datetime(2024, 1, 1), datetime(2024, 1, 1, 0, 1)
    book.save(path := tmp_path / "log.xlsx")
    assert load_trace(path).arrival.tolist() == [0, 60]
    book.active["C7"] = 7
    book.save(path)
    with pytest.raises(InputError, match="line 7"):
        load_trace(path)
