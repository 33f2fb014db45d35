"""A user's own code, be it a scheduler, a model or a world function: how it is named, imported and traced to its files.

`users.py` reads a name and imports what it means. `name_clashes.py` lets the user's modules have the names of ours.
`sources.py` finds the files that a module may run.
"""
