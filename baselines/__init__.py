"""The schedulers of edge-inference-env that need no training: the paper's algorithms, benchmarks and rules."""

from baselines.continuous import Fifo, StaticBatch
from baselines.greedy import greedy_exits
from baselines.rules import Random
from baselines.shelf import best_shelf
from baselines.tree import paper_search, tree_search

__all__ = ["Fifo", "Random", "StaticBatch", "best_shelf", "greedy_exits", "paper_search", "tree_search"]
