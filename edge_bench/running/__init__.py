"""The machinery of `sweep`, `suite`, `paper` and `plan`: independent jobs, run anywhere, and stored as they finish.

A *job* is a piece of work, such as one policy in one world. The *store* (`store.py`) is a cache of results on disk, in
which a job's *key* describes all that its result depends on. A finished job is a *cell* of the store. Start at
`runner.py`, which runs the jobs that the store lacks.

What a job is: `cells.py` has the usual ones. A job holds its scenario and its policy as *parcels* (`parcels.py`), which
carry the content of every file that they need (`files.py`), the user's modules included.
A world function that was given from Python is pickled (`callables.py`).

Where it runs: in this process or in others (`workers.py`), or on Dask (`cluster.py`). `shipping.py` gets it there.
"""
