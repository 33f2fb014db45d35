"""How an agent meets an epoch: what it observes of the queue, and what its action means.

Start with `modes.py`, which lists the kinds of action and of observation. `queues.py` has the arrays that this folder
shares with the simulation.

- `observing.py` makes observations, by `features.py`, `network_features.py` and `summary.py`.
- `acting.py` turns actions into the rows to serve, by `scores.py` and `worths.py`.
"""
