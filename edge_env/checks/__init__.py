"""What every layer uses to refuse bad input.

Start at `errors.py`, which has the one error that a user's mistake raises, and the notices for what is only doubtful.
`limits.py` has the largest sizes. `settings.py` validates records of keys, `arrays.py` validates arrays, and
`precision.py` restores the decimals of numbers that were stored in few bits.
"""
