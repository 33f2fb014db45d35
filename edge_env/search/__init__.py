"""Searches for a good set of tasks in one epoch.

- `tree.py` is the paper's Algorithm 3, which finds a largest feasible set. Algorithms 1 and 2 are in `baselines`.
- `packing.py` is our own heuristic for a set of high total value. Read it before the files that serve it: `market.py`,
  `pricing.py`, `quotas.py`, `starts.py` and `polishing.py`.
"""
