"""The command line. Start at `parser.py`, which has every command and flag.

Each command has a module of its name, whose `main` takes the parsed arguments and may return an exit status. It is
imported only when that command runs. `arguments.py` has what several of them do with their arguments.
"""
