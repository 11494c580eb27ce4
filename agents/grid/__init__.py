"""Bins on a grid: their bookkeeping, the agents that keep them, and read-only views."""
