"""Find the wanted columns in a user's table, however it was saved. What they mean is left to `inputs`.

Start at `read_table` in `table.py`. It takes a file through these steps:

1. From a path to text: `files.py` and `archives.py`. A table from Python is kept as JSON by `in_memory.py`.
2. From text to rows: `rows.py` and `workbooks.py`. `header_search.py` finds the header among them, and `data_rows.py`
   the data below it. `json_tables.py` and `parquet.py` need neither, and share `named_columns.py`.
3. From headers to a choice of columns: `headers.py`, and `table_choice.py` where a document has several tables.

The result is a `Column` of text for each role (`column.py`). `values.py` turns one into numbers, and `times.py` into
seconds, with the help of `dates.py` and `time_of_day.py`.
"""
