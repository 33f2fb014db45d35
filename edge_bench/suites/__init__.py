"""The suite: the benchmark's standard test, with its fixed scenarios and its score.

Start at `suite` in `playing.py`, which plays the scenarios of a version's TOML file. `scores.py` defines the score.
"""
