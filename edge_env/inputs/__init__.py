"""What users' tables mean: latency profiles, request logs and channel logs."""
