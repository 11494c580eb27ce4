"""The search behind `knn-ucb`: each arm's least uncertain k, without sorting every sample.

Samples are counted in shells around the covariate. The counts bound the uncertainty that each
shell can reach, and only the few shells that may hold an arm's least are sorted.
"""

import math

import numpy as np

from agents.compiling.compiled import compiled, inlined
from agents.scaling.scaler import UNKNOWN_MEAN
from covbandit_common.checks import Array

_SAMPLES_A_SHELL = 8
_CLOSED = -1


@compiled
def least_uncertain(
    xs: Array, arms: Array, rewards: Array, x: Array, n_arms: int, confidence: float, phi: float
) -> tuple[Array, Array]:
    """Each arm's mean and uncertainty, sqrt(confidence / N) + phi·r. `xs` is (dim, capacity)."""
    means, uncertainties = np.full(n_arms, UNKNOWN_MEAN), np.full(n_arms, np.inf)
    n_shells = 1 + len(arms) // (_SAMPLES_A_SHELL * n_arms)
    radii, slots = np.zeros(len(arms)), np.empty(len(arms), np.uint32)
    counts, totals = np.zeros((n_arms, n_shells)), np.zeros((n_arms, n_shells))
    width = _measure(xs, x, radii) * (1 + 1e-6) / n_shells + 1e-30
    _count(radii, arms, rewards, width, n_shells, slots, counts.ravel(), totals.ravel())

    # Each promising shell gets a stretch of `rows`, in order of arm and then of distance.
    starts, found = np.full(counts.shape, _CLOSED, np.int32), 0
    seen, paid = np.zeros(n_arms), np.zeros(n_arms)
    for arm in range(n_arms):
        first, last = _promising(counts[arm], confidence, phi * width)
        seen[arm], paid[arm] = counts[arm, :first].sum(), totals[arm, :first].sum()
        for shell in range(first, last + 1):
            starts[arm, shell] = found
            found += int(counts[arm, shell])
    rows = np.full(found, _CLOSED)
    _gather(slots, radii, starts.ravel(), rows)

    for row in rows:
        arm = arms[row]
        seen[arm] += 1
        paid[arm] += rewards[row]
        uncertainty = math.sqrt(confidence / seen[arm]) + phi * radii[row]
        if uncertainty < uncertainties[arm]:
            means[arm], uncertainties[arm] = paid[arm] / seen[arm], uncertainty
    return means, uncertainties


@inlined
def _measure(xs: Array, x: Array, radii: Array) -> float:
    """Fill in the distances, and return the largest."""
    for axis in range(len(x)):
        centre, column = x[axis], xs[axis]
        for row in range(len(radii)):
            radii[row] += (column[row] - centre) ** 2
    farthest = np.float32(0).view(np.int32)  # as bits, in which order a maximum vectorises
    for row in range(len(radii)):
        radius = np.sqrt(radii[row])
        radii[row], farthest = radius, max(farthest, np.float32(radius).view(np.int32))
    return float(np.int32(farthest).view(np.float32))


@inlined
def _count(
    radii: Array,
    arms: Array,
    rewards: Array,
    width: float,
    n_shells: int,
    slots: Array,
    counts: Array,
    totals: Array,
) -> None:
    density = 1 / width
    for row in range(len(radii)):  # apart from the next loop, so that it vectorises
        slots[row] = np.int32(arms[row]) * np.int32(n_shells) + np.int32(radii[row] * density)
    for row in range(len(radii)):
        counts[slots[row]] += 1
        totals[slots[row]] += rewards[row]


@inlined
def _promising(counts: Array, confidence: float, step: float) -> tuple[int, int]:
    """The first and last shell in which the uncertainty may be least. `step` is phi × a width."""
    least, first, last = math.inf, len(counts), 0
    for is_choosing in (False, True):
        seen = 0.0
        for shell in range(len(counts)):
            if shell * step > least:
                break
            if counts[shell]:
                seen += counts[shell]
                at_best = math.sqrt(confidence / seen) + shell * step
                least = min(least, at_best + step)
                if is_choosing and at_best <= least:
                    first, last = min(first, shell), shell
    return first, last


@inlined
def _gather(slots: Array, radii: Array, next_places: Array, rows: Array) -> None:
    """Insert the rows of each promising shell into its stretch, nearest first."""
    for row in range(len(slots)):
        slot = slots[row]
        place = next_places[slot]
        if place != _CLOSED:
            next_places[slot] += 1
            while place and rows[place - 1] != _CLOSED and slots[rows[place - 1]] == slot:
                if radii[rows[place - 1]] <= radii[row]:
                    break
                rows[place] = rows[place - 1]
                place -= 1
            rows[place] = row
