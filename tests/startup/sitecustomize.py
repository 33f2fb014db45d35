"""Python runs this as each process that a test starts comes up, since `conftest.py` puts its folder on the path.

Such a process does little but import libraries. Looking for garbage among their objects, again and again and once more
at the exit, would take a quarter of its time.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
