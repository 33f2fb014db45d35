"""The largest inputs allowed. A larger one is refused before it takes up memory. `docs/limits.md` lists them."""

MAX_CAPACITY = 100_000
"""Tasks in a queue."""
MAX_ARRIVALS_PER_EPOCH = 1_000_000
MAX_EPOCHS_WAITED = 100_000
"""A deadline, in epochs."""
MAX_EPOCHS = 1_000_000_000
"""Epochs in an episode."""
MAX_EXITS = 64
"""Exits of a latency profile, and so its blocks."""
MAX_SERVERS = 64
MAX_MODELS = 8
MAX_ROUTES = 256
MAX_ANTENNAS = 256
MAX_OFFERS = 2_000_000
"""The queue's capacity times the routes."""
MAX_BATCH = 100_000
"""A latency table's largest batch size."""
MAX_FILE_BYTES = 400_000_000
"""A file's size, once it is unpacked."""
MAX_LINES = 20_000_000
"""A table's rows, and the requests that a log of counts makes."""
MAX_LINE_LENGTH = 10_000_000
"""Characters in one line of a file."""
MAX_COLUMNS = 20_000
MAX_ENVS = 65_536
"""Environments in a vector environment."""
MAX_ROWS = 20_000_000
"""Environments times capacity times routes."""
MAX_EVALUATED_TASKS = 100_000_000
"""Tasks in one evaluated world."""
MAX_WORLD_DRAWS = 200_000_000
"""Tasks times routes times the epochs that a task can wait, where a whole world is held at once."""
MAX_DEVICES = 1_000_000
MAX_WORLD_NUMBERS = 50_000_000
"""Numbers in one array by epoch of a `World`. Its arrays by task may have `MAX_LINES`."""
MAX_HELD_NUMBERS = 500_000_000
"""Numbers in the `World`s of all of a vector environment's environments together."""
MAX_CHANNEL_EPOCHS = 50_000_000
"""Epochs that a channel log spans."""
