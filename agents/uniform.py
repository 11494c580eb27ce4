"""Random play."""

import zlib

from agents.core.binned import BinnedAgent
from agents.core.checks import Array


class Uniform(BinnedAgent):
    """Pulls an arm at random: the regret that learning has to beat.

    >>> agent = Uniform(n_arms=3, seed=0)
    >>> sorted({agent.act(None) for _ in range(30)})
    [0, 1, 2]
    """

    name = "uniform"
    _needs_dim = False

    def __init__(self, n_arms: int, dim: int | None = None, seed: int | None = None) -> None:
        super().__init__(n_arms, dim, seed)
        self._lay_grid(1)

    def _choose(self, x: Array, available: Array) -> int:
        (arms,) = available.nonzero()
        return arms.item(int(self._rng.random() * len(arms)))

    def _in_play(self, x: Array) -> Array:
        return self._every_arm

    def _recommend(self, x: Array, deterministic: bool) -> int:
        if deterministic:  # repeatable, yet as blind as `act`
            return zlib.crc32(x.tobytes()) % self.n_arms
        return super()._recommend(x, deterministic)
