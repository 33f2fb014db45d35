"""Schedulers on the same worlds: how one is named, played, summarised and reported. Start at `evaluation.py`.

Naming: `policies.py` turns what a user names into a `Policy`. It reads options with `assignments.py`, and finds the
policy among those of `built_in.py`, in the user's code or in a model's file (`model_files.py`).
`labels.py` names the table's rows, each a policy or a group of training runs.

Playing: `rollouts.py` is the one path on which any command plays a policy's worlds.

Summarising: `totals.py` adds up counts and notes, `fairness.py` compares the devices, and `metrics.py` takes a user's
own measures. `result.py` makes the estimates, and `summary.py` the table.

Reporting: `report.py` and `breakdown.py` write a page, and `animation.py` a GIF.
"""
