"""Every setting of the system, from a user's keys to a checked `Scenario`.

A *key* is the name of one setting, and a *table* is a group of keys, as in TOML. Start with `keys.py`, which declares
each key with its meaning, and then read `scenario.py`.

- `keys.py`, with `network.py` and `trace_columns.py` for the tables inside it, checks what needs no file.
- `values.py` has the kinds of value that keys take, and `dotted_keys.py` changes one inside a table.
- `described.py` turns the declarations into the manual's tables and the help.
- `contents.py` reads the files that the keys name, and `sizing.py` works out the queue that the load needs.
- `scenario.py` joins keys, contents and sizes.
- `presets.py` has the built-in scenarios, and `load_scenario`.

A new key is one field in `keys.py`.
"""
