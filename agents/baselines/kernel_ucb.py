"""KernelUCB."""

import math
from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.linucb import LinUCB
from agents.baselines.ridge import RidgeAgent
from agents.storage.state import Field
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


class KernelUCB(RidgeAgent):
    """Fits a Gaussian-kernel regression for each arm, and pulls the highest upper bound.

    It is `linucb` on random Fourier features (Rahimi and Recht, 2007), which approximate the
    kernel.

    Args:
        bonus: The width of the confidence bound.
        length: The kernel's length scale is this × √dim, on covariates scaled to [0, 1].
        features: The number of random features. The cost of a step grows with its square.
        ridge: The penalty on the squared weights.
        discount: As in `linucb`.

    >>> import agents
    >>> agent = agents.make("kernel-ucb", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0], [0.5], [1]] * 20, arms=[0] * 60, rewards=[0, 1, 0] * 20)
    >>> agent.predict([[0], [0.5], [1]], deterministic=True)[0].tolist()
    [1, 0, 1]

    Reference: Valko, Korda, Munos, Flaounas and Cristianini (2013), not checked against the paper.
    Departures: random features replace the kernel, so that the cost of a step is bounded, and the
    model has an intercept.
    """

    name = "kernel-ucb"
    _tags = Tags(needs_bounds=False, extrapolates=True, arm_features=True)
    _search_space = {"bonus": "0.05..2", "length": "0.05..1"}
    _steps = LinUCB._steps
    _stored = (Field("frequencies"), Field("phases"))

    def __init__(
        self,
        n_arms: int,
        dim: int,
        bonus: float = 0.5,
        length: float = 0.2,
        features: int = 128,
        ridge: float = 1.0,
        seed: int | None = None,
        discount: float = 1.0,
        **common: Unpack[Common],
    ) -> None:
        count = checks.whole("features", features, 1, checks.MAX_DIM)
        super().__init__(n_arms, dim, ridge, seed, discount, count, 0, **common)
        self.bonus = checks.positive("bonus", bonus, or_zero=True)
        self.length, self.features = checks.positive("length", length), count
        deviation = 1 / (self.length * math.sqrt(self.dim))
        self._frequencies = self._rng.normal(0, deviation, (self.dim, self.features))
        self._phases = self._rng.uniform(0, 2 * math.pi, self.features)

    def _option(self) -> float:
        return self.bonus * self._scaler.spread

    def _mapped(self, x: Array) -> Array:
        """The features φ, as (φ + 1) / 2 because `linucb` centres what it is given."""
        return 0.5 + np.cos(x @ self._frequencies + self._phases) / math.sqrt(2 * self.features)

    def _choose(self, x: Array, available: Array) -> int:
        return super()._choose(self._mapped(x) if x.ndim == 1 else x, available)

    def _scores(self, x: Array, available: Array) -> Scores:
        mapped = self._mapped(x)
        return Scores(self._means(mapped) + self._option() * self._widths(mapped))
