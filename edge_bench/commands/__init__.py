"""A module for each command of `edge-bench`, with a `main` that takes its parsed arguments."""
