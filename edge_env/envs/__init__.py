"""The Gymnasium environments, which are thin shells around the simulator, and the way agents are played on them.

Start with `single.py`, and then read `vector.py`, which steps many worlds in one call.

- `interface.py` is what those two share: arguments, rewards and changes of scenario.
- `details.py` is what `details=True` adds to `info`, and `columns.py` what `columns` adds to the spaces.
- `parallel.py` is the PettingZoo environment.
- `specs.py` deals with `gym.make`, and `released.py` with the pickles of earlier releases.
- `agent.py` evaluates a user's agent through its own wrappers. For that it puts the environment into its *evaluation
  mode*, in which it plays one given world to the end, and afterwards goes on as before. It uses `borrowing.py` for the
  wrappers, `evaluated_world.py` for the world and `one_world.py` for vector environments. `worker_copy.py` fetches
  wrappers that live in another process.
"""
