"""Check that the gains carry beyond the open suite: `python -m benchmarks.further`."""

from pathlib import Path

import pandas as pd
import typer

from benchmarks import further_problems
from benchmarks.stored import stored_runs
from benchmarks.tables import geometric_mean, show, with_interval

# The three strongest peers, in the settings that won on the open suite, and the number of seeds.
PEERS = {
    "rff-ucb": ("benchmarks.peers:FourierUCB:bonus=0.5:scale=0.2", 3),
    "linucb": ("linucb:bonus=1", 3),
    "dqn": ("dqn", 1),
}
OURS = {"auto": ("auto", 3), "abse-practical": ("abse-practical", 3), "uniform": ("uniform", 3)}


def main(out: Path = Path("results/benchmarks"), jobs: int = -1) -> None:
    for problems in (further_problems.held_out(), further_problems.tuning()):
        entries = (OURS | PEERS).items()
        runs = pd.concat(
            [stored_runs(problems, name, *entry, out, jobs) for name, entry in entries]
        )
        regret = runs.pivot_table("regret", "problem", "agent", sort=False)
        relative = regret.div(regret[list(PEERS)].min(axis=1), axis=0)
        cells = runs.groupby(["problem", "agent"], sort=False).regret.agg(with_interval)
        cells = cells.unstack(sort=False)
        cells.insert(0, "d, K", [f"{problems[n].dim}, {problems[n].n_arms}" for n in cells.index])
        cells.loc["÷ best peer"] = geometric_mean(relative).map("{:.2f}".format)
        show(cells.fillna(""))


if __name__ == "__main__":
    typer.run(main)
