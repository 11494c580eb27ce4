"""Forecasts from the trees. Down each path, a node's means are drawn towards its parent's.

The same trees are read at a few strengths of shrinkage, and the blend finds which suits the game.
"""

from typing import Any

import numpy as np

from agents.auto import tuning
from agents.auto.forest.growing import COUNT, LEAF, SURPLUS, TOTAL, record
from agents.compiling.compiled import compiled_step, inlined
from covbandit_common.checks import Array

READINGS = len(tuning.STRENGTHS)
_TREES = tuning.TREES


def blank_room(n_arms: int) -> Array:
    """What `read` works in, by arm and tree: each reading, the trend, and one depth's two sums."""
    return np.zeros((READINGS + 3, n_arms + 1, _TREES), np.float32)


@inlined
def trace(nodes: Array, x: Array, paths: Array) -> int:
    """Write each tree's nodes down to x's leaf, and then −1, to `paths`. Return the most."""
    for tree in range(_TREES):
        paths[0, tree] = 0
    depth, is_open = 0, True
    while is_open:  # a level of all trees at a time, so that their reads of memory overlap
        is_open = False
        for tree in range(_TREES):
            node, child = paths[depth, tree], -1
            if node >= 0 and nodes[tree, node].axis != LEAF:
                cut = nodes[tree, node]
                place = np.float32(x[cut.axis]) + cut.slant * np.float32(x[cut.other])
                child, is_open = cut.left + (place > cut.cut), True
            paths[depth + 1, tree] = child
        depth += 1
    return depth


@compiled_step
def add(
    sums: Array, paths: Array, arm: int, reward: float, surplus: float, leftover: float
) -> None:
    for tree in range(_TREES):
        depth = 0
        while paths[depth, tree] >= 0:
            record(sums[tree, paths[depth, tree]], arm, reward, surplus, leftover)
            depth += 1


@compiled_step
def read(
    nodes: Array, sums: Array, xs: Array, room: Array, paths: Array, means: Array, trends: Array
) -> None:
    """Write each row's paths, each reading's mean of each candidate, and each row's trend."""
    arms_a_row = means.shape[1] // len(xs)
    for row in range(len(xs)):
        _descend(nodes, sums, xs[row], room, paths[row])
        trends[row] = _mean(room[READINGS, 0])
        for reading in range(READINGS):
            for arm in range(arms_a_row):
                means[reading, row + arm] = _mean(room[reading, arm])


@inlined
def _descend(nodes: Array, sums: Array, x: Array, room: Array, paths: Array) -> None:
    n_arms, trend, level = room.shape[1] - 1, room[READINGS, 0], room[-2:]
    typical = (sums[0, 0, n_arms, TOTAL] + 0.5) / (sums[0, 0, n_arms, COUNT] + 1)
    for reading in range(READINGS + 1):
        start = typical if reading < READINGS else 0.0
        for arm in range(n_arms):
            for tree in range(_TREES):
                room[reading, arm, tree] = start
    for depth in range(trace(nodes, x, paths)):
        _gather(sums, paths[depth], level)
        weakest, strongest = tuning.STRENGTHS[0], tuning.STRENGTHS[-1]
        for reading, strength in enumerate(tuning.STRENGTHS):
            weight = np.float32(strength if depth else weakest)  # the root's parent is a mere guess
            _shrink(room[reading], level[0], level[1], weight)
        weight = np.float32(strongest)
        for tree in range(_TREES):
            count, leftover = level[0, n_arms, tree], level[1, n_arms, tree]
            trend[tree] = (leftover + weight * trend[tree]) / (count + weight)


@inlined
def _gather(sums: Array, nodes: Array, level: Array) -> None:
    """Counts and totals with the trees side by side. Below its leaf a tree has no samples."""
    n_arms = level.shape[1] - 1
    for tree in range(_TREES):
        node, scale = np.uint64(max(nodes[tree], 0)), 1.0 if nodes[tree] >= 0 else 0.0
        for row in range(n_arms + 1):
            level[0, row, tree] = scale * sums[tree, node, row, COUNT]
            level[1, row, tree] = scale * sums[tree, node, row, TOTAL]
        level[1, n_arms, tree] = scale * sums[tree, node, n_arms, SURPLUS]


@inlined
def _shrink(means: Array, counts: Array, totals: Array, weight: Any) -> None:
    for arm in range(len(means) - 1):
        for tree in range(means.shape[1]):
            prior = weight * means[arm, tree]
            means[arm, tree] = (totals[arm, tree] + prior) / (counts[arm, tree] + weight)


@inlined
def _mean(values: Array) -> float:
    total = 0.0
    for tree in range(_TREES):
        total += values[tree]
    return total / _TREES


@inlined
def mean_around(sums: Array, paths: Array, arm: int, size: float) -> tuple[float, float, float]:
    """The arm's pulls and surplus, and all pulls, in the trees' smallest nodes of that size."""
    pulls, surplus, every = 0.0, 0.0, 0.0
    for tree in range(_TREES):
        depth = 0
        while paths[depth + 1, tree] >= 0 and sums[tree, paths[depth + 1, tree], -1, COUNT] >= size:
            depth += 1
        node = sums[tree, paths[depth, tree]]
        pulls, surplus = pulls + node[arm, COUNT], surplus + node[arm, SURPLUS]
        every += node[-1, COUNT]
    return pulls / _TREES, surplus / _TREES, every / _TREES
