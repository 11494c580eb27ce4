"""The Python side that SE, BSE and ABSE share: the bulk path, and views of the state."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.core import bins, checks
from agents.core.binned import BinnedAgent, average
from agents.core.checks import Array
from agents.core.compiled import compiled_step
from agents.core.partition import Bin


class EliminationAgent(BinnedAgent):
    # Plays the given steps of a block until the table is full, and returns how many it played.
    _play: Callable[[bins.Bins, Array, Array, Array, Array, Array], int]

    @property
    def live_bins(self) -> tuple[Bin, ...]:
        """The bins of the current partition that a covariate has visited."""
        info = self._bins.info[: self._bins.used.item()]
        return tuple(self._view(b) for b in np.flatnonzero(info["burst"] == 0).tolist())

    def bin_at(self, x: Any) -> Bin:
        """The live bin that holds `x`, visited or not."""
        point = checks.covariate(x, self.dim)
        view = self._view(b := self._path(point)[-1])
        if not self._bins.info["burst"][b]:
            return view
        side = int(self._bins.levels["side"][view.depth + 1])
        low, high = _corners(np.minimum(np.floor(point * side), side - 1), side)
        no_rewards = np.zeros(self.n_arms, bins.ARM)
        return Bin(low, high, view.depth + 1, view.active_arms, 0, *_counts_and_means(no_rewards))

    def _view(self, b: int) -> Bin:
        info, arms = self._bins.info[b], self._bins.arms[b]
        cell = self._bins.cells[b] if info["depth"] else np.zeros(self.dim or 0)
        low, high = _corners(cell, self._bins.levels["side"][info["depth"]])
        active = tuple(np.flatnonzero(arms["active"]).tolist())
        depth, rounds = int(info["depth"]), int(info["rounds"])
        return Bin(low, high, depth, active, rounds, *_counts_and_means(arms))

    def _in_play(self, x: Array) -> Array:
        return self._bins.arms["active"][self._path(x)[-1]] == 1

    def _play_block(self, covariates: Array, rewards: Array) -> Array:
        """Alternate `act` and `update` over a block in compiled code, and return the arms.

        `rewards` has a column for each arm; only the pulled arm's entry is read.
        """
        points = checks.covariates(covariates, self.dim)
        by_arm = np.ascontiguousarray(rewards.T)
        pulled = np.empty(len(points), dtype=np.int64)
        steps = np.empty_like(pulled)
        steps = steps[: _play_settled(self._bins, points, by_arm, pulled, steps)]
        while len(steps):
            steps = steps[
                self._play(self._with_room(), points, self._every_arm, by_arm, pulled, steps) :
            ]
        return pulled


@compiled_step
def _play_settled(table: bins.Bins, xs: Array, rewards: Array, pulled: Array, others: Array) -> int:
    """Play the steps that fall in bins with one arm left; list the others and return how many.

    They are most steps of a long game and affect no decision, so they can go first, in a loop
    small enough to run from the processor's registers.
    """
    if not len(table.shortcuts):
        for step in range(len(xs)):
            others[step] = step
        return len(xs)
    count = np.uint32(0)
    for step in range(len(xs)):
        t = np.uint32(step)
        b = table.shortcuts[bins.shortcut_of(table, xs[t])]
        info = table.info[b]
        if info.n_active == 1:
            arm = pulled[t] = np.uint32(info.leader)
            # `bins.record`, less its repair of `issued`: needless here, and it slows the loop.
            record = table.arms[b, arm]
            record.issued += 1
            record.count += 1
            record.total += rewards[arm, t]
            info.rounds += 1
        else:
            others[count] = t
            count = np.uint32(count + 1)
    return int(count)


def _corners(cell: Array, side: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return tuple((cell / side).tolist()), tuple(((cell + 1) / side).tolist())


def _counts_and_means(arms: Array) -> tuple[tuple[int, ...], tuple[float, ...]]:
    return tuple(arms["count"].tolist()), tuple(average(arms).tolist())
