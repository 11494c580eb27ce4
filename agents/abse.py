"""Policy 3 of Perchet and Rigollet (2013): Adaptively Binned Successive Elimination.

`_STEPS` is the body of the policy's loop, and `_observe_and_burst` its burst.
Comments give the paper's lines.
"""

import bisect
import itertools
import math
from typing import Unpack

from agents import se
from agents.base.agent import Common
from agents.compiling.compiled import inlined
from agents.compiling.steps import compile_steps
from agents.grid.agent import Level
from agents.grid.bins import NEVER, Bins, is_full, live_bin
from agents.grid.elimination import EliminationAgent
from agents.tags import Tags
from covbandit_common import checks


@inlined
def _observe_and_burst(bins: Bins, b: int, arm: int, reward: float) -> None:
    round_is_over = se.observe(bins, b, arm, reward)  # update τ_B and I_B
    info = bins.info[b]
    if (
        round_is_over
        and info.rounds >= bins.levels[info.depth].max_rounds  # τ_B ≥ ℓ_B
        and info.depth < len(bins.levels) - 1  # |B| ≥ 2^(−k0 + 1)
        and info.n_active >= 2  # |I_B| ≥ 2
    ):
        # L ← (L \ B) ∪ burst(B). On a child's first visit, `live_bin` starts its SE policy
        # with the arms I_B and no samples.
        info.burst = 1


_STEPS = compile_steps(  # for t = 1, ..., n
    "abse",
    locate=live_bin,  # B ← L(X_t)
    choose=se.pull,  # the arm of B's own SE policy
    learn=_observe_and_burst,  # observe Y_t
    is_full=is_full,
)


class ABSE(EliminationAgent):
    """Adaptively Binned Successive Elimination, exact to the paper.

    It runs `se` in each bin, and splits a bin into 2^d where it cannot tell the arms apart. With
    the paper's constants it is no better than random play for thousands of steps, and for longer
    when the arms' means are close or d is large. `PracticalABSE` and `Auto` suit short games.

    Args:
        n_arms, dim, horizon: The numbers of arms (K), covariates (d) and steps (n).
        beta, lipschitz: β and L. Mean rewards at x and y must differ by at most L·‖x − y‖^β.
        gamma: γ, the width of the elimination test. A lower one drops arms sooner.

    Raises:
        ValueError: If a setting is out of range.

    >>> import agents
    >>> agent = agents.ABSE(n_arms=2, dim=1, horizon=1000)
    >>> agent.max_depth, agent.rounds_before_burst
    (4, (3, 9, 21, 39))
    >>> for _ in range(6):
    ...     agent.update([0.3], agent.act([0.3]), reward=0.5)
    >>> agent.bin_at([0.3]).high
    (0.5,)

    Reference: Perchet and Rigollet (2013), Policy 3 and Theorem 5.1.
    """

    name = "abse"
    _tags = Tags("paper", needs_horizon=True, eliminates=True, compiled=True)
    _search_space = {"gamma": se.GAMMAS}
    _steps = _STEPS

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int,
        beta: float = 1.0,
        lipschitz: float = 1.0,
        gamma: float = 2.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.beta = checks.positive("beta", beta, 1)
        self.lipschitz = checks.positive("lipschitz", lipschitz)
        self.gamma = checks.positive("gamma", gamma)
        self._lay_levels([self._level(depth) for depth in range(self.max_depth + 1)])

    @property
    def max_depth(self) -> int:
        """k0 of Equation 5.1, the smallest k with 2^(−k) ≤ (K log K / n)^(1 / (d + 2β))."""
        ratio = self.n_arms * math.log(self.n_arms) / self.horizon
        finest_side = ratio ** (1 / (self.dim + 2 * self.beta))
        return next(k for k in itertools.count() if 2.0**-k <= finest_side)

    @property
    def rounds_before_burst(self) -> tuple[int, ...]:
        """ℓ_B at each depth below k0."""
        return tuple(self._bins.levels["max_rounds"][:-1].tolist())

    def _level(self, depth: int) -> Level:
        side = 2.0**-depth  # |B|
        bin_horizon = self.horizon * side**self.dim  # T = n·|B|^d
        c0 = 2 * self.lipschitz * self.dim ** (self.beta / 2)

        def is_enough(rounds: int) -> bool:  # Equation 5.2
            return se.deviation(float(rounds), bin_horizon) <= 2 * c0 * side**self.beta

        max_rounds = bisect.bisect_left(range(NEVER), True, lo=1, key=is_enough)  # ℓ_B
        return 2**depth, bin_horizon, self.gamma, max_rounds
