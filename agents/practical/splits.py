"""Growing the partition from the samples, one cut along one axis at a time."""

import math
from typing import NamedTuple

import numpy as np

from agents.compiling.compiled import compiled, inlined
from agents.practical import grids
from agents.practical.tree import ARM, LEAF, NODE, Tree, record
from agents.samples import screening
from agents.samples.memory import Samples
from covbandit_common.checks import Array

_GRID = 32  # a cut falls on one of this many steps across the samples of its bin
_SMALLEST_BIN = 4  # in samples
_PRIOR_SAMPLES = 6.0  # a cut is expected to move a mean by the noise of this many rewards
_SCREENED_SAMPLES, _SURVEYED_SAMPLES = 6000, 30_000  # enough to judge an axis by, and a grid
_MAX_ARM_RECORDS = 2**21
_CONTESTED = 6.0  # a bin is halved once its second arm has this × noise / width² pulls
_LARGEST_BIN = 12.0  # times K·√t samples, so that no arm stays untried in any region for good
_LARGEST_ALIKE, _ALIKE_POWER = 8.0, 0.75  # if arms move alike, small bins add only noise: 8·t^¾
_PRICE_A_BIN = 6.0  # in nats, for a bin that was fitted to the samples and not laid by a grid


class Rules(NamedTuple):
    prices: Array  # by axis, the evidence in nats that a cut must show
    matters: Array  # by axis
    sides: Array  # by axis, the cells of a grid to cut along first
    moves_alike: bool


def grow(samples: Samples, n_arms: int) -> Tree:
    count, dim = samples.xs.shape
    evidence, found = screening.standing_out(_spaced(samples, _SCREENED_SAMPLES), n_arms)
    matters = np.isin(np.arange(dim), found)
    # A cut must show more along an axis that seems not to matter.
    prices = 2 + np.where(matters, math.log(max(matters.sum(), 1)), 1 + math.log(dim))
    surveyed = _spaced(samples, _SURVEYED_SAMPLES + count // 4)
    survey = grids.survey(surveyed, n_arms, np.lexsort([-evidence, ~matters]))
    rules = Rules(prices, matters, np.ones(dim, np.int64), survey.moves_alike)
    tree = _grown(samples, n_arms, rules)
    if survey.evidence > _evidence_of(tree, len(surveyed.arms) / count) + _PRICE_A_BIN:
        return _grown(samples, n_arms, rules._replace(sides=survey.sides))
    return tree


def _spaced(samples: Samples, at_most: int) -> Samples:
    return samples.take(slice(None, None, 1 + len(samples.arms) // at_most))


def _evidence_of(tree: Tree, share: float) -> float:
    """On the scale of a grid's evidence, which is from a share of the samples."""
    leaves, root = tree.arms[tree.nodes["axis"] == LEAF], tree.arms[0]
    means = root["total"] / np.maximum(root["count"], 1)
    noise = (root["squares"] - root["total"] * means).sum() / root["count"].sum()
    totals = (leaves["total"] - leaves["count"] * means) / math.sqrt(max(noise, 1e-12))
    fitted = grids.evidence(share * leaves["count"], share * totals)
    return max(fitted - _PRICE_A_BIN * (len(leaves) - 1) * share, 0)


def _grown(samples: Samples, n_arms: int, rules: Rules) -> Tree:
    count = len(samples.arms)
    most = min(2 * count // _SMALLEST_BIN + 1, _MAX_ARM_RECORDS // n_arms)
    room = Tree(np.zeros(most, NODE), np.zeros((most, n_arms), ARM))
    size = _grow(room, samples, np.arange(count), np.zeros((most, 2), np.int64), rules)
    return Tree(room.nodes[:size].copy(), room.arms[:size].copy())


@compiled
def _grow(tree: Tree, samples: Samples, order: Array, spans: Array, rules: Rules) -> int:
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
            entry.axis, entry.cut = _best_cut(samples, rows, tree.arms[node], rules)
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
def _best_cut(samples: Samples, rows: Array, arms: Array, rules: Rules) -> tuple[int, float]:
    """A line of the grid; else the cut of most evidence; else a halving, if one is due."""
    squared_errors, most, second_most = 0.25, 0.0, 0.0
    for arm in arms:
        squared_errors += arm.squares - arm.total**2 / max(arm.count, 1)
        most, second_most = max(most, arm.count), max(second_most, min(most, arm.count))
    noise = squared_errors / (len(rows) + 1)

    is_large = len(rows) > _LARGEST_BIN * len(arms) * math.sqrt(len(samples.arms))
    is_large &= (
        not rules.moves_alike or len(rows) > _LARGEST_ALIKE * len(samples.arms) ** _ALIKE_POWER
    )
    best, best_cut = 0.0, (LEAF, 0.0)
    widest, halving = 0.0, (LEAF, 0.0)
    for axis in range(len(rules.prices)):
        low, high = 1.0, 0.0
        for row in rows:
            low, high = min(low, samples.xs[row, axis]), max(high, samples.xs[row, axis])
        if high - low < 1e-6:
            continue
        side = rules.sides[axis]
        first, last = int(low * side), min(int(high * side), side - 1)
        line = (first + last + 1) // 2 / side
        if first < last and low < line <= high:
            return axis, line
        evidence, below = _evidence(samples, rows, arms, noise, axis, low, high, rules.moves_alike)
        for step in range(1, _GRID):
            if min(below[step], len(rows) - below[step]) < _SMALLEST_BIN:
                continue
            share = step / _GRID
            cut = (axis, low + share * (high - low))
            gain = evidence[step] + math.log(4 * share * (1 - share)) - rules.prices[axis]
            if gain > best:
                best, best_cut = gain, cut
            if share == 0.5 and (is_large or rules.matters[axis]) and high - low > widest:
                widest, halving = high - low, cut
    # ABSE's own rule: split when two arms have more pulls than the bin's width can justify.
    # It reaches patterns whose means cancel on both sides of every single cut.
    is_contested = second_most * widest**2 > _CONTESTED * noise and not rules.moves_alike
    return halving if best == 0 and (is_contested or is_large) else best_cut


@compiled
def _evidence(
    samples: Samples,
    rows: Array,
    arms: Array,
    noise: float,
    axis: int,
    low: float,
    high: float,
    moves_alike: bool,
) -> tuple[Array, Array]:
    """For each step of the grid: the log Bayes factor of a cut there, and the samples below it.

    If the arms move alike, what a shift of them all explains does not count.
    """
    counts, totals = np.zeros((len(arms), _GRID)), np.zeros((len(arms), _GRID))
    for row in rows:
        cell = min(int((samples.xs[row, axis] - low) / (high - low) * _GRID), _GRID - 1)
        counts[samples.arms[row], cell] += 1
        totals[samples.arms[row], cell] += samples.rewards[row]
    evidence, below, shifts, weights = np.zeros((4, _GRID))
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
            shifts[step] += total - count * mean
            weights[step] += weight
    if moves_alike:
        evidence -= shifts**2 / noise / (weights + _PRIOR_SAMPLES) / 2
    return evidence, below
