"""Looking through regular grids for patterns that no single cut can show."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from agents.samples import screening
from agents.samples.memory import Samples
from agents.scaling.scaler import standardised
from covbandit_common.checks import Array

_MOST_AXES = 8  # those of most evidence are paired; triples are tried among half as many
_SAMPLES_A_CELL = 4  # for each arm, at the least
_CLEAR = 10.0  # in nats


class Survey(NamedTuple):
    sides: Array  # by axis, the cells of the grid that best tells the arms apart
    evidence: float  # for that grid, in nats
    moves_alike: bool  # whether the rewards vary mostly by a trend that the arms share


def survey(samples: Samples, n_arms: int, axes_by_evidence: Array) -> Survey:
    residuals = standardised(samples.rewards, samples.arms, n_arms)
    axes = axes_by_evidence[:_MOST_AXES].tolist()
    groups = [*itertools.combinations(axes, min(2, len(axes)))]
    groups += itertools.combinations(axes[: _MOST_AXES // 2], 3)
    sides, best, most_own, most_shared = np.ones(samples.xs.shape[1], np.int64), 0.0, 0.0, 0.0
    for side in _sides(len(residuals) / n_arms / _SAMPLES_A_CELL):
        cells = {
            axis: np.minimum(samples.xs[:, axis] * side, side - 1).astype(int) for axis in axes
        }
        for group in groups:
            size = side ** len(group)
            if size * n_arms * _SAMPLES_A_CELL <= len(residuals):
                slots = (
                    sum(cells[axis] * side**i for i, axis in enumerate(group)) * n_arms
                    + samples.arms
                )
                counts, totals = (
                    np.bincount(slots, weights, size * n_arms).reshape(size, n_arms)
                    for weights in (None, residuals)
                )
                own, shared = evidence(counts, totals), evidence(counts.sum(1), totals.sum(1))
                most_own, most_shared = max(most_own, own), max(most_shared, shared)
                if own - max(shared, 0) > best:
                    best, sides[:], sides[list(group)] = own - max(shared, 0), 1, side
    return Survey(sides, best, moves_alike=most_shared > most_own + _CLEAR)


def evidence(counts: Array, totals: Array) -> float:
    """The log Bayes factor for each cell having a mean of its own, from standardised rewards."""
    prior = screening.PRIOR_SAMPLES
    return float((totals**2 / (counts + prior) - np.log1p(counts / prior)).sum() / 2)


def _sides(most_cells: float) -> list[int]:
    """Every side up to 16, and then steps of an eighth, as far as a square grid can be filled."""
    sides = [2]
    while sides[-1] < math.sqrt(most_cells):
        sides.append(sides[-1] + max(1, sides[-1] // 8))
    return sides
