"""The machinery of `sweep`, `paper` and `plan`: independent jobs, run anywhere, and stored as they finish."""
