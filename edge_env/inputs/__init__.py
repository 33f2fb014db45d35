"""What users' tables mean. `reading` finds their columns, and this folder turns those into a simulation's inputs.

`reading/__init__.py` explains the words role, place, gap, notice and flag.

There are three kinds of table. Start at the first file of each.

- Latency profiles: `profiles.py` has `load_profile` and the built-in ones. `latency_table.py` reads a profiler's table,
  and `per_item.py` decides whether its times are those of whole batches.
- Request logs: `request_log.py` has `load_trace`, and `replay.py` makes the records that the simulator plays.
    - `request_columns.py` and `logged_deadlines.py` read what each request asks for.
    - `known_tools.py` knows the logs of k6, Gatling and Locust. `row_kinds.py` refuses rows that are not requests.
    - A row may instead be an interval, with a *count* of its requests, their *rate*, or a running *total*. `counts.py`
      finds that column, `amounts.py` and `counters.py` read it, and `intervals.py` makes single requests of it.
- Channel logs: `channel_log.py`, with `decibels.py` for the SNRs and `devices.py` for logs that mix several devices.

`series.py` makes a table of a pandas or Polars Series.
"""
