"""Other packages behind `act` and `update`."""

import numpy as np
from mabwiser.mab import MAB, LearningPolicy, NeighborhoodPolicy
from sklearn.kernel_approximation import RBFSampler
from vowpalwabbit import Workspace

from covbandit_lab.arrays import Array


class FourierUCB:
    """LinUCB on 128 of scikit-learn's random Fourier features, of length scale·sqrt(dim)."""

    def __init__(self, n_arms: int, dim: int, seed: int, bonus: float, scale: float) -> None:
        sampler = RBFSampler(gamma=0.5 / (scale**2 * dim), n_components=128, random_state=seed)
        self._sampler, self._bonus = sampler.fit(np.zeros((1, dim))), bonus
        self._inverses, self._weights = (
            np.tile(np.eye(128), (n_arms, 1, 1)),
            np.zeros((n_arms, 128)),
        )
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def act(self, x: Array) -> int:
        # What `transform` computes, without its input checks, which would dominate the time.
        phases = x @ self._sampler.random_weights_ + self._sampler.random_offset_
        features = self._features = np.cos(phases) * np.sqrt(2 / len(phases))
        widths = np.sqrt(np.maximum(((self._inverses @ features) * features).sum(axis=1), 0))
        scores = (self._weights * features).sum(axis=1) + self._bonus * widths
        tied = np.flatnonzero(scores == scores.max())
        return int(tied[0] if len(tied) == 1 else tied[self._rng.integers(len(tied))])

    def update(self, x: Array, arm: int, reward: float) -> None:
        direction = self._inverses[arm] @ self._features
        gain = direction / (1 + direction @ self._features)
        self._weights[arm] += gain * (reward - 0.5 - self._weights[arm] @ self._features)
        self._inverses[arm] -= np.outer(direction, gain)


class VowpalWabbit:
    """SquareCB with each arm crossed with the covariates and their products."""

    def __init__(self, n_arms: int, seed: int, gamma_scale: float, rate: float) -> None:
        self._model = Workspace(
            f"--cb_explore_adf --squarecb --gamma_scale {gamma_scale} -l {rate} -q ax --cubic axx "
            f"--quiet --random_seed {seed}"
        )
        self._actions = [f"|a arm{arm}" for arm in range(n_arms)]
        self._rng = np.random.default_rng([seed, 1])

    def act(self, x: Array) -> int:
        self._shared = "shared |x " + " ".join(f"f{i}:{v:.6f}" for i, v in enumerate(2 * x - 1))
        odds = np.array(self._model.predict([self._shared, *self._actions]))
        self._odds = odds / odds.sum()
        return int(self._rng.choice(len(odds), p=self._odds))

    def update(self, x: Array, arm: int, reward: float) -> None:
        actions = self._actions.copy()
        actions[arm] = f"0:{-reward}:{self._odds[arm]} {actions[arm]}"
        self._model.learn([self._shared, *actions])


class MABWiser:
    """UCB1 over the nearest `neighbours`, refitted every 20 steps, after random first pulls."""

    def __init__(self, n_arms: int, seed: int, neighbours: int, alpha: float) -> None:
        policies = (LearningPolicy.UCB1(alpha), NeighborhoodPolicy.KNearest(neighbours))
        self._model = MAB(list(range(n_arms)), *policies, seed=seed)
        self._rng = np.random.default_rng([seed, 1])
        self._n_arms = n_arms
        self._due = neighbours
        self._is_fitted = False
        self._pending: list[tuple[int, float, Array]] = []

    def act(self, x: Array) -> int:
        if self._is_fitted:
            return int(self._model.predict(x[None]))
        return int(self._rng.integers(self._n_arms))

    def update(self, x: Array, arm: int, reward: float) -> None:
        self._pending.append((arm, reward, x))
        if len(self._pending) >= self._due:
            self._model.partial_fit(*map(np.array, zip(*self._pending, strict=True)))
            self._pending, self._due, self._is_fitted = [], 20, True
