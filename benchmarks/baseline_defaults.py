"""The grids behind the baselines' defaults: `python -m benchmarks.baseline_defaults [NAME ...]`.

It prints each setting's normalised score over six games.
"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks import OUT
from covbandit_lab import compare

# Other games than the scorecard's, or other draws of them.
GAMES = (
    "holder",
    "waves:dim=2",
    "logistic:dim=8:n_arms=4",
    "gaussian-linear:dim=8:n_arms=4:problem_seed=1",
    "wheel:delta=0.7",
    "static",
)
STEPS, SEEDS = 3000, 1
GRIDS = {
    "neural-linear": "scale=0.3|1:learning_rate=0.003|0.01",
    "neural-ucb": "nu=0.03|0.1|0.3:learning_rate=0.003|0.01",
    "neural-ts": "nu=0.03|0.1|0.3:learning_rate=0.003|0.01",
    "kernel-ucb": "bonus=0.25|0.5|1:length=0.1|0.2|0.4",
    "logistic-ucb": "bonus=0.5|1|2:ridge=0.3|1",
    "squarecb": "gamma=3|10|30",
    "forest": "bonus=0.25|0.5|1",
    "zooming": "bonus=0.1|0.25|0.5",
    "exp3": "gamma=None|0.03|0.1",
    "sacb": "threshold=0.005|0.05|0.15:undersmoothing=0|1",
    "vw": "gamma_scale=1|10|1000:gamma_exponent=0.5|1",
    "river": "alpha=1|10:beta=1|10",
    "mabwiser": "alpha=0.25|0.5|1",
    "coba": "alpha=0.25|0.5|1",
}


def main(
    names: Annotated[list[str] | None, typer.Argument()] = None,
    out: Path = OUT / "baseline-defaults",
    jobs: int = -1,
) -> None:
    for name in names or GRIDS:
        results = compare(GAMES, f"{name}:{GRIDS[name]}", STEPS, SEEDS, jobs=jobs, out=out / name)
        print(results.table(show="aggregate"))


if __name__ == "__main__":
    typer.run(main)
