"""Pulling the arm of highest score."""

import math

import numpy as np

from agents.base.checks import Array
from agents.base.compiled import inlined


@inlined
def highest(scores: Array, available: Array, rng: np.random.Generator) -> int:
    """The available arm of highest score. Ties break at random."""
    top, chosen, tied = -math.inf, 0, 0
    for i in range(len(scores)):
        score = scores[i] if available[i] else -math.inf
        tied = 1 if score > top else tied + (score == top)
        chosen = i if score > top else chosen
        top = max(top, score)
    if tied > 1:
        skipped = int(rng.random() * tied)
        for i in range(len(scores)):
            is_tied = available[i] & (scores[i] == top)
            chosen = i if is_tied & (skipped == 0) else chosen
            skipped -= is_tied
    return chosen
