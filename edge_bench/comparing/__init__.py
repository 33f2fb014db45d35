"""Schedulers on the same worlds: how one is named, run, summarised and reported."""
