"""One epoch on its own: the problem that a scheduler gets, and which sets of tasks are feasible in it.

In an *epoch*, the chosen tasks share the band to upload, and then run as one *batch* through the neural network's
*blocks*. A task leaves the batch after the block that is its *exit*. Beyond the paper's system, a task may have several
*routes*, such as one to each server, and its first block there is its *entry*. An *offer*, or *row*, is a task on one
route. Its *home* route is the plain upload to the server with its best mean SNR.

Start with `problem.py`, and then read `feasibility.py`.

- `profile.py` says how long each block takes, and `rows.py` what is known of an offer.
- `constants.py` has what is the same in every epoch, and `tolerance.py` the comparisons that allow for rounding.
"""

from edge_env.moved import OLD_PATHS

__getattr__ = OLD_PATHS.attributes_of(__name__)
