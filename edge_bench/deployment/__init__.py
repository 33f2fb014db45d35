"""For engineers who size a deployment: inspect its files, measure its model, and find the load that it holds.

- `edge-bench inspect` is `inspection.py`: how a profile, a log or a scenario's file is understood.
- `edge-bench profile` is `profiling.py`: the times of a PyTorch model's blocks. `resnet.py` is an example model.
- `edge-bench plan` starts in `planning.py`. It asks `capacity.py` for the highest arrival rate that keeps a target
  completion rate. That search plays the worlds of `trial_worlds.py`. `own_worlds.py` says which searches a world
  function allows.

In this folder, a *capacity* is that arrival rate. The scenario key `capacity` is another thing: the longest queue.
"""
