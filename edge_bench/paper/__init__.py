"""Reproduces the paper: `edge-bench paper` runs its six experiments, judges its claims, and draws its figures.

Start with `experiments.py`, which has the five experiments on completion rate. `nodes.py` has the sixth, on the tree
search's work. `claims.py` holds the results against what the paper says, and `output.py` writes them out.
"""
