"""A peer for real tables: scikit-learn's extra trees for each arm, untuned."""

import math

import numba
import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from covbandit_lab.arrays import Array


class ExtraTrees:
    """Refits whenever the steps have grown by 5%. After four pulls of each arm, it pulls the
    highest mean + ½ the trees' standard deviation + ½·sqrt(log t)/n^¾."""

    def __init__(self, n_arms: int, seed: int) -> None:
        self._seed, self._steps, self._due = seed, 0, 4 * n_arms
        self._samples: list[list[tuple[Array, float]]] = [[] for _ in range(n_arms)]
        self._forests: list[tuple[Array, ...]] = [()] * n_arms
        self._fitted = [0] * n_arms

    def act(self, x: Array) -> int:
        counts = np.array(list(map(len, self._samples)))
        if counts.min() < 4:
            return int(counts.argmin())
        guesses = np.array([_predict(*forest, x) for forest in self._forests])
        bonus = guesses.std(axis=1) + math.sqrt(math.log(self._steps)) / counts**0.75
        return int((guesses.mean(axis=1) + bonus / 2).argmax())

    def update(self, x: Array, arm: int, reward: float) -> None:
        self._samples[arm].append((x, reward))
        self._steps += 1
        if self._steps >= self._due:
            self._due = 1.05 * self._steps
            for arm, samples in enumerate(self._samples):
                if len(samples) > self._fitted[arm]:
                    self._forests[arm], self._fitted[arm] = self._fit(samples), len(samples)

    def _fit(self, samples: list[tuple[Array, float]]) -> tuple[Array, ...]:
        model = ExtraTreesRegressor(
            20, min_samples_leaf=2, max_features=0.5, random_state=self._seed
        )
        trees = [
            tree.tree_ for tree in model.fit(*map(np.array, zip(*samples, strict=True))).estimators_
        ]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        parts = ("children_left", "children_right", "feature", "threshold", "value")
        return roots, *(
            np.concatenate([getattr(tree, part).ravel() for tree in trees]) for part in parts
        )


@numba.njit
def _predict(
    roots: Array, left: Array, right: Array, axes: Array, cuts: Array, values: Array, x: Array
) -> Array:
    """Each tree's `predict`, without the input checks that would take milliseconds a step."""
    guesses = np.empty(len(roots))
    for tree, root in enumerate(roots):
        node = root
        while left[node] >= 0:
            node = root + (left[node] if x[axes[node]] <= cuts[node] else right[node])
        guesses[tree] = values[node]
    return guesses
