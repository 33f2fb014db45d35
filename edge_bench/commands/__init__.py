"""The command line: its parser, and for each command a module whose `main` takes the parsed arguments."""
