"""Growing the partition from the samples, one cut along one axis at a time."""

import math

import numpy as np

from agents.base.checks import Array
from agents.base.compiled import compiled, inlined
from agents.practical.tree import ARM, LEAF, NODE, Tree, record
from agents.samples import screening
from agents.samples.memory import Samples

_GRID = 32  # a cut falls on one of this many steps across the samples of its bin
_SMALLEST_BIN = 4  # in samples
_PRIOR_SAMPLES = 6.0  # a cut is expected to move a mean by the noise of this many rewards
_SCREENED_SAMPLES = 6000
_MAX_ARM_RECORDS = 2**21


def grow(samples: Samples, n_arms: int) -> Tree:
    count, dim = samples.xs.shape
    spaced = Samples(*(column[:: 1 + count // _SCREENED_SAMPLES].copy() for column in samples))
    matters = np.isin(np.arange(dim), screening.standing_out(spaced, n_arms)[1])
    # In nats, the evidence that a cut must show: more along an axis that seems not to matter.
    prices = 2 + np.where(matters, math.log(max(matters.sum(), 1)), 1 + math.log(dim))
    most = min(2 * count // _SMALLEST_BIN + 1, _MAX_ARM_RECORDS // n_arms)
    room = Tree(np.zeros(most, NODE), np.zeros((most, n_arms), ARM))
    size = _grow(room, samples, np.arange(count), np.zeros((most, 2), np.int64), prices, matters)
    return Tree(room.nodes[:size].copy(), room.arms[:size].copy())


@compiled
def _grow(
    tree: Tree, samples: Samples, order: Array, spans: Array, prices: Array, matters: Array
) -> int:
    """Fill the tree breadth first. Each node owns a span of `order`, and counts its samples."""
    spans[0, 1], tree.nodes[0].parent = len(order), -1
    node, size = 0, 1
    while node < size:
        start, stop = spans[node, 0], spans[node, 1]
        rows, entry = order[start:stop], tree.nodes[node]
        for row in rows:
            record(tree.arms, node, samples.arms[row], samples.rewards[row])
        entry.axis = LEAF
        if len(rows) >= 2 * _SMALLEST_BIN and size + 2 <= len(spans):
            entry.axis, entry.cut = _best_cut(samples, rows, tree.arms[node], prices, matters)
        if entry.axis != LEAF:
            middle = start + _partition(rows, samples.xs[:, entry.axis], entry.cut)
            entry.left = size
            tree.nodes[size].parent = tree.nodes[size + 1].parent = node
            spans[size, 0], spans[size, 1] = start, middle
            spans[size + 1, 0], spans[size + 1, 1] = middle, stop
            size += 2
        node += 1
    return size


@inlined
def _partition(rows: Array, coordinates: Array, cut: float) -> int:
    below = 0
    for i in range(len(rows)):
        if coordinates[rows[i]] < cut:
            rows[i], rows[below] = rows[below], rows[i]
            below += 1
    return below


@compiled
def _best_cut(
    samples: Samples, rows: Array, arms: Array, prices: Array, matters: Array
) -> tuple[int, float]:
    """The cut with the most evidence; failing that, a halving of a bin that stays contested."""
    squared_errors, most, second_most = 0.25, 0.0, 0.0
    for arm in arms:
        squared_errors += arm.squares - arm.total**2 / max(arm.count, 1)
        most, second_most = max(most, arm.count), max(second_most, min(most, arm.count))
    noise = squared_errors / (len(rows) + 1)

    best, best_cut = 0.0, (LEAF, 0.0)
    widest, halving = 0.0, (LEAF, 0.0)
    for axis in range(len(prices)):
        low, high = 1.0, 0.0
        for row in rows:
            low, high = min(low, samples.xs[row, axis]), max(high, samples.xs[row, axis])
        if high - low < 1e-6:
            continue
        evidence, below = _evidence(samples, rows, arms, noise, axis, low, high)
        for step in range(1, _GRID):
            if min(below[step], len(rows) - below[step]) < _SMALLEST_BIN:
                continue
            share = step / _GRID
            cut = (axis, low + share * (high - low))
            gain = evidence[step] + math.log(4 * share * (1 - share)) - prices[axis]
            if gain > best:
                best, best_cut = gain, cut
            if share == 0.5 and matters[axis] and high - low > widest:
                widest, halving = high - low, cut
    # ABSE's own rule: split when two arms have more pulls than the bin's width can justify.
    # It reaches patterns whose means cancel on both sides of every single cut.
    is_contested = second_most * widest**2 > 6 * noise
    return halving if best == 0 and is_contested else best_cut


@compiled
def _evidence(
    samples: Samples, rows: Array, arms: Array, noise: float, axis: int, low: float, high: float
) -> tuple[Array, Array]:
    """For each step of the grid: the log Bayes factor of a cut there, and the samples below it."""
    counts, totals = np.zeros((len(arms), _GRID)), np.zeros((len(arms), _GRID))
    for row in rows:
        cell = min(int((samples.xs[row, axis] - low) / (high - low) * _GRID), _GRID - 1)
        counts[samples.arms[row], cell] += 1
        totals[samples.arms[row], cell] += samples.rewards[row]
    evidence, below = np.zeros(_GRID), np.zeros(_GRID)
    for i in range(len(arms)):
        arm, count, total = arms[i], 0.0, 0.0
        if not arm.count:
            continue
        mean = arm.total / arm.count
        variance = (arm.squares - arm.total * mean + 8 * noise) / (arm.count + 8)
        for step in range(1, _GRID):
            count, total = count + counts[i, step - 1], total + totals[i, step - 1]
            below[step] += count
            weight = count * (arm.count - count) / arm.count
            surplus = (total - count * mean) ** 2 / variance / (weight + _PRIOR_SAMPLES)
            evidence[step] += (surplus - math.log(1 + weight / _PRIOR_SAMPLES)) / 2
    return evidence, below
