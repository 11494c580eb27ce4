"""`auto` with each of its parts taken out in turn: `python -m benchmarks.auto_ablation`.

Each cell is regret ÷ the whole agent's, as a geometric mean over random games of one family.
With `--hard`, each part that those games hardly need is taken out on a game that does need it.
"""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import typer

from agents import Auto
from agents.auto import tuning
from agents.auto.forest import reading
from agents.auto.learner import Learner
from agents.auto.smooth.search import Search
from agents.samples.history import History
from benchmarks import OUT, long_games, wide_problems
from benchmarks.random_games import FAMILIES, STEPS, random_games
from covbandit_common.checks import Array
from covbandit_lab import compare

_SILENCED = {"forest": range(1, 1 + reading.READINGS), "pool": range(1)}
_PATCHED = {
    "trend": [(Search, "_try_trend", lambda _: None)],
    "directions": [(Search, "_try_directions", lambda _: None)],
    "cuts": [(tuning, "SLANTED_CUTS", 0.0), (tuning, "FAVOUR", 1.0)],
}
PARTS = ["nothing", *_SILENCED, *_PATCHED, "forcing"]


class Without(Auto):
    def __init__(self, n_arms: int, dim: int, seed: int, part: str) -> None:
        self._part = part
        super().__init__(n_arms, dim, seed)

    def _new_learner(self) -> Learner:
        return _LearnerWithout(self._history, self._rng, self._part)


class _LearnerWithout(Learner):
    def __init__(self, history: History, rng: np.random.Generator, part: str) -> None:
        super().__init__(history, rng)
        self._part = part
        if self._part == "forcing":
            self._last_forced = 2**62
        if self._part == "pool":
            self._weights[:2] = 0, 1

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        for forecaster in _SILENCED.get(self._part, []):
            self._errors[forecaster, forecaster] = 1e12
        with ExitStack() as patches:
            if self._history.scaled.size + 1 >= min(self._pool.due, self._forest.due):
                for change in _PATCHED.get(self._part, []):
                    patches.enter_context(patch.object(*change))
            super()._learn(x, arm, reward)


def _without(*parts: str) -> dict[str, partial[Without]]:
    return {part: partial(Without, part=part) for part in parts}


def _on_hard_games(out: Path, jobs: int) -> None:
    long = long_games.tuning()
    for part, name, problem, steps in (
        ("directions", "ridge", wide_problems.tuning()["ridge"], 10_000),
        ("trend", "nuisance", long["nuisance"], 60_000),
        ("cuts", "fine", long["fine"], 60_000),
        ("forcing", "cove", long["cove"], 60_000),
    ):
        entrants = _without(part, "nothing")
        print(
            compare(
                {name: problem}, entrants, steps, jobs=jobs, out=out / name, resume=True
            ).table()
        )


def _on_random_games(out: Path, jobs: int, games: int) -> None:
    problems = random_games(games, first_seed=100)  # none of those that it was tuned on
    runs = compare(
        problems, _without(*PARTS), STEPS, 1, jobs=jobs, out=out / "random", resume=True
    ).runs
    logs = np.log(runs.pivot_table("regret", "problem", "agent", sort=False))
    logs = logs.sub(logs.pop("nothing"), axis=0)
    table = logs.groupby(np.repeat(list(FAMILIES), games), sort=False).mean()
    table.loc["all"] = logs.mean()
    print(np.exp(table).T.round(2).to_string())


def main(
    out: Path = OUT / "auto-ablation", jobs: int = -1, games: int = 3, hard: bool = False
) -> None:
    if hard:
        _on_hard_games(out, jobs)
    else:
        _on_random_games(out, jobs, games)


if __name__ == "__main__":
    typer.run(main)
