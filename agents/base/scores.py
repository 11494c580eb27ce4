"""How an agent explores: it pulls the arm of highest score, and the scores may be random."""

from typing import NamedTuple

import numpy as np

from agents.base import probabilities
from covbandit_common.checks import Array

_DRAWS = 4000  # for probabilities that have no formula; their standard error is under 0.008


class Scores(NamedTuple):
    centres: Array
    # Normal noise: a deviation for each arm, or for each a row of weights on shared draws.
    spread: Array | None = None
    are_probabilities: bool = False  # if so, arms are drawn in proportion to their centres

    def order(self, available: Array, rng: np.random.Generator) -> Array:
        """The available arms by one draw of their scores, highest first. Ties break at random."""
        scores, spread = self.centres, self.spread
        if self.are_probabilities:  # an exponential race
            scores = scores / rng.standard_exponential(len(scores))
        elif spread is not None:
            noise = rng.standard_normal(spread.shape[-1])
            scores = scores + (spread * noise if spread.ndim == 1 else spread @ noise)
        order = np.lexsort((rng.random(len(scores)), -scores))
        return order[available[order]]

    def probabilities(self, available: Array) -> Array:
        """That each arm comes first."""
        centres, spread = self.centres, self.spread
        if self.are_probabilities and (total := centres[available].sum()):
            return centres * available / total
        if spread is None or not spread.any():
            return probabilities.of_fixed_scores(centres, available)
        if spread.ndim == 1:
            return probabilities.of_normal_scores(centres, spread, available)
        noise = np.random.default_rng(0).standard_normal((_DRAWS, spread.shape[1]))
        draws = np.where(available, centres + noise @ spread.T, -np.inf)
        is_highest = draws == draws.max(axis=1, keepdims=True)
        return (is_highest / is_highest.sum(axis=1, keepdims=True)).mean(axis=0)
