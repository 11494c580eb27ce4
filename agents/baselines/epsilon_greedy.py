"""Binned ε-greedy."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

from agents.base.agent import Common
from agents.baselines.binned import BinnedBaseline, Grid, count_reward
from agents.bse import paper_bins_per_axis
from agents.compiling.compiled import inlined
from agents.grid.agent import average, grid_side
from agents.grid.bins import mean
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


@inlined
def _epsilon_now(epsilon: float, decay: float, arms: Array) -> float:
    t = 1.0
    for i in range(len(arms) if decay else 0):
        t += arms[i].issued
    return min(1.0, epsilon / t**decay) if decay else epsilon


@inlined
def _score(grid: Grid, arms: Array) -> None:
    epsilon, initial, _, decay = grid.options
    explores = grid.rng.random() < _epsilon_now(epsilon, decay, arms)
    for i in range(len(arms)):
        grid.scores[i] = math.inf if explores else mean(arms[i]) if arms[i].count else initial


@inlined
def _learn(grid: Grid, b: int, arm: int, reward: float) -> None:
    (_, initial, step_size, _), record = grid.options, grid.table.arms[b, arm]
    before = mean(record) if record.count else initial if initial < math.inf else reward
    count_reward(grid, b, arm, reward)
    if step_size:  # the total is set so that the mean is the new estimate
        record.total = (before + step_size * (reward - before)) * record.count


class EpsilonGreedy(BinnedBaseline, score=_score, learn=_learn):
    """In each cell of a grid, pulls a random arm with probability ε, else the best so far.

    Args:
        epsilon: ε.
        bins_per_axis: The cells along each covariate. By default as in `bse` for `horizon` steps.
        initial: Every arm's estimate before its first reward. By default such an arm comes first.
        step_size: The share of the way that an estimate moves towards each reward. By default
            estimates are sample means.
        bins_factor: Multiplies the default of `bins_per_axis`.
        decay: A cell's t-th pull is random with probability min(1, ε / t^decay). ε may then pass
            1, as in `epsilon=20, decay=1`, the schedule of Auer, Cesa-Bianchi and Fischer (2002).

    >>> import agents
    >>> agent = agents.make("epsilon-greedy", n_arms=2, dim=1, epsilon=0, bins_per_axis=2, seed=0)
    >>> agent.update_batch([[0.1], [0.2]], arms=[0, 1], rewards=[0.3, 0.7])
    >>> agent.act([0.4])
    1

    Reference: Yang and Zhu (2002), here with a constant ε; Sutton and Barto (2018), chapter 2.
    """

    name = "epsilon-greedy"
    _tags = Tags(needs_bounds=False, compiled=True)
    _search_space = {"epsilon": "0.003..0.3", "bins_factor": "0.1..2"}
    _adjustable = ("epsilon", "initial", "step_size", "decay")

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int = 20_000,
        epsilon: float = 0.05,
        bins_per_axis: int | None = None,
        seed: int | None = None,
        initial: float | None = None,
        step_size: float | None = None,
        bins_factor: float = 1.0,
        decay: float = 0.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.decay = checks.positive("decay", decay, 1, or_zero=True)
        self.epsilon = checks.positive("epsilon", epsilon, math.inf if decay else 1, or_zero=True)
        self.initial = None if initial is None else checks.finite("initial", initial)
        self.step_size = None if step_size is None else checks.positive("step_size", step_size, 1)
        self.bins_factor = checks.positive("bins_factor", bins_factor)
        usual = paper_bins_per_axis(self.n_arms, self.dim, self.horizon, beta=1)
        self.bins_per_axis = grid_side(bins_per_axis, self.bins_factor, usual)
        self._lay_grid(self.bins_per_axis)

    @classmethod
    def _search_space_for(cls, options: Mapping[str, Any]) -> dict[str, str]:
        return cls._search_space | ({"epsilon": "0.3..100"} if options.get("decay") else {})

    def _constants(self) -> tuple[float, ...]:
        initial = self._scaler.reward_entry.inward(
            math.inf if self.initial is None else self.initial
        )
        return self.epsilon, float(initial), self.step_size or 0.0, self.decay

    def _estimate(self, x: Array) -> Array:
        return (
            super()._estimate(x)
            if self.initial is None
            else average(self._records(x), self._constants()[1])
        )

    def _probabilities(self, x: Array, available: Array) -> Array:
        greedy = self._greedy_probabilities(x, available, (0.0, *self._constants()[1:]))
        epsilon = _epsilon_now(self.epsilon, self.decay, self._records(x))
        return (1 - epsilon) * greedy + epsilon * available / available.sum()
