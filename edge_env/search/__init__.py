"""Searches for a good set in one epoch: the paper's tree search for a largest, and packing for a valuable one."""
