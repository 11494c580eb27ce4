"""A partition of the cube by one-axis cuts, in which every node knows each arm's rewards."""

from typing import NamedTuple

import numpy as np

from agents.compiling.compiled import compiled_step, inlined, record_type
from covbandit_common.checks import Array, require

# A leaf has no axis. The children of a cut are the nodes `left` and `left + 1`.
NODE = record_type(axis="i8", cut="f8", left="i8", parent="i8")
# `issued` counts decisions, with or without their rewards.
ARM = record_type(count="f8", total="f8", squares="f8", issued="f8")
LEAF = -1


class Tree(NamedTuple):
    nodes: Array  # NODE by node; node 0 is the whole cube
    arms: Array  # ARM by node and arm


def seedling(n_arms: int) -> Tree:
    return Tree(np.array([(LEAF, 0, 0, -1)], NODE), np.zeros((1, n_arms), ARM))


@inlined
def child(tree: Tree, node: int, x: Array) -> int:
    cut = tree.nodes[node]
    return cut.left + (x[cut.axis] >= cut.cut)


@inlined
def leaf_of(tree: Tree, x: Array) -> int:
    node = 0
    while tree.nodes[node].axis != LEAF:
        node = child(tree, node, x)
    return node


@inlined
def record(arms: Array, node: int, arm: int, reward: float) -> None:
    entry = arms[node, arm]
    entry.count += 1
    entry.total += reward
    entry.squares += reward**2
    entry.issued = max(entry.issued, entry.count)


@compiled_step
def record_on_path(tree: Tree, x: Array, arm: int, reward: float) -> None:
    node = leaf_of(tree, x)
    while node >= 0:
        record(tree.arms, node, arm, reward)
        node = tree.nodes[node].parent


def box(tree: Tree, node: int, dim: int) -> tuple[Array, Array, int]:
    """The node's lower and upper corners, and its depth."""
    low, high, depth = np.zeros(dim), np.ones(dim), 0
    while node > 0:
        axis, cut, left, _ = tree.nodes[parent := tree.nodes["parent"][node]].item()
        if node == left:
            high[axis] = min(high[axis], cut)
        else:
            low[axis] = max(low[axis], cut)
        node, depth = parent, depth + 1
    return low, high, depth


def checked(tree: Tree, dim: int) -> Tree:
    """Refuse a stored tree that no play could have grown."""
    nodes, arms = tree
    (cuts,) = (nodes["axis"] != LEAF).nonzero()
    require(len(nodes) == 2 * len(cuts) + 1, "the tree has loose nodes")
    require((nodes["axis"] >= LEAF) & (nodes["axis"] < dim), "a cut has no such axis")
    require((nodes["cut"] >= 0) & (nodes["cut"] <= 1), "a cut lies outside the cube")
    left = 2 * np.arange(len(cuts)) + 1  # breadth first, so children follow their parent
    require((nodes["left"][cuts] == left) & (left > cuts), "a cut has the wrong children")
    require(nodes["parent"] == [-1, *np.repeat(cuts, 2)], "a node has the wrong parent")
    require((arms["total"] >= 0) & (arms["total"] <= arms["count"]), "a mean is not in [0, 1]")
    require((arms["squares"] >= 0) & (arms["count"] <= arms["issued"]), "pulls are miscounted")
    require(
        arms["count"][cuts] == arms["count"][left] + arms["count"][left + 1], "samples are lost"
    )
    return tree
