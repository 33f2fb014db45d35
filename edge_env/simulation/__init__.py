"""The one simulator: what a seed fixes, how an epoch passes, and a scheduler's run to the end."""
