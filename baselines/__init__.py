"""The schedulers of edge-inference-env that need no training: the paper's algorithms, benchmarks, rules and a bound.

A scheduler is a callable from one epoch's `edge_env.Problem` to the indices of the rows to serve. In the paper's system
a row is a task. Start with `shelf.py`, a whole algorithm on one page.

From the paper:

- Algorithm 1, best-shelf packing: `best_shelf`, in `shelf.py`.
- Algorithm 2, greedy user selection: `greedy_exits`, in `greedy.py`.
- Algorithm 3, the tree search: `tree_search` and `paper_search`, in `tree.py`. The search itself is in
  `edge_env/search/tree.py`.
- Its two benchmarks, which ignore the epochs: `Fifo` and `StaticBatch`, in `continuous/`.

Beyond the paper:

- `rules.py`: orders of admission, such as earliest deadline first.
- `index.py` and `packed_index.py`: linear scores that look ahead. `tuning.py` finds their weights.
- `routing.py`: choosing among a network's routes. `home_routes.py` runs a scheduler of one server on a network.
- `fairness.py`: packing that favours the devices which were served least.
- `milp.py`: one epoch's optimum from a general solver, as a check of the searches.
- `hindsight/`: an upper bound on every scheduler that decides epoch by epoch.

Words used throughout:

- A task's *bandwidth* is the share of the band that it needs, the paper's rho_min. The *cheapest* task needs the least.
- Its *slack* is the time from the batch's start to its deadline. Its *budget*, the paper's tau tilde, is that or the
  compute slot, whichever is shorter.
- A *network* has several routes or several models. A *route* is a way to upload a task to a server, and a row is then
  an *offer*: one task on one route. A task's *home route* is the plain upload to the server with its best mean SNR.
- A *world* is all the arrivals and channels that one seed gives.
- In compiled functions, `rows` is `Problem.records`, and `table` is `LatencyProfile.table`, the paper's f_d(n).
"""

# The first line names the project: by it, `edge-bench` tells this package from others of the same name.

import sys

from baselines import moved
from baselines.continuous import Fifo, StaticBatch
from baselines.fairness import ProportionalFair
from baselines.greedy import greedy_exits
from baselines.hindsight import hindsight_bound
from baselines.index import Index
from baselines.milp import milp
from baselines.packed_index import PackedIndex
from baselines.routing import TwoChoices, least_loaded, packed
from baselines.rules import Clipper, Random, best_channel, earliest_deadline, nexus
from baselines.shelf import best_shelf
from baselines.tree import SearchLimitError, paper_search, tree_search

__all__ = [
    "Clipper",
    "Fifo",
    "Index",
    "PackedIndex",
    "ProportionalFair",
    "Random",
    "SearchLimitError",
    "StaticBatch",
    "TwoChoices",
    "best_channel",
    "best_shelf",
    "earliest_deadline",
    "greedy_exits",
    "hindsight_bound",
    "least_loaded",
    "milp",
    "nexus",
    "packed",
    "paper_search",
    "tree_search",
]

sys.meta_path.append(moved.OLD_PATHS)
__getattr__ = moved.OLD_PATHS.attributes_of(__name__)
