"""Random play."""

import zlib

import numpy as np

from agents.base.checks import Array
from agents.base.compiled import inlined
from agents.baselines.binned import BinnedBaseline, Grid


@inlined
def _score(grid: Grid, arms: Array) -> None:
    """All arms keep the score 0, and tie."""


class Uniform(BinnedBaseline, score=_score):
    """Pulls an arm at random: the regret that learning has to beat.

    >>> agent = Uniform(n_arms=3, seed=0)
    >>> sorted({agent.act(None) for _ in range(30)})
    [0, 1, 2]
    """

    name = "uniform"
    _needs_dim = False
    _needs_bounds = False

    def _in_play(self, x: Array) -> Array:
        return self._every_arm

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        if deterministic:  # repeatable, yet as blind as `act`
            arms = np.flatnonzero(available)
            return int(arms[zlib.crc32(x.tobytes()) % len(arms)])
        return super()._recommend(x, available, deterministic)
