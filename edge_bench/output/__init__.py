"""Ways to show results that know nothing of experiments: terminal, pages, plots and spreadsheets."""
