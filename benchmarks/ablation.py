"""`auto` with each of its parts taken out in turn: `python -m benchmarks.ablation FOLDER`.

The folder is that of `benchmarks.real_tables`. Each cell is regret ÷ the whole agent's.
"""

from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import typer

from agents import Auto
from agents.auto import tuning
from agents.auto.forest import reading
from agents.auto.smooth.search import Search
from benchmarks import further_problems, long_games, real_tables
from benchmarks.stored import OUT, stored_runs
from benchmarks.tables import show
from covbandit_env import make_problem
from covbandit_lab.arrays import Array

_SILENCED = {
    "forest": range(1, 1 + reading.READINGS),
    "pool": [0],
    "classes": range(1 + reading.CLASSES, 1 + reading.READINGS),
}
_PATCHED = {
    "trend": [(Search, "_try_trend", lambda _: None)],
    "directions": [(Search, "_try_directions", lambda _: None)],
    "cuts": [(tuning, "SLANTED_CUTS", 0.0), (tuning, "FAVOUR", 1.0)],
}
PARTS = ["nothing", *_SILENCED, *_PATCHED, "scouting"]


class Without(Auto):
    def __init__(self, n_arms: int, dim: int, seed: int, part: str) -> None:
        super().__init__(n_arms, dim, seed)
        self._part = part
        if part == "scouting":
            self._last_scouted = 2**62
        if part == "pool":
            self._outlook.weights[:2] = 0, 1

    def _absorb(self, x: Array, arm: int, reward: float) -> None:
        for forecaster in _SILENCED.get(self._part, []):
            self._errors[forecaster, forecaster] = 1e12
        with ExitStack() as patches:
            if self._memory.size + 1 >= min(self._pool.due, self._forest.due):
                for change in _PATCHED.get(self._part, []):
                    patches.enter_context(patch.object(*change))
            super()._absorb(x, arm, reward)


def main(folder: Path, out: Path = OUT, jobs: int = -1, seeds: int = 2) -> None:
    short = {"sparse": make_problem("sparse"), "ridge": further_problems.tuning()["ridge"]}
    short |= {name: real_tables.read(folder, name) for name in ("eeg-eye-state", "letter")}
    long = {name: game for name, game in long_games.tuning().items() if name != "cube"}
    runs = [
        stored_runs(
            problems, part, f"benchmarks.ablation:Without:part={part}", seeds, out, jobs, steps
        )
        for part in PARTS
        for problems, steps in ((short, 10_000), (long, 60_000))
    ]
    regret = pd.concat(runs).pivot_table("regret", "agent", "problem", sort=False)
    show((regret / regret.loc["nothing"]).drop("nothing").map("{:.2f}".format))


if __name__ == "__main__":
    typer.run(main)
