"""Policy 1 of Perchet and Rigollet (2013): Successive Elimination, in one bin or in many."""

import math
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.compiling.compiled import inlined
from agents.compiling.steps import compile_steps
from agents.grid.bins import Bins, is_full, live_bin, mean, record
from agents.grid.elimination import EliminationAgent
from agents.grid.rounds import NO_ARM, are_too_close, drop, ends_round, next_in_turn
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

# About 1/√8, where Hoeffding's bound on one wrong test is τ/T. No theorem covers it.
PRACTICAL_GAMMA = 0.35
# What tuning searches besides the paper's γ. Less drops the best arm too often.
GAMMAS = "0.2..0.5"


@inlined
def deviation(tau: float, horizon: float) -> float:
    """U(τ, T), Equation 2.1."""
    return 2 * math.sqrt(2 * math.log(max(horizon / tau, math.e)) / tau)


@inlined
def pull(bins: Bins, b: int, available: Array) -> int:
    """Exploration: for i ∈ S, pull arm i."""
    return next_in_turn(bins, b, available)


@inlined
def observe(bins: Bins, b: int, i: int, reward: float) -> bool:
    """Observe Y, and return whether that ended a round."""
    record(bins, b, i, reward)  # update the mean of arm i
    round_is_over = ends_round(bins, b, i)  # τ ← τ + 1
    if round_is_over:
        _eliminate(bins, b)
    return round_is_over


@inlined
def _eliminate(bins: Bins, b: int) -> None:
    """Elimination: an arm stays in S if its mean is at least the best mean − γ·U(τ, T)."""
    arms, level = bins.arms[b], bins.levels[bins.info[b].depth]
    if bins.info[b].n_active == 1 or are_too_close(arms, level.gamma, level.horizon):
        return
    best = _best(arms, level.gamma, level.horizon)
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:  # i ∈ S
            tau = float(min(arms[i].count, arms[best].count))
            if mean(arms[i]) < mean(arms[best]) - level.gamma * deviation(tau, level.horizon):
                drop(bins, b, i, best)  # S ← S \ {i}


@inlined
def _best(arms: Array, gamma: float, horizon: float) -> int:
    """The arm of highest mean, when each has τ samples as in the paper.

    Masks and lost rewards make the counts differ. It is then the arm of highest lower bound,
    and a pair is tested at the smaller of its counts.
    """
    best, highest = NO_ARM, -math.inf
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:
            lower_bound = mean(arms[i]) - gamma * deviation(float(arms[i].count), horizon) / 2
            if lower_bound > highest:
                best, highest = i, lower_bound
    return best


STEPS = compile_steps("se", locate=live_bin, choose=pull, learn=observe, is_full=is_full)


class SE(EliminationAgent):
    """Successive Elimination, exact to the paper. It ignores the covariate.

    Each round pulls every active arm once. After round τ, an arm is dropped if its mean reward is
    more than γ·U below the best, where U = 2·sqrt(2·max(log(T/τ), 1)/τ).

    Args:
        n_arms: K, the number of arms.
        horizon: T, the number of steps. It may be fractional, and play may go on past it.
        gamma: γ, the width of the elimination test. A lower one drops arms sooner.
        dim: If given, covariates of another length are refused.
        arms: The arms to start with, such as those that survive in a parent bin. By default all.

    Raises:
        ValueError: If a setting is out of range.

    >>> import agents
    >>> agent = agents.SE(n_arms=2, horizon=1000)
    >>> for _ in range(200):
    ...     arm = agent.act(None)
    ...     agent.update(None, arm, reward=[0.1, 0.9][arm])
    >>> agent.active_arms, agent.counts
    ((1,), (41, 159))

    Reference: Perchet and Rigollet (2013), Policy 1 and Theorem 2.1.
    """

    name = "se"
    _tags = Tags("paper", uses_covariates=False, needs_horizon=True, eliminates=True, compiled=True)
    _search_space = {"gamma": GAMMAS}
    _steps = STEPS

    def __init__(
        self,
        n_arms: int,
        horizon: float,
        gamma: float = 1.0,
        *,
        dim: int | None = None,
        arms: Iterable[int] | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, **common)
        self.horizon = checks.positive("horizon", horizon)
        self.gamma = checks.positive("gamma", gamma)
        self._lay_grid(1, self.horizon, self.gamma)
        self.arms = (
            None if arms is None else tuple(sorted({checks.arm(i, self.n_arms) for i in arms}))
        )
        if self.arms is not None:
            self._start_with(self.arms)

    @property
    def active_arms(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self._bins.arms["active"][0]).tolist())

    @property
    def rounds(self) -> int:
        """τ, the number of complete rounds."""
        return int(self._bins.info["rounds"][0])

    @property
    def deviation(self) -> float:
        """U(τ, T) for the complete rounds, which is infinite before the first."""
        return deviation(float(self.rounds), self.horizon) if self.rounds else math.inf

    @property
    def counts(self) -> tuple[int, ...]:
        """How many rewards each arm has paid."""
        return self.live_bins[0].counts
