"""Grids of scenario values, policies and seeds.

A *point* of a grid has one value for each varied scenario key. A *cell* is one policy at one point with one seed.

Start at `grid.py`, whose `Sweep` turns a grid into jobs and reads their results back. `results.py` writes those as
CSV files and a page, with the plots of `plots.py`. Both show the entries of `summaries.py`.
"""
