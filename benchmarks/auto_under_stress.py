"""`auto`'s cost and hard cases: `python -m benchmarks.auto_under_stress [PART ...]`.

Targets: a step at most 0.15 of PPO's on `rings`, and 2 on `mnist` at a regret of 1,100 or less;
at 10⁶ steps at most twice the time a step of 10⁵; with many arms at most 1.5× `thompson`'s
regret; no run above a quarter of random play's.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from benchmarks import real_tables
from covbandit_env import Problem, make_problem
from covbandit_lab import compare


def cost(folder: Path | None) -> None:
    """The time of a step, beside PPO's on the same problem in the same minute."""
    compare("linear", ["auto", "ppo"], horizon=500, runs=1)  # compile and import
    problems = {"rings": make_problem("rings")} | (
        {"mnist": real_tables.read(folder, "mnist")} if folder else {}
    )
    rows = {}
    for name, problem in problems.items():
        ours, theirs = compare(problem, "auto", runs=3).runs, compare(problem, "ppo", runs=1).runs
        rows[name] = ours.seconds.mean() / theirs.seconds[0], ours.regret.mean()
    print(pd.DataFrame(rows, index=["time ÷ PPO's", "regret"]).round(3).to_string())


def long() -> None:
    """Time a step in games of 10⁵ and 10⁶ steps of `rings`."""
    compare("rings", "auto", horizon=500, runs=1)
    runs = compare("rings", "auto", horizon=[10**5, 10**6], runs=1).runs.set_index("horizon")
    print(runs[["regret"]].assign(microseconds=1e6 * runs.seconds / runs.index).round().to_string())


def many_arms(jobs: int) -> None:
    """One arm pays 0.6 and the others 0.05 to 0.3, whatever the covariates are."""

    def problem(n_arms: int) -> Problem:
        means = np.random.default_rng(0).permutation([0.6, *np.linspace(0.05, 0.3, n_arms - 1)])
        return Problem(lambda x: np.tile(means, (len(x), 1)), dim=2, name=f"{n_arms} arms")

    names = ["auto", "abse-practical", "thompson"]
    print(compare([problem(100), problem(300)], names, jobs=jobs).table())


def lock_in(jobs: int) -> None:
    """The worst of 50 games, against random play."""
    problems = ["margin", "static"]
    runs = compare(problems, "auto", runs=50, jobs=jobs).runs.groupby("problem").regret
    random = compare(problems, "uniform", runs=3).summary.set_index("problem").regret_mean
    table = {"mean": runs.mean(), "worst": runs.max(), "worst ÷ uniform": runs.max() / random}
    print(pd.DataFrame(table).round(3).to_string())


def main(
    parts: Annotated[list[str] | None, typer.Argument()] = None,
    tables: Annotated[Path | None, typer.Option(help="The folder with mnist.csv.gz.")] = None,
    jobs: int = -1,
) -> None:
    measurements = {
        "cost": lambda: cost(tables),
        "long": long,
        "many-arms": lambda: many_arms(jobs),
        "lock-in": lambda: lock_in(jobs),
    }
    for part in parts or measurements:
        measurements[part]()


if __name__ == "__main__":
    typer.run(main)
