"""What makes the simulator fast, and knows nothing of tasks. To read the rest, you need only the first two files.

- `compiling.py` has the decorators that compile a function with numba.
- `random_numbers.py` has the draws that worlds are made from.
- `sorting.py`, `logarithm.py`, `prefetching.py` and `threads.py` are quicker ways to do ordinary things.
- `numba_internals.py`, `cache.py` and `fingerprint.py` shorten compiling, and keep its result on disk.
"""
