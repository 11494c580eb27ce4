"""Play the open suite with our agents and their peers: `python -m benchmarks.regret`.

Finished runs are kept in the result folder, so the command can be stopped and started again.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import typer

from agents.registry import FAMILIES
from benchmarks.stored import stored_runs
from benchmarks.suite import open_suite
from benchmarks.tables import geometric_mean, show, with_interval


class Entry(NamedTuple):
    grid: list[str]  # the settings tried; the best by geometric mean is kept for all problems
    runs: int = 10
    tuning_runs: int = 3


_FOURIER = "benchmarks.peers:FourierUCB:bonus={}:scale={}".format
_VW = "benchmarks.peers:VowpalWabbit:gamma_scale={}:rate={}".format
_MABWISER = "benchmarks.peers:MABWiser:neighbours={}:alpha={}".format
_PPO = "ppo:n_steps={}:learning_rate={}:ent_coef={}".format
_DQN = "dqn:learning_rate={}:exploration_fraction={}:exploration_final_eps={}".format

OURS = {name: Entry([name]) for name in ("auto", "abse-practical")}
_BASELINES = [cls.name for family in ("paper", "baseline") for cls in FAMILIES[family]]
BASELINES = {
    name: Entry([name], runs=3 if name == "knn-ucb" else 10)
    for name in _BASELINES
    if name not in ("doubling", "linucb")
}
PEERS = {
    "dqn": Entry([_DQN(2e-3, 0.1, 0.01), _DQN(2e-3, 0.05, 0.005), _DQN(5e-3, 0.1, 0.01)], 10, 1),
    "rff-ucb": Entry(
        [_FOURIER(*s) for s in [(0.5, 0.2), (0.25, 0.2), (1, 0.2), (0.5, 0.1), (0.5, 0.35)]]
    ),
    "linucb": Entry([f"linucb:bonus={bonus}" for bonus in (0.25, 0.5, 1)]),
    "vw": Entry([_VW(*s) for s in [(10, 0.5), (100, 0.5), (10, 0.1), (100, 0.1)]], 10, 1),
    "ppo": Entry([_PPO(128, 1e-3, 0.0), _PPO(128, 1e-3, 0.01), _PPO(256, 3e-3, 0.01)], 3, 1),
    "mabwiser": Entry([_MABWISER(*s) for s in [(50, 0.5), (50, 0.1), (200, 0.25)]], 3, 1),
}


def play(name: str, entry: Entry, out: Path, jobs: int) -> pd.DataFrame:
    """The runs of the entry's best setting."""

    def score(setting: str) -> float:
        runs = stored_runs(open_suite(), name, setting, entry.tuning_runs, out, jobs)
        return float(np.log(runs.groupby("problem").regret.mean()).mean())

    best = min(entry.grid, key=score) if len(entry.grid) > 1 else entry.grid[0]
    return stored_runs(open_suite(), name, best, entry.runs, out, jobs).assign(setting=best)


def main(out: Path = Path("results/benchmarks"), jobs: int = -1) -> None:
    entries = OURS | PEERS | BASELINES
    runs = pd.concat([play(name, entry, out, jobs) for name, entry in entries.items()])
    regret = runs.pivot_table("regret", "problem", "agent", sort=False)
    best_peer = regret[list(PEERS)].min(axis=1)
    cells = (
        runs.groupby(["problem", "agent"], sort=False).regret.agg(with_interval).unstack(sort=False)
    )
    cells.loc["÷ uniform"] = geometric_mean(regret.div(regret["uniform"], axis=0)).map(
        "{:.3f}".format
    )
    cells.loc["÷ best peer"] = geometric_mean(regret.div(best_peer, axis=0)).map("{:.2f}".format)
    # The median run of each problem, so that compiling does not count.
    typical = (
        runs.groupby(["agent", "problem"])[["seconds", "horizon"]].median().groupby("agent").sum()
    )
    cells.loc["µs a step"] = (1e6 * typical.seconds / typical.horizon).map("{:,.1f}".format)
    cells.loc["seeds"] = runs.groupby("agent").seed.nunique().astype(str)

    show(cells[[*OURS, *PEERS]])
    show(cells[list(BASELINES)])
    ratios = {
        "auto ÷ best peer": regret["auto"] / best_peer,
        "abse-practical ÷ dqn": regret["abse-practical"] / regret["dqn"],
    }
    show(
        pd.DataFrame(ratios)
        .T.assign(mean=geometric_mean(pd.DataFrame(ratios)))
        .map("{:.2f}".format)
    )
    show(runs.groupby("agent", sort=False)[["setting"]].first().loc[list(PEERS)])


if __name__ == "__main__":
    typer.run(main)
