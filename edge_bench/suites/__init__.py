"""The suite: the benchmark's standard test, with its fixed scenarios and its score."""
