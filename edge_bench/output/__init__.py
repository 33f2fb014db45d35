"""Ways to show results, which know nothing of experiments. None reads a user's text as markup, HTML or a formula.

`terminal.py` has tables and progress, `page.py` HTML pages, `plotting.py` the look of figures and `spreadsheet.py` CSV
files. `markup.py` has LaTeX and Markdown, and `encoding.py` fits text to any console. They stand alone, so start at the
one that you need.
"""
