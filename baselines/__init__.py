"""The schedulers of edge-inference-env that need no training: the paper's algorithms, benchmarks and rules."""

import sys

from baselines import moved
from baselines.continuous import Fifo, StaticBatch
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
