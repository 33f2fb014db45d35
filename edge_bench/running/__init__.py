"""The machinery of `sweep`, `suite`, `paper` and `plan`: independent jobs, run anywhere, and stored as they finish.

Start at `runner.py`, which runs the jobs that the store (`store.py`) lacks.

What a job is: `cells.py` has the usual ones. A job holds its scenario and its policy as parcels (`parcels.py`), with
the content of every file that they need (`files.py`), the user's modules included (`sources.py`).

Where it runs: in this process or in others (`workers.py`), or on Dask (`cluster.py`). `shipping.py` gets it there.
"""
