"""Exp3."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.compiled_agent import CompiledAgent
from agents.baselines.scoring import anywhere, drawn, softmax
from agents.compiling.compiled import inlined
from agents.compiling.steps import compile_steps
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.storage.state import Field
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


class Weights(NamedTuple):
    gains: Array  # each arm's rewards, each over the probability of its pull
    counts: Array
    totals: Array
    last_probabilities: Array  # of each arm's latest pull, or 0 before its first
    probabilities: Array  # room to work in
    gamma: float  # 0 for the schedule
    gamma_factor: float
    rng: np.random.Generator


@inlined
def _weigh(weights: Weights, available: Array) -> None:
    n_arms, steps, on_offer = len(available), 1.0, 0
    for i in range(n_arms):
        steps, on_offer = steps + weights.counts[i], on_offer + int(available[i])
    scheduled = math.sqrt(n_arms * math.log(n_arms) / ((math.e - 1) * steps))
    gamma = weights.gamma or min(1.0, weights.gamma_factor * scheduled)
    for i in range(n_arms):
        weights.probabilities[i] = gamma / n_arms * weights.gains[i]
    softmax(weights.probabilities, available, weights.probabilities)
    for i in range(n_arms):
        weights.probabilities[i] = (1 - gamma) * weights.probabilities[i] + gamma * available[
            i
        ] / on_offer


@inlined
def _choose(weights: Weights, _: None, available: Array) -> int:
    _weigh(weights, available)
    arm = drawn(weights.probabilities, weights.rng)
    weights.last_probabilities[arm] = weights.probabilities[arm]
    return arm


@inlined
def _learn(weights: Weights, _: None, arm: int, reward: float) -> None:
    weights.gains[arm] += reward / (weights.last_probabilities[arm] or 1 / len(weights.gains))
    weights.counts[arm] += 1
    weights.totals[arm] += reward


class Exp3(CompiledAgent):
    """Draws arms by exponential weights on importance-weighted rewards. It ignores the covariate.

    Of K arms, arm i has the probability (1 − γ)·softmax(γ·G / K)ᵢ + γ / K. Gᵢ is the sum of that
    arm's rewards, each divided by the probability that its pull had.

    Args:
        gamma: γ, the share of random pulls. At step t its default is min(1, sqrt(K log K / ((e −
            1)·t))).
        gamma_factor: Multiplies the root in that default, so that γ still falls with t.

    >>> import agents
    >>> agent = agents.make("exp3", n_arms=2, gamma=0.5, seed=0)
    >>> agent.update(None, arm=1, reward=1.0)
    >>> agent.probabilities(None).round(2).tolist()
    [0.44, 0.56]

    Reference: Auer, Cesa-Bianchi, Freund and Schapire (2002), not checked against the paper.
    Departures: the default γ has t in place of the horizon. A late reward is weighted by the
    probability of its arm's latest pull, and one that comes before any pull by 1 / K.
    """

    name = "exp3"
    _tags = Tags(uses_covariates=False, compiled=True)
    _search_space = {"gamma_factor": "0.3..10"}
    _adjustable = ("gamma", "gamma_factor")
    _stored = (Field("table", least=0),)
    _steps = compile_steps(name, locate=anywhere, choose=_choose, learn=_learn)

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        gamma: float | None = None,
        seed: int | None = None,
        gamma_factor: float = 1.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.gamma = None if gamma is None else checks.positive("gamma", gamma, 1)
        self.gamma_factor = checks.positive("gamma_factor", gamma_factor)
        if gamma is not None and gamma_factor != 1:
            raise ValueError("give gamma or gamma_factor, not both")
        self._table = np.zeros((4, self.n_arms))

    def _parts(self) -> Weights:
        gains, counts, totals, last = self._table
        room, gamma = np.zeros(self.n_arms), self.gamma or 0.0
        return Weights(gains, counts, totals, last, room, gamma, self.gamma_factor, self._rng)

    def _probabilities(self, x: Array, available: Array) -> Array:
        _weigh(weights := self._parts(), available)
        return weights.probabilities

    def _correct_propensity(self, x: Array, arm: int, probability: float) -> None:
        self._parts().last_probabilities[arm] = probability

    def _estimate(self, x: Array) -> Array:
        _, counts, totals, _ = self._table
        return np.where(counts > 0, totals / np.maximum(counts, 1), UNKNOWN_MEAN)
