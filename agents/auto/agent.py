"""The recommended agent."""

import math

import numpy as np

from agents.auto import kernel, pool, posterior
from agents.auto.model import Model
from agents.auto.search import Search
from agents.base import checks
from agents.base.agent import BaseAgent
from agents.base.archive import State, stored
from agents.base.checks import Array, require
from agents.base.compiled import compiled_step
from agents.samples.memory import Memory

# After these numbers of rewards the pool is renewed. The last is the size of the memory.
_SEARCHES = frozenset([*(round(48 * 1.4**k) for k in range(19)), 2**15])
_LEAST_SHARE = 0.01  # a model with less is not asked


class Auto(BaseAgent):
    """The recommended agent: it needs no horizon, smoothness or tuning. Not from the paper.

    It keeps a pool of Bayesian models of the rewards, from constant to smooth in a few learned
    directions, weighs them by how well they forecast, and pulls the arm that could be best.

    >>> agent = Auto(n_arms=2, dim=1, seed=0)
    >>> for x in np.random.default_rng(0).random((300, 1)):
    ...     arm = agent.act(x)
    ...     agent.update(x, arm, reward=[x[0], 0.5][arm])
    >>> agent.predict([[0.1], [0.9]], deterministic=True)[0].tolist()
    [1, 0]
    """

    name = "auto"

    def __init__(self, n_arms: int, dim: int, seed: int | None = None) -> None:
        super().__init__(n_arms, dim, seed)
        n_bytes = 16 * 8 * self.n_arms * (self.dim + kernel.MAX_CENTRES) ** 2
        checks.fits_in_memory("auto's models", n_bytes, "use fewer arms or covariates")
        self._memory = Memory(self.dim, self.n_arms, capacity=max(_SEARCHES))
        self._rewards = np.zeros(self.n_arms, np.int64)
        self._issued = np.zeros(self.n_arms, np.int64)
        self._heard = 0
        self._awaits_reward = False
        self._dispersion = 1.0
        self._models = [
            Model.fit(shape, self._memory.samples, self.n_arms, self._rng)
            for shape in pool.first_shapes(self.n_arms, self.dim)
        ]
        self._weigh(pool.shares(self._models, self._dispersion))

    def _weigh(self, shares: Array) -> None:
        self._shares = np.where(shares < _LEAST_SHARE, 0.0, shares)
        voices = zip(self._models, self._shares, strict=True)
        self._voices = [(model.belief, row) for model, row in voices if row.any()]

    def _moments(self, x: Array) -> Array:
        moments = np.zeros((3, self.n_arms))
        for belief, shares in self._voices:
            posterior.forecast(belief, x, shares, moments)
        return moments

    def _choose(self, x: Array, available: Array) -> int:
        # Within a batch nothing new is learned, so a random shift keeps the pulls varied.
        shifts = self._rng.standard_normal(self.n_arms)
        boldness = 0.7 if self._awaits_reward else 1e-9
        arm = _most_promising(
            self._moments(x), self._issued, self._heard, available, shifts, boldness
        )
        self._issued[arm] += 1
        self._awaits_reward = True
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        xs, arms, rewards = x[None], np.array([arm]), np.array([reward])
        for model in self._models:
            posterior.learn(model.belief, xs, arms, rewards, model.losses)
        self._rewards[arm] += 1
        self._issued[arm] = max(self._issued[arm], self._rewards[arm])
        self._heard += 1
        self._awaits_reward = False
        if self._heard <= self._memory.capacity:
            self._memory.add(x, arm, reward, self._rng)
        is_due = self._heard in _SEARCHES
        if is_due:
            search = Search(self._models, self._dispersion, self._memory.samples, self._rng)
            self._models = search.run(is_last=self._heard == self._memory.capacity)
            self._dispersion = search.dispersion
        if is_due or self._heard % min(32, 1 + self._heard // 64) == 0:
            self._weigh(pool.shares(self._models, self._dispersion))

    def _withdraw(self, x: Array, arm: int) -> None:
        self._issued[arm] -= 1
        self._awaits_reward = False

    def _estimate(self, x: Array) -> Array:
        moments = self._moments(x)
        return (moments[1] / moments[0]).clip(0, 1)

    def _state(self) -> State:
        state = self._memory.state() | {"shares": self._shares, "rewards": self._rewards}
        state |= {"issued": self._issued, "awaits_reward": np.array(self._awaits_reward)}
        for index, model in enumerate(self._models):
            state |= model.state(f"model{index}_")
        return state | {"dispersion": np.array(self._dispersion)}

    def _restore(self, state: State) -> None:
        self._memory.restore(state)
        self._rewards = stored(state, "rewards", np.int64, self.n_arms)
        self._issued = stored(state, "issued", np.int64, self.n_arms)
        self._heard = sum(self._rewards.tolist())
        self._awaits_reward = bool(stored(state, "awaits_reward", np.bool_))
        self._dispersion = float(stored(state, "dispersion", np.float64))
        shares = stored(state, "shares", np.float64, None, self.n_arms)
        counts_agree = (self._rewards >= 0) & (self._rewards <= self._issued)
        require(counts_agree & (self._issued <= checks.MAX_HORIZON), "pulls are miscounted")
        require(self._memory.seen == min(self._heard, self._memory.capacity), "samples are missing")
        require(0 < self._dispersion <= 1, "the dispersion is not in (0, 1]")
        require((shares >= 0).all() and (abs(shares.sum(axis=0) - 0.8) < 0.21).all(), "bad shares")
        self._models = [
            Model.restore(state, f"model{index}_", self.n_arms, self.dim)
            for index in range(len(shares))
        ]
        self._weigh(shares)


@compiled_step
def _most_promising(
    moments: Array, issued: Array, heard: int, available: Array, shifts: Array, boldness: float
) -> int:
    """The highest mean + z standard deviations, where z grows with an arm's neglect."""
    leader, rarest, most_issued = 0, -1, 0
    means, variances = moments[1], moments[2]
    for arm in range(len(issued)):
        means[arm] /= moments[0, arm]
        variances[arm] = max(variances[arm] / moments[0, arm] - means[arm] ** 2, 1e-12)
        leader = arm if means[arm] > means[leader] else leader
        most_issued = max(most_issued, issued[arm])
        if available[arm] and (rarest < 0 or issued[arm] < issued[rarest]):
            rarest = arm
    # However sure the models are, they may all be wrong about an arm that is never tried.
    if issued[rarest] + 1 < 0.4 * math.sqrt(heard):
        return rarest

    chosen, highest = rarest, -math.inf
    for arm in range(len(issued)):
        neglect_here = math.log(max(variances[arm] / variances[leader], 1.0))
        neglect_overall = math.log((most_issued + 1) / (issued[arm] + 1))
        # Little optimism is best on average; the steep terms end the rare long mistakes.
        usual = 0.15 * neglect_here + 0.12 * neglect_overall**2
        z = math.sqrt(1.05 + max(usual, min(0.018 * neglect_here**3, 1.2 * neglect_here)))
        index = means[arm] + (z + boldness * shifts[arm]) * math.sqrt(variances[arm])
        if available[arm] and index > highest:
            chosen, highest = arm, index
    return chosen
