"""ABSE's idea with constants and splits that suit short games."""

from typing import Any

import numpy as np

from agents.grid.view import Bin
from agents.practical import tree
from agents.practical.learner import Learner
from agents.practical.tree import LEAF
from agents.samples.agent import SampleAgent
from agents.tags import Tags
from covbandit_common.checks import Array


class PracticalABSE(SampleAgent):
    """Successive elimination on a partition cut from the data. Not the paper's ABSE.

    It is told no horizon, smoothness or range, and Theorem 5.1 does not cover it. It does
    not split for a trend that all arms share, so `estimate` ranks the arms but may miss the level.

    Args:
        n_arms, dim: The numbers of arms and of covariates.
        seed: For its own random draws.
        **common: Ranges are ignored, as it learns the scales.

    Raises:
        ValueError: If a setting is out of range.

    >>> import numpy as np
    >>> from agents import PracticalABSE
    >>> agent = PracticalABSE(n_arms=2, dim=2)
    >>> for x in np.random.default_rng(0).random((500, 2)):
    ...     arm = agent.act(x)
    ...     agent.update(x, arm, reward=float(arm == (x[1] > 0.3)))
    >>> agent.bin_at([0.5, 0.1]).active_arms, agent.bin_at([0.5, 0.9]).active_arms
    ((0,), (1,))
    """

    name = "abse-practical"
    _tags = Tags("practical", needs_bounds=False, adaptive_scaling=True)
    _learner: Learner

    def _new_learner(self) -> Learner:
        return Learner(self._history)

    @property
    def live_bins(self) -> tuple[Bin, ...]:
        """The bins of the current partition."""
        with self._lock:
            leaves = np.flatnonzero(self._learner.tree.nodes["axis"] == LEAF).tolist()
            boxes = (tree.box(self._learner.tree, leaf, self.dim) for leaf in leaves)
            return tuple(self._bin((low + high) / 2) for low, high, _ in boxes)

    def bin_at(self, x: Any) -> Bin:
        """The bin that holds `x`. Its `rounds` are the rewards of its least tried active arm."""
        with self._lock:
            return self._bin(self._learner.scaled(self._scaler.covariate(x)))

    def _bin(self, x: Array) -> Bin:
        scaler = self._history.scaler
        leaf, means, active = self._learner.tested(x)
        *box, depth = tree.box(self._learner.tree, leaf, self.dim)
        low, high = (tuple(scaler.covariate_scale.outward(corner).tolist()) for corner in box)
        counts = self._learner.tree.arms["count"][leaf].astype(int)
        arms, rounds = tuple(np.flatnonzero(active).tolist()), int(counts[active].min())
        paid = tuple(scaler.reward_scale.outward(means).tolist())
        return Bin(low, high, depth, arms, rounds, tuple(counts.tolist()), paid)

    def _in_play(self, x: Array) -> Array:
        return self._learner.tested(self._learner.scaled(x))[2]
