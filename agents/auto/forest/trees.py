"""The forest's arrays, and when and how finely each tree is grown again."""

import numpy as np

from agents.auto import tuning
from agents.auto.forest import growing
from agents.auto.forest.growing import COUNT, LEAF, MAX_DEPTH, NODE, TOTAL
from agents.samples.memory import Samples
from agents.storage.state import Field, State, Stateful, Table
from covbandit_common.checks import Array, require

# The columns of a sample's notes.
TREND, SURPLUS, LEFTOVER = range(3)


class Forest(Stateful):
    _stored = (
        Field("forest_sizes", "_sizes", least=1),
        Field("forest_grown_at", "_grown_at"),
        Field("forest_merits", "_merits"),
        Field("forest_due", "due"),
        Table("_used_nodes", "forest_nodes", "forest_sums"),
    )

    def __init__(self, n_arms: int, dim: int) -> None:
        self.nodes = np.array([[(LEAF, 0, 0, 0, 0)]] * tuning.TREES, NODE)
        self.sums = np.zeros((tuning.TREES, 1, n_arms + 1, 3))
        self._sizes = np.ones(tuning.TREES, np.int64)
        self._grown_at = np.zeros(tuning.TREES, np.int64)
        self._merits = np.zeros((2, dim + 1))
        self._most_nodes = tuning.FOREST_BYTES // self.sums.nbytes
        self.due = 2 * n_arms

    def regrow(self, samples: Samples, noise: float, rng: np.random.Generator) -> None:
        """Grow the oldest tree again. They take turns, so that no step waits for them all.

        `noise` is the best forecaster's squared error, as a share of a fair coin's.
        """
        count, dim = samples.xs.shape
        leaf_size = int(tuning.LEAF_SCALE * count**0.5 * noise**2)
        leaf_size = max(leaf_size, 2, 4 * count // self._most_nodes)
        room = min(4 * count // leaf_size + 3, 2 * count, self._most_nodes)
        self._make_room(room)
        tries = min(3 + dim // 2, tuning.MOST_TRIES)
        axes, slanted = self._favourites()
        recipe = growing.Recipe(leaf_size, tries, axes, slanted)

        tree, order = self._grown_at.argmin(), np.argsort(samples.arms.astype("i2"), kind="stable")
        by_arm = growing.Sorted(
            np.ascontiguousarray(samples.xs.astype(np.float32)[order].T),
            samples.arms[order].astype(np.int16),
            samples.rewards[order],
            samples.notes[order, SURPLUS],
            samples.notes[order, LEFTOVER],
        )
        self._merits *= 1 - 1 / tuning.TREES
        arrays = growing.Tree(self.nodes[tree, :room], self.sums[tree, :room], self._merits)
        self._sizes[tree], self._grown_at[tree] = growing.grow(by_arm, recipe, rng, arrays), count
        self.due = max(count + 1, int(count * tuning.GROWTH ** (1 / tuning.TREES)))

    def _favourites(self) -> tuple[Array, float]:
        """The cumulated probabilities of the axes, and that of a slanted cut, by past merit."""
        t_statistics = self._merits[0] / np.sqrt(self._merits[1] + 1e-12)
        favour = tuning.FAVOUR ** (t_statistics / 4).clip(-1, 1)  # in full at four errors
        odds = favour[-1] * tuning.SLANTED_CUTS / (1 - tuning.SLANTED_CUTS)
        return favour[:-1].cumsum() / favour[:-1].sum(), float(odds / (1 + odds))

    def _make_room(self, size: int) -> None:
        if size > (old := self.nodes.shape[1]):
            size = min(size + size // 2, self._most_nodes)
            nodes, sums = self.nodes, self.sums
            self.nodes = np.zeros((tuning.TREES, size), NODE)
            self.sums = np.zeros((tuning.TREES, size, *sums.shape[2:]))
            self.nodes[:, :old], self.sums[:, :old] = nodes, sums

    def __reduce__(self) -> tuple[type, tuple[int, int], State]:
        """A pickle holds the nodes in use, and not the room beside them."""
        return Forest, (self.sums.shape[2] - 1, self._merits.shape[1] - 1), self._state()

    def __setstate__(self, state: State) -> None:
        self._restore(state)

    @property
    def _used_nodes(self) -> tuple[Array, Array]:
        used = np.arange(self.nodes.shape[1]) < self._sizes[:, None]
        return self.nodes[used], self.sums[used]

    @_used_nodes.setter
    def _used_nodes(self, columns: tuple[Array, Array]) -> None:
        nodes, sums = columns
        fits = self._sizes.max() <= self._most_nodes and self._sizes.sum() == len(nodes)
        require(fits, "a tree has no such size")
        require(self._merits[1] >= 0, "a sum of squares is negative")
        counts, totals = sums[..., COUNT], sums[..., TOTAL]
        require((totals >= 0) & (totals <= counts), "a mean is not in [0, 1]")
        for tree in np.split(nodes, self._sizes.cumsum()[:-1]):
            _require_tree(tree, dim=self._merits.shape[1] - 1)
        self._make_room(self._sizes.max())
        used = np.arange(self.nodes.shape[1]) < self._sizes[:, None]
        self.nodes[used], self.sums[used] = nodes, sums


def _require_tree(nodes: Array, dim: int) -> None:
    (cuts,) = (nodes["axis"] != LEAF).nonzero()
    left = 2 * np.arange(len(cuts)) + 1  # breadth first, so children follow their parent
    require(len(nodes) == 2 * len(cuts) + 1, "a tree has loose nodes")
    require((nodes["left"][cuts] == left) & (left > cuts), "a cut has the wrong children")
    axes = np.concatenate([nodes["axis"][cuts], nodes["other"][cuts]])
    require((axes >= 0) & (axes < dim), "a cut has no such axis")
    node, depth = len(nodes) - 1, 0
    while node and depth < MAX_DEPTH:
        node, depth = cuts[(node - 1) // 2], depth + 1
    require(depth < MAX_DEPTH, "a tree is too deep")
