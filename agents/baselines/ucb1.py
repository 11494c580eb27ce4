"""UCB1."""

import math
from typing import Unpack

from agents.base.agent import Common
from agents.baselines.binned import BinnedBaseline, Grid
from agents.compiling.compiled import inlined
from agents.grid.bins import mean
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


@inlined
def _score(grid: Grid, arms: Array) -> None:
    log_t = math.log(max(grid.decisions[0], 1))
    for i in range(len(arms)):
        n = arms[i].issued
        grid.scores[i] = mean(arms[i]) + math.sqrt(grid.options[0] * log_t / n) if n else math.inf


class UCB1(BinnedBaseline, score=_score):
    """Pulls the arm of highest upper confidence bound. It ignores the covariate.

    An arm's bound is its mean reward + c·sqrt(log t / n). t counts the decisions so far and n those
    for the arm, with or without their rewards, so a batch is spread over the arms. An untried arm
    comes first.

    Args:
        c: In the rewards' units. By default √2 for rewards in [0, 1], and in proportion for others.

    >>> import agents
    >>> agent = agents.make("ucb1", n_arms=3, seed=0)
    >>> sorted(agent.act(None) for _ in range(3))
    [0, 1, 2]

    Reference: Auer, Cesa-Bianchi and Fischer (2002).
    """

    name = "ucb1"
    _tags = Tags(uses_covariates=False, needs_bounds=False, compiled=True)
    _search_space = {"c": "0.05..3"}
    _adjustable = ("c",)

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        seed: int | None = None,
        c: float | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.c = None if c is None else checks.positive("c", c, or_zero=True)

    def _constants(self) -> tuple[float, ...]:
        spread, span = self._scaler.spread, float(self._scaler.reward_entry.span)
        return (2 * spread**2 if self.c is None else (self.c / span) ** 2,)
