"""Joins the environments to other people's agents.

To train one, start at `vec_env.py`. It makes a Stable-Baselines3 `VecEnv` of our *native* vector environment, which
steps all its environments in one compiled call. `wrappers.py` has two kinds of action besides a number for each task,
and `recording.py` records a scheduler to imitate.

To evaluate one, start at `stock_models.py`, which turns a Stable-Baselines3 model or file into an `edge_env.Agent`.
`normalising.py` checks that it gets its observations as it did in training.
"""
