"""Grids of scenario values, policies and seeds.

Start at `grid.py`, whose `Sweep` turns a grid into jobs and reads their results back. `results.py` writes those as
CSV files and a page, with the plots of `plots.py`. Both show the entries of `summaries.py`.
"""
