"""One reader for users' tables: latency profiles, request logs and channel logs. `docs/files.md` gives its rules."""
