"""How queues and servers advance through a world.

Start at `dynamics.py`. Its steps are in `serving.py`, `queueing.py` and `offers.py`, and its arrays in `records.py`.

- `simulator.py` owns those arrays, and is what Python calls. `restoring.py` fills them from a pickle.
- `rollout.py` plays a scheduler through one world, and counts what became of the tasks.
"""

from edge_env.moved import OLD_PATHS

__getattr__ = OLD_PATHS.attributes_of(__name__)
