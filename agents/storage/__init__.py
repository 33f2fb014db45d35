"""Run folders, checkpoints and the shipped weights, on disk."""
