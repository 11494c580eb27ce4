"""A forest for each arm."""

import math
from typing import Any, Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.refitting import RefittingAgent
from agents.compiling.compiled import compiled
from agents.samples.memory import Samples
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

_FIRST_PULLS = 4  # fewer rewards cannot fill two leaves


class Forest(RefittingAgent):
    """Fits scikit-learn's extra trees for each arm, and pulls the highest optimistic mean.

    Each arm is first pulled four times. Then an arm with n of all t rewards scores m + bonus·(s +
    sqrt(log t) / n^¾), where m and s are the mean and the standard deviation of its trees'
    predictions. The trees are grown again whenever the samples have grown by 5%.

    Args:
        trees: The number of trees for each arm.
        bonus: The weight of optimism. A higher one explores more.

    >>> import agents
    >>> agent = agents.make("forest", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0], [1]] * 20, arms=[0] * 40, rewards=[0, 1] * 20)
    >>> agent.estimate([1]).tolist()
    [1.0, 0.5]

    Reference: the trees are those of Geurts, Ernst and Wehenkel (2006). The rule for exploring is
    ours and follows no paper.
    """

    name = "forest"
    _tags = Tags(library="scikit-learn", needs_bounds=False, extrapolates=True)
    _search_space = {"bonus": "0.05..2"}
    _adjustable = ("bonus",)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        trees: int = 20,
        bonus: float = 0.25,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.trees = checks.whole("trees", trees, 1, 10_000)
        self.bonus = checks.positive("bonus", bonus, or_zero=True)
        _regressor_class()  # imported now, so that no step is slow
        self._forests: dict[int, tuple[Array, ...]] = {}
        self._grown_from = np.zeros(self.n_arms, np.int64)

    def _guesses(self, x: Array) -> Array:
        guesses, point = np.full((self.n_arms, self.trees), UNKNOWN_MEAN), x.astype(np.float32)
        for arm, forest in self._forests.items():
            guesses[arm] = _predict(point, *forest)
        return guesses

    def _scores(self, x: Array, available: Array) -> Scores:
        if untried := self._untried(x, available, _FIRST_PULLS):
            return untried
        guesses, counts = self._guesses(x), self._counts
        doubt = self._scaler.spread * math.sqrt(math.log(counts.sum())) / counts.clip(1) ** 0.75
        return Scores(guesses.mean(axis=1) + self.bonus * (guesses.std(axis=1) + doubt))

    def _estimate(self, x: Array) -> Array:
        return self._guesses(x).mean(axis=1)

    def _refit(self, samples: Samples) -> None:
        counts = np.bincount(samples.arms, minlength=self.n_arms)
        for arm in np.flatnonzero((counts > self._grown_from) & (counts >= _FIRST_PULLS)).tolist():
            model = _regressor_class()(
                self.trees, min_samples_leaf=2, max_features=0.5, random_state=self._model_seed
            )
            model.fit(samples.xs[samples.arms == arm], samples.rewards[samples.arms == arm])
            trees = [tree.tree_ for tree in model.estimators_]
            roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
            parts = ("children_left", "children_right", "feature", "threshold", "value")
            joined = (np.concatenate([getattr(t, part).ravel() for t in trees]) for part in parts)
            self._forests[arm] = roots, *joined
        self._grown_from = counts

    def _on_restored(self) -> None:
        super()._on_restored()
        self._refit(self._memory.samples.take(slice(self._fitted)))


def _regressor_class() -> Any:
    from sklearn.ensemble import ExtraTreesRegressor

    return ExtraTreesRegressor


@compiled
def _predict(
    x: Array, roots: Array, left: Array, right: Array, axes: Array, cuts: Array, values: Array
) -> Array:
    """Each tree's `predict`, without the input checks that would take milliseconds a step."""
    guesses = np.empty(len(roots))
    for tree, root in enumerate(roots):
        node = root
        while left[node] >= 0:
            node = root + (left[node] if x[axes[node]] <= cuts[node] else right[node])
        guesses[tree] = values[node]
    return guesses
