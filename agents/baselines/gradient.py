"""The gradient bandit."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.compiled_agent import CompiledAgent
from agents.baselines.scoring import anywhere, drawn, softmax
from agents.compiling.compiled import inlined
from agents.compiling.steps import compile_steps
from agents.storage.state import Field
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array, require

_USUAL_STEP = 0.2  # the textbook's 0.1 a standard deviation of the reward


class Softmax(NamedTuple):
    preferences: Array
    counts: Array
    totals: Array
    probabilities: Array  # room to work in
    step_size: float
    zero: float  # the reward that stands in for the baseline, or NaN to use the mean
    rng: np.random.Generator


@inlined
def _choose(policy: Softmax, _: None, available: Array) -> int:
    softmax(policy.preferences, available, policy.probabilities)
    return drawn(policy.probabilities, policy.rng)


@inlined
def _learn(policy: Softmax, _: None, arm: int, reward: float) -> None:
    policy.counts[arm] += 1
    policy.totals[arm] += reward
    count, total = 0.0, 0.0
    for i in range(len(policy.counts)):
        count, total, policy.probabilities[i] = (
            count + policy.counts[i],
            total + policy.totals[i],
            1,
        )
    advantage = reward - (total / count if math.isnan(policy.zero) else policy.zero)
    softmax(policy.preferences, policy.probabilities, policy.probabilities)
    for i in range(len(policy.counts)):
        policy.preferences[i] += (
            policy.step_size * advantage * (int(i == arm) - policy.probabilities[i])
        )


class Gradient(CompiledAgent):
    """Draws arms by a softmax of preferences, which follow the gradient of the reward.

    It ignores the covariate. After a reward r, the preference of an arm with probability p moves by
    α·(r − b)·(1 − p) if it was pulled, and by −α·(r − b)·p if not. The baseline b is the mean of
    all rewards, the latest included.

    Args:
        step_size: α, for rewards in their own units. By default 0.2 for rewards in [0, 1], and in
            inverse proportion for others.
        baseline: Whether to subtract the baseline.

    >>> import agents
    >>> agent = agents.make("gradient", n_arms=2, step_size=1, baseline=False, seed=0)
    >>> agent.update(None, arm=1, reward=1.0)
    >>> agent.probabilities(None).round(2).tolist()
    [0.27, 0.73]

    Reference: Sutton and Barto (2018), Section 2.8.
    """

    name = "gradient"
    _tags = Tags(uses_covariates=False, needs_bounds=False, compiled=True)
    _search_space = {"step_size": "0.01..2"}
    _adjustable = ("step_size", "baseline")
    _stored = (Field("table"),)
    _steps = compile_steps(name, locate=anywhere, choose=_choose, learn=_learn)

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        step_size: float | None = None,
        baseline: bool = True,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.step_size = None if step_size is None else checks.positive("step_size", step_size)
        self.baseline = checks.flag("baseline", baseline)
        self._table = np.zeros((3, self.n_arms))

    def _parts(self) -> Softmax:
        entry, (preferences, counts, totals) = self._scaler.reward_entry, self._table
        usual = _USUAL_STEP / self._scaler.spread
        step = self.step_size * float(entry.span) if self.step_size else usual
        zero = math.nan if self.baseline else float(entry.inward(0))
        return Softmax(preferences, counts, totals, np.zeros(self.n_arms), step, zero, self._rng)

    def _probabilities(self, x: Array, available: Array) -> Array:
        softmax(self._table[0], available, probabilities := np.zeros(self.n_arms))
        return probabilities

    def _estimate(self, x: Array) -> Array:
        _, counts, totals = self._table
        return np.where(counts > 0, totals / np.maximum(counts, 1), 0.5)

    def _on_restored(self) -> None:
        require(self._table[1] >= 0, "pulls are miscounted")
