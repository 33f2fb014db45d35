"""Which counter each draw uses, so that no two draws share their random bits.

A draw is a hash of a key and a counter: see `machine/random_numbers.py`. So these numbers decide which world a seed
gives, which must stay the same in every release. A new draw takes a free counter, and an old one never moves.
"""

# With a world's key, to make further keys.
TASKS = 0
SERVER_AND_BURSTS = 1
START_IN_LOG = 2
DEVICES = 3  # A device's key is used as a task's is.

# With the key `SERVER_AND_BURSTS`. Phase p uses `PHASE_LENGTHS + p`, and server s uses `SERVERS - s`.
FIRST_PHASE = 0
PHASE_LENGTHS = 1
SERVERS = -2

# With a task's key.
GAP = 0
DEADLINE = 1
EXIT = 2
SHADOWING = 3  # and 4
PLACE_IN_CHANNEL_LOG = 5
MODEL = 6
IS_IN_HOTSPOT = 7
PLACE = 8  # and 9
EXTRA_PATHS = 10
SENDER = 11
FADING = 16  # and upwards: two for each epoch of the task's age
CHANNELS_TO_SERVERS = -2  # less the server's number; the first server's channel has the task's own key
