"""Baselines that keep their samples, and fit a model to them again as they grow."""

from abc import abstractmethod
from typing import ClassVar, Unpack

import numpy as np

from agents.base.agent import BaseAgent, Common
from agents.base.policy import row_and_model
from agents.base.scores import Scores
from agents.samples.memory import Memory, Samples
from agents.storage.state import Declarations, Field, Part
from covbandit_common.checks import Array, require


class RefittingAgent(BaseAgent):
    """An algorithm supplies `_scores` and `_refit`, and `_follow` if it learns between fits."""

    _stored: Declarations = (
        Part("_memory"),
        Field("counts", least=0),
        Field("fit", "_fitted", "_model_seed", least=0),
    )
    _growth: ClassVar[float] = 1.05  # of the samples, from one fit to the next

    def __init__(self, n_arms: int, dim: int, seed: int | None, **common: Unpack[Common]) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self._memory, self._fitted = Memory(Samples.empty(self.dim)), 0
        self._counts = np.zeros(self._n_models, np.int64)
        self._model_seed = int(self._rng.integers(2**31))

    @abstractmethod
    def _refit(self, samples: Samples) -> None: ...

    def _follow(self, x: Array, arm: int, reward: float) -> None:
        pass

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        x, arm = row_and_model(x, arm)
        self._follow(x, arm, reward)
        self._counts[arm] += 1
        self._memory.add(x, arm, reward)
        if self._memory.size > self._growth * self._fitted:
            self._refit(self._memory.samples)
            self._fitted = self._memory.size

    def _untried(self, x: Array, available: Array, pulls: int) -> Scores | None:
        """Scores that favour the least pulled arm, while an available one has fewer rewards."""
        if x.ndim == 1 and self._counts[available].min() < pulls:
            return Scores(-self._counts.astype(np.float64))
        return None

    def _on_restored(self) -> None:
        self._memory.samples.check(self._n_models)
        require(self._fitted <= self._memory.size <= self._counts.sum(), "samples are missing")
