"""UCB1."""

import math

from agents.base.checks import Array
from agents.base.compiled import inlined
from agents.baselines.binned import BinnedBaseline, Grid
from agents.grid.bins import mean


@inlined
def _score(grid: Grid, arms: Array) -> None:
    log_t = math.log(max(grid.decisions[0], 1))
    for i in range(len(arms)):
        n = arms[i].issued
        grid.scores[i] = mean(arms[i]) + math.sqrt(2 * log_t / n) if n else math.inf


class UCB1(BinnedBaseline, score=_score):
    """Pulls the arm of highest mean + sqrt(2 log t / n). It ignores the covariate.

    t counts the decisions made so far and n those for the arm, with or without their rewards,
    so a batch is spread over the arms. An untried arm comes first.

    >>> agent = UCB1(n_arms=3, seed=0)
    >>> sorted(agent.act(None) for _ in range(3))
    [0, 1, 2]

    Reference: Auer, Cesa-Bianchi and Fischer (2002).
    """

    name = "ucb1"
    _needs_dim = False
