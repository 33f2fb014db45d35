"""What every layer uses to refuse bad input.

Start at `errors.py`, which has the one error that a user's mistake raises, and *notices*: warnings about input that is
doubtful but can be used. `limits.py` has the largest sizes allowed. `settings.py` validates named settings, or *keys*,
and `arrays.py` validates arrays. `precision.py` restores the decimals of numbers that were stored as float32.
"""
