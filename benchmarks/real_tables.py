"""`auto` beside a forest on real tables: `python -m benchmarks.real_tables FOLDER`.

The folder holds `NAME.csv.gz` with the class in `label`; docs/results.md says where each comes
from. The target: `auto` ÷ the best peer at most 0.95 as a geometric mean, and 1.1 on each.
"""

from pathlib import Path

import typer
from scipy.stats import gmean

from benchmarks import OUT
from covbandit_env import Problem
from covbandit_lab import compare

TUNING = (
    "adult",
    "magic",
    "mushroom",
    "shuttle",
    "covertype",
    "eeg-eye-state",
    "electricity",
    "letter",
)
PEERS = ["forest", "linucb"]
ROWS = 10_000


def read(folder: Path, name: str) -> Problem:
    problem = Problem.from_table(folder / f"{name}.csv.gz", "label")
    problem.default_horizon = min(problem.default_horizon, ROWS)
    return problem


def main(folder: Path, out: Path = OUT / "real-tables", jobs: int = -1, runs: int = 5) -> None:
    problems = {name: read(folder, name) for name in TUNING}
    results = compare(problems, ["auto", *PEERS], runs=runs, jobs=jobs, out=out)
    regret = results.summary.pivot(index="problem", columns="agent", values="regret_mean")
    ratios = regret.auto / regret[PEERS].min(axis=1)
    print(
        results.table(), f"auto ÷ the best peer: {gmean(ratios):.2f}, at worst {ratios.max():.2f}"
    )


if __name__ == "__main__":
    typer.run(main)
