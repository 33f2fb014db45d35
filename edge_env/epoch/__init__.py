"""One epoch on its own: the problem, what is feasible in it, how it is observed, and how it is packed."""
