"""Seven formulas and three tables, beside tuned peers: `python -m benchmarks.open_suite`.

The tables are as the `river` package ships them. Targets, as geometric means: `auto` at most 0.75
of each problem's best peer, and `abse-practical` at most level with DQN.
"""

from functools import cache
from pathlib import Path

import pandas as pd
import typer
from river import datasets
from scipy.stats import gmean

from benchmarks import OUT
from covbandit_env import Problem, make_problem
from covbandit_lab import compare

OURS = ["auto", "abse-practical"]
PEERS = ["dqn", "ppo", "kernel-ucb", "linucb", "vw", "mabwiser"]
FORMULAS = ("margin", "waves", "checker", "rings", "sparse", "linear", "static")
TABLES = {
    "banana": datasets.Bananas,
    "segment": datasets.ImageSegments,
    "phishing": datasets.Phishing,
}


@cache
def open_suite() -> dict[str, Problem]:
    problems = {name: make_problem(name) for name in FORMULAS}
    for name, dataset in TABLES.items():
        rows = pd.DataFrame([{**features, "label": label} for features, label in dataset()])
        problems[name] = Problem.from_table(rows, "label")
    return problems


def main(out: Path = OUT / "open-suite", jobs: int = -1, runs: int = 5, tune: int = 8) -> None:
    results = compare(
        open_suite(), OURS + PEERS, runs=runs, tune=tune, tune_runs=1, jobs=jobs, out=out
    )
    print(results.table(), *results.notes, sep="\n")
    regret = results.summary.pivot(index="problem", columns="agent", values="regret_mean")
    print("auto ÷ the best peer:", gmean(regret.auto / regret.drop(columns=OURS).min(axis=1)))
    print("abse-practical ÷ dqn:", gmean(regret["abse-practical"] / regret["dqn (tuned)"]))


if __name__ == "__main__":
    typer.run(main)
