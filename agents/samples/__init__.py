"""Stored samples, and the statistics and trees that our own agents build on them."""
