"""SquareCB."""

import math
from dataclasses import replace
from functools import cache
from typing import Any, Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.refitting import RefittingAgent
from agents.samples.memory import Samples
from agents.scaling.scaler import UNKNOWN_MEAN, centred
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

_FIRST_FIT = 5  # rewards of an arm; scikit-learn's nearest neighbours need so many


class SquareCB(RefittingAgent):
    """Draws each arm with a probability that falls with its estimated gap, on any regressor.

    Of K arms, one whose estimate trails the best by a gap gets the probability 1 / (K + γ·gap), and
    the best gets the rest. `probabilities` are exactly these, so a log of its play can be scored.

    Args:
        regressor: A scikit-learn regressor, or the name of one. It is cloned for each arm. Only an
            agent that was given a name can `save`.
        gamma: After t rewards, γ is this × sqrt(K·t). A higher one explores less.

    >>> import agents
    >>> agent = agents.make("squarecb", n_arms=2, dim=1, gamma=1, seed=0)
    >>> agent.update_batch([[0.5]] * 18, arms=[0, 1] * 9, rewards=[0, 1] * 9)
    >>> agent.probabilities([0.5]).round(3).tolist()
    [0.125, 0.875]

    Reference: Foster and Rakhlin (2020), not checked against the paper. Departures: γ grows with
    the steps, as in Vowpal Wabbit, and the regressors are not online. They are fitted again
    whenever the samples have grown by 5%, and each arm is first pulled five times.
    """

    name = "squarecb"
    _tags = Tags(library="scikit-learn", needs_bounds=False, extrapolates=True)
    _search_space = {"gamma": "1.0..300.0"}
    _adjustable = ("gamma",)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        regressor: Any = "Ridge",
        gamma: float = 10.0,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.regressor, self.gamma = regressor, checks.positive("gamma", gamma)
        self._prototype = _prototype(regressor)
        self._tags = replace(self._tags, saves=isinstance(regressor, str))
        self._models: dict[int, Any] = {}

    def _scores(self, x: Array, available: Array) -> Scores:
        if untried := self._untried(x, available, _FIRST_FIT):
            return untried
        means, n_arms = np.where(available, self._estimate(x), -np.inf), available.sum()
        gamma = self.gamma * math.sqrt(n_arms * self._counts.sum()) / self._scaler.spread
        probabilities, leaders = 1 / (n_arms + gamma * (means.max() - means)), means == means.max()
        probabilities[leaders] += (1 - probabilities.sum()) / leaders.sum()
        return Scores(probabilities, are_probabilities=True)

    def _estimate(self, x: Array) -> Array:
        means, row = np.full(self.n_arms, UNKNOWN_MEAN), centred(x[None])
        for arm, model in self._models.items():
            means[arm] = model.predict(row).item()
        if not np.isfinite(means).all():
            raise ValueError(f"the regressor predicted {means}, which is not finite")
        return means

    def _refit(self, samples: Samples) -> None:
        from sklearn.base import clone

        models = {}
        for arm in np.flatnonzero(np.bincount(samples.arms) >= _FIRST_FIT).tolist():
            model, pulled = clone(self._prototype), samples.arms == arm
            settings = model.get_params().items()
            unseeded = [
                key for key, value in settings if key.endswith("random_state") and value is None
            ]
            model.set_params(**dict.fromkeys(unseeded, self._model_seed))
            models[arm] = model.fit(centred(samples.xs[pulled]), samples.rewards[pulled])
        self._models = models

    def _on_restored(self) -> None:
        super()._on_restored()
        self._refit(self._memory.samples.take(slice(self._fitted)))


@cache
def _regressors() -> dict[str, Any]:
    from sklearn.utils import all_estimators

    return dict(all_estimators("regressor"))


def _prototype(regressor: Any) -> Any:
    from sklearn.base import BaseEstimator, is_regressor

    if isinstance(regressor, str):
        known = _regressors()
        try:
            return known[checks.one_of("regressor", regressor, known)]()
        except TypeError:
            raise ValueError(f"{regressor} needs arguments, so pass an instance of it") from None
    if not (isinstance(regressor, BaseEstimator) and is_regressor(regressor)):
        raise ValueError(f"regressor must be one of scikit-learn's, or its name, got {regressor!r}")
    return regressor
