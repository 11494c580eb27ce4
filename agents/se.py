"""Policy 1 of Perchet and Rigollet (2013): Successive Elimination, in one bin or in many."""

import math

import numpy as np

from agents.core import checks
from agents.core.binned import NEVER
from agents.core.bins import Bins, is_full, live_bin, record
from agents.core.checks import Array
from agents.core.compiled import compiled_step, inlined
from agents.core.elimination import EliminationAgent

NO_ARM = -1


@compiled_step
def deviation(tau: float, horizon: float) -> float:
    """U(τ, T), Equation 2.1."""
    return 2 * math.sqrt(2 * math.log(max(horizon / tau, math.e)) / tau)


@inlined
def pull(bins: Bins, b: int, available: Array) -> int:
    """Exploration: the active arm issued least often, and the first of those.

    In alternating play that is each active arm in turn. It also spreads a batch over the arms.
    """
    chosen, fewest = NO_ARM, NEVER
    for i in range(len(available)):
        arm = bins.arms[b, i]
        issued = arm.issued if (arm.active == 1) & available[i] else NEVER
        chosen = i if issued < fewest else chosen
        fewest = min(issued, fewest)
    if chosen != NO_ARM:
        bins.arms[b, chosen].issued += 1
    return chosen


@inlined
def observe(bins: Bins, b: int, i: int, reward: float) -> bool:
    """Record a reward. Return whether it completed a round, whose eliminations are then made."""
    record(bins, b, i, reward)
    info = bins.info[b]
    info.heard += bins.arms[b, i].active
    if info.heard < info.n_active:
        return False
    info.heard = 0
    info.rounds += 1
    if info.n_active > 1:
        _eliminate(bins, b)
    return True


@inlined
def _eliminate(bins: Bins, b: int) -> None:
    """Elimination: an arm stays if its mean is at least the best mean − γ·U(τ, T).

    In alternating play every active arm has τ samples. Masks and lost rewards make the counts
    differ; a pair is then tested at the smaller count, against the leader by lower bound.
    """
    level, arms = bins.levels[bins.info[b].depth], bins.arms[b]
    if not _may_eliminate(arms, level.gamma):
        return
    leader, highest = NO_ARM, -math.inf
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:
            margin = level.gamma * deviation(float(arms[i].count), level.horizon) / 2
            lower_bound = arms[i].total / arms[i].count - margin
            if lower_bound > highest:
                leader, highest = i, lower_bound
    bins.info[b].leader = leader
    best_mean = arms[leader].total / arms[leader].count
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:
            tau = min(arms[i].count, arms[leader].count)
            threshold = best_mean - level.gamma * deviation(float(tau), level.horizon)
            if arms[i].total / arms[i].count < threshold:
                arms[i].active = 0
                bins.info[b].n_active -= 1


@inlined
def _may_eliminate(arms: Array, gamma: float) -> bool:
    """U(τ, T)² ≥ 8/τ, so most rounds are settled without a logarithm."""
    lowest, highest, tau = 1.0, 0.0, 0
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:
            mean = arms[i].total / arms[i].count
            lowest, highest, tau = min(lowest, mean), max(highest, mean), max(tau, arms[i].count)
    return tau > 0 and (highest - lowest) ** 2 * tau > 7.99 * gamma**2


@compiled_step
def _choose(bins: Bins, x: Array, available: Array) -> int:
    return pull(bins, live_bin(bins, x), available)


@compiled_step
def _learn(bins: Bins, x: Array, arm: int, reward: float) -> None:
    observe(bins, live_bin(bins, x), arm, reward)


@compiled_step
def _play(
    bins: Bins, xs: Array, every_arm: Array, rewards: Array, pulled: Array, steps: Array
) -> int:
    for played, t in enumerate(steps):
        if is_full(bins):
            return played
        b = live_bin(bins, xs[t])
        arm = pulled[t] = pull(bins, b, every_arm)
        observe(bins, b, arm, rewards[arm, t])
    return len(steps)


class SEInBins(EliminationAgent):
    """An agent that runs one SE policy in each live bin."""

    _play = staticmethod(_play)

    def _choose(self, x: Array, available: Array) -> int:
        arm = _choose(self._with_room(), x, available)
        if arm == NO_ARM:  # every active arm is masked: take the best of the eliminated ones
            return int(np.where(available, self._estimate(x), -1).argmax())
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        _learn(self._with_room(), x, arm, reward)


class SE(SEInBins):
    """Successive Elimination, exact to the paper. It ignores the covariate.

    Args:
        n_arms: K.
        horizon: T. It may be fractional, and play may go on past it.
        gamma: γ, the width of the elimination test.
        dim: If given, covariates of another length are refused.

    >>> agent = SE(n_arms=2, horizon=1000)
    >>> for _ in range(200):
    ...     arm = agent.act(None)
    ...     agent.update(None, arm, reward=[0.1, 0.9][arm])
    >>> agent.active_arms, agent.counts
    ((1,), (41, 159))

    Reference: Perchet and Rigollet (2013), Policy 1 and Theorem 2.1.
    """

    name = "se"
    _needs_dim = False

    def __init__(
        self, n_arms: int, horizon: float, gamma: float = 1.0, *, dim: int | None = None
    ) -> None:
        super().__init__(n_arms, dim)
        self.horizon = checks.positive("horizon", horizon)
        self.gamma = checks.positive("gamma", gamma)
        self._lay_grid(1, self.horizon, self.gamma)

    @property
    def active_arms(self) -> tuple[int, ...]:
        return self._view(0).active_arms

    @property
    def rounds(self) -> int:
        """τ, the number of complete rounds."""
        return self._view(0).rounds

    @property
    def counts(self) -> tuple[int, ...]:
        """How many rewards each arm has paid."""
        return self._view(0).counts
