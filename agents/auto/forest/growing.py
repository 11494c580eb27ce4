"""Growing one tree. Nodes are cut even without evidence, which reaches means that cancel."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.auto import tuning
from agents.compiling.compiled import compiled_step, inlined, record_type, vectorised
from covbandit_common.checks import Array

# A sample goes right if x[axis] + slant·x[other] > cut. The children are `left` and `left + 1`.
NODE = record_type(axis="i2", other="i2", slant="f4", cut="f4", left="i4")
LEAF = -1
# A node's sums have a row for each arm, and a last row for all arms together.
COUNT, TOTAL, SURPLUS = range(3)
MAX_DEPTH = 64


class Sorted(NamedTuple):
    """The samples in order of arm. Cuts keep that order, so a node holds one run of each arm."""

    columns: Array  # (dim, sample)
    arms: Array
    rewards: Array
    surpluses: Array  # the reward less the blend's forecast
    leftovers: Array  # the reward less what is the arm's own: it shows the trend


class Recipe(NamedTuple):
    leaf_size: int
    tries: int
    axes: Array  # cumulative chances
    slanted: float  # the chance of a slanted cut


class Tree(NamedTuple):
    nodes: Array
    sums: Array
    merits: Array  # of the axes; all trees add to them


class _Scan(NamedTuple):
    """The samples of one node that its cuts are judged by, and their runs of one arm each."""

    rows: Array
    rewards: Array
    starts: Array
    sums: Array  # by run: count and total; and the same for those left of the cut
    tried: Array  # by cut: its axis and gain


def grow(samples: Sorted, recipe: Recipe, rng: np.random.Generator, tree: Tree) -> int:
    """Fill the tree breadth first, and return how many nodes are used."""
    count, n_arms, room = len(samples.arms), tree.sums.shape[1] - 1, tuning.ENOUGH_SAMPLES
    scan = _Scan(
        rows=np.empty(room, np.uint32),
        rewards=np.empty(room, np.float32),
        starts=np.empty(n_arms + 1, np.int64),
        sums=np.empty((4, n_arms)),
        tried=np.empty((recipe.tries, 2)),
    )
    spans = np.zeros((len(tree.nodes), 3), np.int64)  # by node: start and stop in the order; depth
    spans[0, 1] = count
    return _grow(
        samples, recipe, rng, tree, scan, np.tile(np.arange(count, dtype=np.uint32), (2, 1)), spans
    )


@compiled_step
def _grow(
    samples: Sorted,
    recipe: Recipe,
    rng: np.random.Generator,
    tree: Tree,
    scan: _Scan,
    orders: Array,
    spans: Array,
) -> int:
    (nodes, sums, merits), order, spare = tree, orders[0], orders[1]
    node, used = 0, 1
    while node < used:
        start, stop, depth = spans[node, 0], spans[node, 1], spans[node, 2]
        rows, cut = order[start:stop], nodes[node]
        cut.axis = LEAF
        if len(rows) > recipe.leaf_size and used + 2 <= len(nodes) and depth < MAX_DEPTH - 1:
            _choose_cut(samples, rows, recipe, rng, scan, cut, merits)
        if cut.axis == LEAF:
            _sum_leaf(samples, rows, sums[node])
        else:
            middle = start + _part(samples.columns, rows, cut, spare)
            spans[used, 0], spans[used, 1], spans[used, 2] = start, middle, depth + 1
            spans[used + 1, 0], spans[used + 1, 1], spans[used + 1, 2] = middle, stop, depth + 1
            cut.left = used
            used += 2
        node += 1
    for node in range(used - 1, -1, -1):
        if nodes[node].axis != LEAF:
            left = nodes[node].left
            for row in range(sums.shape[1]):
                for column in range(3):
                    sums[node, row, column] = sums[left, row, column] + sums[left + 1, row, column]
    return used


@inlined
def _sum_leaf(samples: Sorted, rows: Array, sums: Array) -> None:
    for arm in range(len(sums)):
        sums[arm, COUNT] = sums[arm, TOTAL] = sums[arm, SURPLUS] = 0
    for row in rows:
        arm, reward = samples.arms[row], samples.rewards[row]
        record(sums, arm, reward, samples.surpluses[row], samples.leftovers[row])


@inlined
def record(sums: Array, arm: int, reward: float, surplus: float, leftover: float) -> None:
    for row, excess in ((np.int64(arm), surplus), (len(sums) - 1, leftover)):
        sums[row, COUNT] += 1
        sums[row, TOTAL] += reward
        sums[row, SURPLUS] += excess


@inlined
def _part(columns: Array, rows: Array, cut: Any, spare: Array) -> int:
    """Move the left rows to the front, each side in its old order, and return how many they are."""
    first, second, left, right = columns[cut.axis], columns[cut.other], np.uint64(0), np.uint64(0)
    for row in rows:
        goes_right = first[row] + cut.slant * second[row] > cut.cut
        rows[left] = spare[right] = row
        left += np.uint64(not goes_right)
        right += np.uint64(goes_right)
    for i in range(right):
        rows[left + np.uint64(i)] = spare[i]
    return np.int64(left)  # type: ignore[return-value]


@inlined
def _choose_cut(
    samples: Sorted,
    rows: Array,
    recipe: Recipe,
    rng: np.random.Generator,
    scan: _Scan,
    best: Any,
    merits: Array,
) -> None:
    """Write the best of a few random cuts to `best`. Each falls between two of the samples."""
    runs = _fill(scan, samples, rows)
    if runs == 1 and scan.sums[TOTAL, 0] in (0.0, scan.sums[COUNT, 0]):
        return  # one arm that always or never paid: no cut could teach anything
    dim, tries, highest = len(samples.columns), 0, -1.0
    for _ in range(4 * recipe.tries):  # in a sparse column, the two are often equal
        axis = other = _draw_axis(recipe, rng)
        slant, draw = np.float32(0), rng.random()
        if draw < recipe.slanted:
            other = _draw_axis(recipe, rng)
            slant = np.float32(0 if other == axis else 1 if draw < recipe.slanted / 2 else -1)
        first, second = samples.columns[axis], samples.columns[other]
        one, another = rows[int(rng.random() * len(rows))], rows[int(rng.random() * len(rows))]
        low, high = first[one] + slant * second[one], first[another] + slant * second[another]
        cut = np.float32(low + (high - low) * (0.25 + 0.5 * rng.random()))
        if low == high or not _sum_left(scan, runs, first, second, slant, cut):
            continue
        gain = _gain(scan.sums, runs)
        if gain > highest:
            highest, best.axis, best.other, best.slant, best.cut = gain, axis, other, slant, cut
        scan.tried[tries, 0], scan.tried[tries, 1] = dim if slant else axis, math.sqrt(gain)
        tries += 1
        if tries == recipe.tries:
            break
    _credit(merits, scan.tried[:tries])


@inlined
def _draw_axis(recipe: Recipe, rng: np.random.Generator) -> Any:
    """By bisection, as `np.searchsorted` is slow to compile."""
    low, high, draw = 0, len(recipe.axes) - 1, rng.random()
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if recipe.axes[middle] < draw else (low, middle)
    return low


@inlined
def _credit(merits: Array, tried: Array) -> None:
    """For each axis, and last for slanted cuts: sum how far its gains pass their node's mean."""
    mean = 0.0
    for i in range(len(tried)):
        mean += tried[i, 1] / len(tried)
    for i in range(len(tried)):
        merits[0, int(tried[i, 0])] += tried[i, 1] - mean
        merits[1, int(tried[i, 0])] += (tried[i, 1] - mean) ** 2


