"""Random play."""

import zlib

import numpy as np

from agents.base.scores import Scores
from agents.baselines.binned import BinnedBaseline, Grid
from agents.compiling.compiled import inlined
from agents.tags import Tags
from covbandit_common.checks import Array


@inlined
def _score(grid: Grid, arms: Array) -> None:
    """All arms keep the score 0, and tie."""


class Uniform(BinnedBaseline, score=_score):
    """Pulls an arm at random. Its regret is what a learning agent has to beat.

    >>> import agents
    >>> agent = agents.make("uniform", n_arms=3, seed=0)
    >>> sorted({agent.act(None) for _ in range(30)})
    [0, 1, 2]
    """

    name = "uniform"
    _tags = Tags(
        learns=False, uses_covariates=False, needs_bounds=False, arm_features=True, compiled=True
    )

    def _scores(self, x: Array, available: Array) -> Scores:
        return Scores(np.zeros(len(available)))

    def _probabilities(self, x: Array, available: Array) -> Array:
        return available / available.sum()

    def _estimate(self, x: Array) -> Array:
        if x.ndim == 2:
            return np.full(len(x), super()._estimate(x[0])[0])
        return super()._estimate(x)

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        if deterministic:  # repeatable, yet as blind as `act`
            arms = np.flatnonzero(available)
            return int(arms[zlib.crc32(x.tobytes()) % len(arms)])
        return int(np.random.choice(np.flatnonzero(available)))
