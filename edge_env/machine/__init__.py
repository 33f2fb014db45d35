"""All that knows of numba's insides or of vector instructions, and nothing of tasks."""
