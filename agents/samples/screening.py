"""Cheap tests of which covariates the rewards depend on, alone or in pairs."""

import math

import numpy as np

from agents.compiling.compiled import compiled
from agents.samples.memory import Samples
from agents.scaling.scaler import standardised
from covbandit_common.checks import Array

PRIOR_SAMPLES = 10.0  # a cell's mean is expected to stray by the noise of this many rewards
_MAX_PAIRED_AXES = 64
_PAIR_BUDGET = 4_000_000  # pairs × samples


def standing_out(samples: Samples, n_arms: int, lenience: float = 0) -> tuple[Array, list[int]]:
    """Each axis's evidence, and the axes whose evidence beats chance, less `lenience` nats.

    Evidence is the log Bayes factor of a histogram of each arm's rewards against a constant.
    Pairs are tested too, for patterns such as a checkerboard that cancel along each axis alone.
    """
    xs, arms, rewards, _ = samples
    residuals = standardised(rewards, arms, n_arms)

    def evidence(first: Array, second: Array, sides: tuple[int, ...], count: int) -> Array:
        rest = (first, second, arms[:count], residuals[:count], n_arms)
        return np.max([_evidence(_cells(xs[:count], n), n, *rest) for n in sides], axis=0)

    axes, chance = np.arange(xs.shape[1]), math.log(xs.shape[1])
    singles = evidence(axes, axes, (2, 4, 8), len(xs))
    found = set(np.flatnonzero(singles > chance - lenience).tolist())
    if len(axes) > 1:
        paired = np.argsort(-singles, kind="stable")[:_MAX_PAIRED_AXES]
        first, second = (paired[index] for index in np.triu_indices(len(paired), 1))
        joint = evidence(first, second, (3, 4), _PAIR_BUDGET // len(first))
        pair = [int(first[joint.argmax()]), int(second[joint.argmax()])]
        if joint.max() - max(0, *singles[pair]) > 2 * chance - 3 * lenience:
            found.update(pair)
    return singles, sorted(found)


def _cells(xs: Array, per_axis: int) -> Array:
    return np.minimum(xs.T * per_axis, per_axis - 1).astype(np.uint8, order="C")


@compiled
def _evidence(
    cells: Array, side: int, first: Array, second: Array, arms: Array, residuals: Array, n_arms: int
) -> Array:
    evidence = np.zeros(len(first))
    counts, totals = np.zeros(n_arms * side * side), np.zeros(n_arms * side * side)
    for pair in range(len(first)):
        one, other = cells[first[pair]], cells[second[pair]]
        for t in range(len(arms)):
            slot = np.uint64((arms[t] * side + one[t]) * side + other[t])  # no sign to check
            counts[slot] += 1
            totals[slot] += residuals[t]
        for cell in range(len(counts)):
            if counts[cell]:
                evidence[pair] += totals[cell] ** 2 / (counts[cell] + PRIOR_SAMPLES) / 2
                evidence[pair] -= math.log(1 + counts[cell] / PRIOR_SAMPLES) / 2
                counts[cell] = totals[cell] = 0
    return evidence
