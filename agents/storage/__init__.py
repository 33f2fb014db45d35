"""What training keeps on disk. Start at `runs.py`.

- `runs.py` is a run's folder: its files, its record, and when it may be resumed.
- `checkpoint.py` saves and restores a model in the middle of its training.
- `tensors.py` is the file format of both weights and checkpoints.
- `shipped.py` chooses among the weights that come with the package.
"""
