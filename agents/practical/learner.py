"""What `abse-practical` does with the samples: it eliminates arms in the bins of a tree."""

import math

import numpy as np

from agents.base.policy import Policy
from agents.compiling.compiled import compiled, inlined
from agents.practical import splits, tree
from agents.practical.tree import LEAF, Tree
from agents.samples.history import History
from agents.storage.state import Table
from covbandit_common.checks import Array, require

# The partition is grown again whenever the samples have grown by 6%.
_REGROWTHS = frozenset(round(80 * 1.06**k) - 64 for k in range(200))
_PARENT_SAMPLES = 4.0  # how many rewards a parent's mean counts for in its child
_MOST_POOLING = 3.0  # where the two agree, it counts for up to this many times the child's rewards
_POOLED_FROM = 20  # fewer rewards of an arm cannot show whether they agree
_LEAST_Z_SQUARED, _LENIENCE = 0.2, 0.14  # z² of the test, and its growth as an arm falls behind
_FLOOR = 0.5  # times √t: an arm with fewer rewards is active everywhere; less when arms are many


class Learner(Policy):
    _stored = (Table("tree", "nodes", "arms"),)

    def __init__(self, history: History) -> None:
        self._history, self._every_arm = history, np.ones(history.n_arms, np.bool_)
        self._offsets = history.scaler.reward_scale.offsets
        self.tree = tree.seedling(history.n_arms)

    def scaled(self, x: Array) -> Array:
        return self._history.scaler.covariate_scale.inward(x[None])[0]

    def tested(self, x: Array) -> tuple[int, Array, Array]:
        """The bin of a scaled x, its arms' means, and flags for those that are active."""
        return _test(self.tree, x, self._every_arm, self._offsets)

    def _choose(self, x: Array, available: Array) -> int:
        leaf, arm = _in_turn(self.tree, self.scaled(x), available, self._offsets)
        self.tree.arms["issued"][leaf, arm] += 1
        return arm

    def _probabilities(self, x: Array, available: Array) -> Array:
        _, arm = _in_turn(self.tree, self.scaled(x), available, self._offsets)
        return (np.arange(len(available)) == arm).astype(np.float64)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        x, memory = self.scaled(x), self._history.scaled
        tree.record_on_path(self.tree, x, arm, reward)
        if not memory.is_full:
            memory.add(x, arm, reward)
            # A tree of format version 1 may know far more rewards than the memory kept.
            if memory.size in _REGROWTHS and 2 * memory.size > self.tree.arms["count"][0].sum():
                self.tree = splits.grow(memory.samples, self._history.n_arms)

    def _withdraw(self, x: Array, arm: int) -> None:
        self.tree.arms["issued"][self.tested(self.scaled(x))[0], arm] -= 1

    def _estimate(self, x: Array) -> Array:
        return self.tested(self.scaled(x))[1]

    def _on_restored(self) -> None:
        self.tree = tree.checked(Tree(*self.tree), self._history.dim)
        rewards = self.tree.arms["count"][0].sum()
        require(self._history.scaled.size <= rewards, "samples are missing")


@compiled
def _in_turn(partition: Tree, x: Array, available: Array, offsets: Array) -> tuple[int, int]:
    """Exploration: x's bin, and its active arm issued least often, as in SE."""
    leaf, _, active = _test(partition, x, available, offsets)
    arms, chosen = partition.arms[leaf], -1
    for i in range(len(active)):
        if active[i] and (chosen < 0 or arms[i].issued < arms[chosen].issued):
            chosen = i
    return leaf, chosen


@compiled
def _test(partition: Tree, x: Array, available: Array, offsets: Array) -> tuple[int, Array, Array]:
    """Elimination: x's bin, its arms' means without their offsets, and which available arms stay.

    The test is made afresh at each visit, and widens as the leader's pulls outgrow an arm's.
    That is the way back for an arm that was dropped wrongly; and after t rewards in all, an arm
    with fewer than sqrt(t)/2 is active everywhere.
    """
    leaf, means, sizes = _shrunk_means(partition, x)
    leader, variation, possible = -1, 0.25, 0.25
    for i in range(len(means)):
        if available[i] and (leader < 0 or means[i] + offsets[i] > means[leader] + offsets[leader]):
            leader = i
        arm = partition.arms[leaf, i]
        explained = arm.total**2 / max(arm.count, 1)
        variation, possible = variation + arm.squares - explained, possible + arm.total - explained
    dispersion = variation / possible  # 1 for rewards of 0 or 1, less for steadier ones

    active, root = available.copy(), partition.arms[0]
    least_pulls = _FLOOR * min(1, 5 / len(root)) * math.sqrt(root["count"].sum()) - 1
    for i in range(len(means)):
        middle = (means[i] + means[leader]) / 2
        variance = dispersion * middle * (1 - middle) * (1 / sizes[i] + 1 / sizes[leader])
        z_squared = _LEAST_Z_SQUARED + _LENIENCE * math.log(max(sizes[leader] / sizes[i], 1)) ** 2
        gap = means[leader] + offsets[leader] - means[i] - offsets[i]
        active[i] &= i == leader or gap**2 <= z_squared * variance or root[i].count < least_pulls
    return leaf, means, active


@compiled
def _shrunk_means(partition: Tree, x: Array) -> tuple[int, Array, Array]:
    """x's bin, each arm's mean drawn towards its ancestors', and the samples that it is worth."""
    root = partition.arms[0]
    typical = 0.0
    for arm in root:
        typical += (arm.total + 0.5) / (arm.count + 1) / len(root)
    means, sizes = np.full(len(root), typical), np.zeros(len(root))
    node = 0
    while True:
        pooling = _pooling(partition.arms[node], means)
        for i in range(len(root)):
            arm = partition.arms[node, i]
            # The parent knows more only through the samples that fell outside this child.
            outside = sizes[i] - arm.count + 0.5
            pooled = pooling * arm.count if arm.count >= _POOLED_FROM else 0.0
            weight = min(max(_PARENT_SAMPLES, pooled), outside) if node else 2.0
            sizes[i] = arm.count + weight
            means[i] = (arm.total + weight * means[i]) / sizes[i]
        if partition.nodes[node].axis == LEAF:
            return node, means, sizes
        node = tree.child(partition, node, x)


@inlined
def _pooling(arms: Array, parents: Array) -> float:
    """James and Stein's weight for the parent, so that cuts without evidence add little noise."""
    apart, noise = 0.0, 1e-9
    for i in range(len(arms)):
        arm = arms[i]
        if arm.count >= _POOLED_FROM:
            mean = arm.total / arm.count
            apart += arm.count * (mean - parents[i]) ** 2
            noise += arm.squares / arm.count - mean**2
    return noise / max(apart - noise, noise / _MOST_POOLING)
