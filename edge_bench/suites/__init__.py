"""The suite: the benchmark's standard test, with its fixed scenarios and its score.

The score is measured against the *one-epoch optimum*: the scheduler that serves the most tasks in each epoch, without
looking ahead. A policy that does look ahead can beat it.

Start at `suite` in `playing.py`, which plays the scenarios of a version's TOML file. `scores.py` defines the score.
`parts.py` chooses less than the whole, which gives no score.
"""
