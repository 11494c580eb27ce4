"""Check that the gains carry beyond the open suite: `python -m benchmarks.further`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from benchmarks import further_problems
from benchmarks.stored import OUT, stored_runs
from benchmarks.tables import against_best, cells_of, show

# The three strongest peers, in the settings that won on the open suite, and the number of seeds.
PEERS = {
    "kernel-ucb": ("kernel-ucb", 3),
    "linucb": ("linucb:bonus=0.25", 3),
    "dqn": ("dqn", 1),
}
OURS = {"auto": ("auto", 3), "abse-practical": ("abse-practical", 3), "uniform": ("uniform", 3)}


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Only these agents.")] = None,
    out: Path = OUT,
    jobs: int = -1,
) -> None:
    entries = {name: entry for name, entry in (OURS | PEERS).items() if not names or name in names}
    for problems in (further_problems.held_out(), further_problems.tuning()):
        runs = pd.concat(
            [stored_runs(problems, name, *entry, out, jobs) for name, entry in entries.items()]
        )
        show(against_best(runs, "auto", list(PEERS)) if not names else cells_of(runs))


if __name__ == "__main__":
    typer.run(main)
