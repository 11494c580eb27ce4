"""Regret beside peers, and speed. Run each from the repository root with `python -m`.

Games are played by `compare`, into a folder of their own, so a stopped benchmark carries on.
"""

from pathlib import Path

OUT = Path("results/benchmarks")
