"""How long a class's tournament takes: `python -m benchmarks.class_tournament [files]`.

It writes fifty submissions, in turn a file, a notebook and a folder with a helper, and runs the
command with its defaults on two workers. It sets no target.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

AGENT = """import numpy as np

class Agent:
    def __init__(self, n_arms, dim):
        self.totals = np.zeros((BINS,) * dim + (n_arms,))
        self.counts = np.zeros_like(self.totals)

    def act(self, x):
        totals, counts = self.totals[self.bin(x)], self.counts[self.bin(x)] + 1e-9
        return int(np.argmax(totals / counts + 0.5 / np.sqrt(counts)))

    def update(self, x, arm, reward):
        self.totals[self.bin(x)][arm] += reward
        self.counts[self.bin(x)][arm] += 1

    def bin(self, x):
        return tuple(np.minimum(x * BINS, BINS - 1).astype(int))
"""


def write_class(folder: Path, size: int) -> None:
    for number in range(size):
        name, setting = f"student_{number}", f"BINS = {2 + number % 7}\n"
        cells = [{"cell_type": "code", "source": code} for code in (setting, AGENT)]
        forms = [
            {f"{name}.py": setting + AGENT},
            {f"{name}.ipynb": json.dumps({"cells": cells})},
            {f"{name}/agent.py": "from grid import BINS\n" + AGENT, f"{name}/grid.py": setting},
        ]
        for file, text in forms[number % len(forms)].items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text(text)


def main(size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_class(Path(folder, "class"), size)
        flags = ["--seed", "0", "--jobs", "2", "--out", f"{folder}/out"]
        command = [sys.executable, "-m", "covbandit_lab", "tournament", f"{folder}/class", *flags]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds, used = time.perf_counter() - start, os.times()
        graded = pd.read_csv(Path(folder, "out/leaderboard.csv")).score.count()
    cpu = used.children_user + used.children_system
    print(f"{graded} of {size} submissions graded in {seconds:.0f} s, with {cpu:.0f} s of CPU time")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
