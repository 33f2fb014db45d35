"""Joins the environments to other people's agents.

To train one, start at `vec_env.py`, the native vector environment as Stable-Baselines3 wants it. `wrappers.py` has two
other kinds of action, and `recording.py` records a scheduler to imitate.

To evaluate one, start at `stock_models.py`, which turns a Stable-Baselines3 model or file into an `edge_env.Agent`.
`normalising.py` checks that it gets its observations as it did in training.
"""
