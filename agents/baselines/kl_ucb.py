"""KL-UCB."""

import math
from typing import Unpack

from agents.base.agent import Common
from agents.baselines.binned import BinnedBaseline, Grid
from agents.compiling.compiled import inlined
from agents.grid.bins import mean
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

_HALVINGS = 24  # they find a bound to within 10⁻⁷


@inlined
def _bernoulli_divergence(p: float, q: float) -> float:
    """KL(p, q), for p < q < 1."""
    return (p * math.log(p / q) if p > 0 else 0.0) + (1 - p) * math.log((1 - p) / (1 - q))


@inlined
def _upper_bound(p: float, divergence: float) -> float:
    """The largest q with KL(p, q) at most the divergence."""
    low, high = p, 1.0
    for _ in range(_HALVINGS if p < 1 - 1e-7 else 0):
        middle = (low + high) / 2
        is_within = _bernoulli_divergence(p, middle) <= divergence
        low, high = (middle, high) if is_within else (low, middle)
    return low


@inlined
def _score(grid: Grid, arms: Array) -> None:
    c, deviation = grid.options
    log_t = math.log(max(grid.decisions[0], 1))
    level = log_t + c * math.log(max(log_t, 1.0))
    for i in range(len(arms)):
        if not arms[i].issued:
            grid.scores[i] = math.inf
        elif deviation:
            grid.scores[i] = mean(arms[i]) + deviation * math.sqrt(2 * level / arms[i].issued)
        else:
            p = min(max(mean(arms[i]), 0.0), 1.0)
            grid.scores[i] = _upper_bound(p, level / arms[i].issued)


class KLUCB(BinnedBaseline, score=_score):
    """Pulls the arm whose mean could be highest, by KL divergence. It ignores the covariate.

    An arm with the mean m has the bound max {q: n·KL(m, q) ≤ log t + c·log log t}. As in `ucb1`,
    t counts all decisions and n the arm's. KL is the divergence of Bernoulli laws, or of normal
    laws where rewards are unbounded or `noise` is given.

    Args:
        c: The proof needs 3, and its authors advise 0.
        noise: The standard deviation of the normal laws. By default an eighth of the rewards'
            estimated range.

    >>> import agents
    >>> agent = agents.make("kl-ucb", n_arms=2, seed=0)
    >>> agent.update_batch([[0.5]] * 4, arms=[0, 0, 1, 1], rewards=[0, 0, 0, 1])
    >>> agent.act(None)
    1

    Reference: Garivier and Cappé (2011).
    """

    name = "kl-ucb"
    _tags = Tags(uses_covariates=False, needs_bounds=False, compiled=True)
    _search_space = {"c": "0|1|3"}
    _adjustable = ("c", "noise")

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        seed: int | None = None,
        c: float = 0.0,
        noise: float | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.c = checks.positive("c", c, or_zero=True)
        self.noise = None if noise is None else checks.positive("noise", noise)

    def _constants(self) -> tuple[float, ...]:
        """The deviation is 0 for Bernoulli laws."""
        scaler = self._scaler
        if self.noise:
            return self.c, self.noise / float(scaler.reward_entry.span)
        return self.c, scaler.spread / 2 if scaler.has_tails else 0.0
