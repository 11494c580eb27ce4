"""Scores against random play: the benchmark's scorecard, and a class's tournament."""
