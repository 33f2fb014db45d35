"""For engineers who size a deployment: inspect its files, measure its model, find its capacity."""
