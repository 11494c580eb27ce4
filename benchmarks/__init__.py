"""Regret beside peers, and speed. Run each from the repository root with `python -m`."""