@inlined
def _fill(scan: _Scan, samples: Sorted, rows: Array) -> int:
    """Take evenly spaced rows, and return the number of their runs."""
    runs, arm, taken = 0, -1, 0
    for i in range(0, len(rows), 1 + (len(rows) - 1) // len(scan.rows)):
        row = scan.rows[taken] = rows[i]
        if samples.arms[row] != arm:
            arm, scan.starts[runs] = samples.arms[row], taken
            scan.sums[COUNT, runs] = scan.sums[TOTAL, runs] = 0
            runs += 1
        scan.rewards[taken] = samples.rewards[row]
        scan.sums[COUNT, runs - 1] += 1
        scan.sums[TOTAL, runs - 1] += samples.rewards[row]
        taken += 1
    scan.starts[runs] = taken
    return runs


@vectorised
def _sum_left(scan: _Scan, runs: int, first: Array, second: Array, slant: Any, cut: Any) -> bool:
    """Return whether both sides of the cut have samples."""
    all_left = 0.0
    for run in range(runs):
        count, total = np.float32(0), np.float32(0)
        for i in range(np.uint64(scan.starts[run]), np.uint64(scan.starts[run + 1])):
            row = scan.rows[i]
            is_left: Any = np.float32(first[row] + slant * second[row] <= cut)
            count += is_left
            total += is_left * scan.rewards[i]
        scan.sums[2, run], scan.sums[3, run] = count, total
        all_left += scan.sums[2, run]
    return 0 < all_left < scan.starts[runs]


@inlined
def _gain(sums: Array, runs: int) -> float:
    """The squared error that the cut takes from the arms' means."""
    gain = 0.0
    for run in range(runs):
        count, total, left, left_total = sums[0, run], sums[1, run], sums[2, run], sums[3, run]
        if 0 < left < count:
            gain += (left_total * count - total * left) ** 2 / (count * left * (count - left))
    return gain
