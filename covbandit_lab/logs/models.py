"""What a log says of rewards and of its logger. No row is predicted by a model that saw it."""

import warnings
from typing import Any

import numpy as np
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression

from covbandit_common.checks import Array

_MOST_CATEGORIES = 255  # scikit-learn's limit; more arms are taken as numbers
_CONTEST_ROWS = 20_000
_CELLS_IN_A_CALL = 10**6  # arms share a call of `predict`, which has a large fixed cost
_SMALL_LOG = 200  # too few rows to hold some back for stopping early


def mean_rewards(
    xs: Array, arms: Array, rewards: Array, n_arms: int, learned: Array, seed: int
) -> Array:
    """(row, arm) for the rows that are not flagged as `learned`."""
    model = HistGradientBoostingRegressor(
        max_leaf_nodes=15,
        early_stopping=bool(learned.sum() > _SMALL_LOG),
        categorical_features=[0] if n_arms <= _MOST_CATEGORIES else None,
        random_state=seed,
    )
    model.fit(np.column_stack([arms[learned], xs[learned]]), rewards[learned])
    # Each arm costs a prediction for each row, and a log of categories has few distinct rows.
    distinct, places = np.unique(xs[~learned], axis=0, return_inverse=True)
    means = np.empty((len(distinct), n_arms), np.float32)
    calls = min(n_arms, 1 + distinct.size * n_arms // _CELLS_IN_A_CALL)
    for some in np.array_split(np.arange(n_arms), calls):
        rows = np.column_stack([some.repeat(len(distinct)), np.tile(distinct, (len(some), 1))])
        means[:, some] = model.predict(rows).reshape(len(some), -1).T
    return means[places.ravel()]


def logger_chances(xs: Array, arms: Array, n_arms: int, learned: Array, seed: int) -> Array:
    """(row, arm) for the other rows, by the simplest model that no other clearly beats."""
    xs_learned, arms_learned = xs[learned], arms[learned]
    candidates = [DummyClassifier()]
    size = min(len(arms_learned), _CONTEST_ROWS)
    tried, judged = slice(size // 4, size), slice(size // 4)
    if len(np.unique(arms_learned[tried])) > 1 and size > 40 and np.ptp(xs_learned, 0).any():
        # Few and coarse trees: a logger's rule is mostly simple, and noise here inflates weights.
        boosted = HistGradientBoostingClassifier(
            learning_rate=0.15,
            min_samples_leaf=40,
            max_iter=30,
            max_leaf_nodes=6,
            l2_regularization=1.0,
            early_stopping=False,
            random_state=seed,
        )
        candidates += [LogisticRegression(C=10, max_iter=200), boosted]

    def losses(model: Any) -> Array:
        chances = _fit_and_predict(
            model, xs_learned[tried], arms_learned[tried], xs_learned[judged], n_arms
        )
        return -np.log(np.maximum(chances[np.arange(len(chances)), arms_learned[judged]], 1e-4))

    best = candidates[0]
    if len(candidates) > 1:
        least = losses(best)
        for model in candidates[1:]:
            gains = least - (own := losses(model))
            if gains.sum() > gains.std() * np.sqrt(len(gains)):
                best, least = model, own
    return _fit_and_predict(best, xs_learned, arms_learned, xs[~learned], n_arms)


def _fit_and_predict(model: Any, xs: Array, arms: Array, new_xs: Array, n_arms: int) -> Array:
    with warnings.catch_warnings(action="ignore"):  # a rough fit loses the contest
        model.fit(xs, arms)
    chances = np.zeros((len(new_xs), n_arms), np.float32)
    chances[:, model.classes_] = model.predict_proba(new_xs)
    return chances
