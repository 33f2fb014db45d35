"""For engineers who size a deployment: inspect its files, measure its model, and find the load that it holds.

- `edge-bench inspect` is `inspection.py`: what the readers understand of a file.
- `edge-bench profile` is `profiling.py`: the times of a PyTorch model's blocks. `resnet.py` is an example model.
- `edge-bench plan` starts in `planning.py`. It asks `capacity.py` for the highest arrival rate that keeps a target,
  which plays the worlds of `trial_worlds.py`.
"""
