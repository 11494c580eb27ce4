"""A labelled table as a problem."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env import checks
from covbandit_env.problems.base import Block, Problem
from covbandit_env.problems.laws import Array


class TableProblem(Problem):
    """One arm a class, reward 1 for the right class, features scaled to [0, 1] by rank."""

    def __init__(self, source: Any, label: Any) -> None:
        is_frame = isinstance(source, pd.DataFrame)
        frame = source if is_frame else pd.read_csv(source)
        label = checks.one_of("label column", label, frame.columns)
        classes, names = pd.factorize(frame[label], sort=True)
        ranks = frame.drop(columns=label).rank().to_numpy()
        self._covariates = ((ranks - 1) / (len(frame) - 1)).astype(np.float32)
        self._means = np.eye(len(names))[classes]
        self.name = "table" if is_frame else Path(source).stem
        self.default_horizon, self.dim = ranks.shape
        self.n_arms, self.arm_names = len(names), tuple(map(str, names))
        self.beta = self.lipschitz = self.alpha = None
        self.covariates, self.rewards = "rows", "noiseless"

    def _horizon_note(self, horizon: int) -> str | None:
        if horizon <= self.default_horizon:
            return None
        return (
            f"{self.name} has {self.default_horizon:,} rows, fewer than the horizon of "
            f"{horizon:,}: rows are resampled with replacement, so an agent can memorise them."
        )

    def _row_order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        if horizon > self.default_horizon:
            return None
        # The last observation of a whole pass is never played; it repeats the first.
        return np.resize(rng.permutation(self.default_horizon).astype(np.int32), horizon + 1)

    def _draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        draws = rng.random((count, 2))
        draws[:, 0] = np.floor(draws[:, 0] * self.default_horizon) if rows is None else rows
        return draws

    def _realise(self, draws: Array) -> Block:
        rows = draws[:, 0].astype(np.intp)
        return self._pay(self._covariates[rows], np.asfortranarray(self._means[rows]), draws)
