"""Files and tables in general, however they were saved. It knows nothing of tasks."""
