"""Find the wanted columns in a user's table, however it was saved. What they mean is left to `inputs`.

Start at `read_table` in `table.py`. It takes a file through these steps:

1. From a path to text: `files.py` and `archives.py`. A table from Python is kept as JSON by `in_memory.py`.
2. From text to rows: `rows.py` and `workbooks.py`. `header_search.py` finds the header among them, and `data_rows.py`
   the data below it. `json_tables.py` and `parquet.py` need neither, and share `named_columns.py`.
3. From headers to a choice of columns: `headers.py`, and `table_choice.py` where a document has several tables.

The result is a `Column` of text for each role (`column.py`). `values.py` turns one into numbers, and `times.py` into
seconds, with the help of `dates.py` and `time_of_day.py`.

Words used here and in `inputs`:

- A *role* is what a column is wanted for, such as "deadline". The caller's `Pick` function gives roles to headers.
- A *place* is a column's position, from 0 in the code and from 1 for users.
- A *row* is an index into a column's cells, from 0. A *line* is where that row stands in the file, from 1.
- A *gap* is a cell without a value, such as "" or "n/a".
- To *refuse* is to raise `InputError`. A *notice* is a warning. Both often advise a *flag*: `--set key=value`.
"""
