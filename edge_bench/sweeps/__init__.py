"""Grids of scenario values, policies and seeds, and their results."""
