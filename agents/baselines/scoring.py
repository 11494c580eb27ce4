"""From the arms' scores to a pull."""

import math

import numpy as np

from agents.compiling.compiled import inlined
from covbandit_common.checks import Array


@inlined
def anywhere(parts: object, x: Array) -> None:
    """Locates x, for a rule that ignores it."""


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


@inlined
def softmax(scores: Array, available: Array, probabilities: Array) -> None:
    top, total = -math.inf, 0.0
    for i in range(len(scores)):
        top = max(top, scores[i] if available[i] else -math.inf)
    for i in range(len(scores)):
        probabilities[i] = math.exp(scores[i] - top) if available[i] else 0.0
        total += probabilities[i]
    for i in range(len(scores)):
        probabilities[i] /= total


@inlined
def drawn(probabilities: Array, rng: np.random.Generator) -> int:
    left, chosen = rng.random(), 0
    for i in range(len(probabilities)):
        if left >= 0 and probabilities[i] > 0:
            left, chosen = left - probabilities[i], i
    return chosen
