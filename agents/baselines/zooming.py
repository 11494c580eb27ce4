"""Contextual zooming."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from agents.base.agent import BaseAgent, Common
from agents.base.scores import Scores
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.storage.state import Table
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array, require


class Balls(NamedTuple):
    centres: Array
    arms: Array
    radii: Array
    counts: Array
    totals: Array  # of the rewards


class Zooming(BaseAgent):
    """Contextual zooming: covers the covariates with balls, and adds smaller ones where it pulls.

    Each arm has its own balls. The distance D between covariates x and y is min(1, L·‖x − y‖^β). A
    ball of radius r with n rewards has the width w = bonus·sqrt(log(horizon) / (1 + n)), and the
    bound m + r + w, where m is its mean reward. Its index is r + the least of bound + D over all of
    its arm's balls, with D taken between the centres.

    At x, each arm offers its smallest balls that hold x, and the ball of highest index is played.
    If its w is then at most r, a ball of radius r / 2 is added at x. A step measures every ball, so
    it slows when there are many covariates.

    Args:
        beta, lipschitz: β and L. Mean rewards at x and y should differ by at most L·‖x − y‖^β.
        bonus: The width of the confidence bound. A higher one explores more, and zooms later.

    >>> import agents
    >>> agent = agents.make("zooming", n_arms=2, dim=1, horizon=1000, seed=0)
    >>> agent.update_batch([[0.1], [0.9]] * 40, arms=[0] * 80, rewards=[0, 1] * 40)
    >>> agent.estimate([0.9]).tolist()
    [1.0, 0.5]

    Reference: Slivkins (2011), the algorithm for stochastic rewards, not checked against the paper.
    Departures: `bonus` is far below the theory's constant; arms are unrelated, so each starts with
    a ball of radius 1; a ball with no reward has the mean 1; and a late reward goes to the ball
    that its arm would play by then.
    """

    name = "zooming"
    _tags = Tags(needs_horizon=True)
    _search_space = {"bonus": "0.03..1", "lipschitz": "0.3..10"}
    _adjustable = ("bonus",)
    _stored = (Table("_balls", *Balls._fields),)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int,
        beta: float = 1.0,
        lipschitz: float = 1.0,
        bonus: float = 0.25,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.beta = checks.positive("beta", beta, 1)
        self.lipschitz = checks.positive("lipschitz", lipschitz)
        self.bonus = checks.positive("bonus", bonus)
        k, centres = self.n_arms, np.full((self.n_arms, self.dim), 0.5)
        self._balls = Balls(centres, np.arange(k), np.ones(k), np.zeros(k, np.int64), np.zeros(k))

    def _distances(self, points: Array, x: Array) -> Array:
        return np.minimum(1, self.lipschitz * ((points - x) ** 2).sum(axis=1) ** (self.beta / 2))

    def _widths(self, counts: Array) -> Array:
        log_horizon = math.log(max(self.horizon, 2))
        return self.bonus * self._scaler.spread * np.sqrt(log_horizon / (1 + counts))

    def _best_ball(self, x: Array, arm: int) -> tuple[float, int]:
        """The highest index among the arm's smallest balls that hold x, and that ball's row."""
        rows = np.flatnonzero(self._balls.arms == arm)
        centres, _, radii, counts, totals = (column[rows] for column in self._balls)
        holds = self._distances(centres, x) <= radii
        offered = np.flatnonzero(holds & (radii == radii[holds].min()))
        bounds = np.where(counts, totals / np.maximum(counts, 1), 1) + radii + self._widths(counts)
        indices = [
            radii[i] + (bounds + self._distances(centres, centres[i])).min() for i in offered
        ]
        return max(indices), rows[offered[np.argmax(indices)]]

    def _scores(self, x: Array, available: Array) -> Scores:
        return Scores(np.array([self._best_ball(x, arm)[0] for arm in range(self.n_arms)]))

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        balls, (_, row) = self._balls, self._best_ball(x, arm)
        balls.counts[row] += 1
        balls.totals[row] += reward
        if self._widths(balls.counts[row]) <= balls.radii[row]:
            added = zip(balls, (x, arm, balls.radii[row] / 2, 0, 0.0), strict=True)
            self._balls = Balls(*(np.concatenate([column, [value]]) for column, value in added))

    def _estimate(self, x: Array) -> Array:
        """The mean reward of each arm's smallest balls that hold x and have a reward."""
        centres, arms, radii, counts, totals = self._balls
        holds = (self._distances(centres, x) <= radii) & (counts > 0)
        means = np.full(self.n_arms, UNKNOWN_MEAN)
        for arm in np.unique(arms[holds]):
            own = holds & (arms == arm)
            smallest = own & (radii == radii[own].min())
            means[arm] = totals[smallest].sum() / counts[smallest].sum()
        return means

    def _on_restored(self) -> None:
        _, arms, radii, counts, totals = self._balls = Balls(*self._balls)
        checks.arms(arms, len(arms), self.n_arms)
        require(len(set(arms[radii == 1])) == self.n_arms, "an arm lacks its first ball")
        require((radii > 0) & (totals >= 0) & (totals <= counts), "a ball is out of range")
