"""The bookkeeping of elimination rounds, and the shortcuts that change no pull."""

import math

import numpy as np

from agents.compiling.compiled import compiled, inlined
from agents.grid.bins import NEVER, Bins, cell_number
from covbandit_common.checks import Array

NO_ARM = -1


@inlined
def in_turn(arms: Array, available: Array) -> int:
    """The active arm issued least often, and the first of those.

    In alternating play that is each active arm in turn. It also spreads a batch over the arms.
    """
    chosen, fewest = NO_ARM, NEVER
    for i in range(len(available)):
        arm = arms[i]
        issued = arm.issued if (arm.active == 1) & available[i] else NEVER
        chosen = i if issued < fewest else chosen
        fewest = min(issued, fewest)
    return chosen


@inlined
def next_in_turn(bins: Bins, b: int, available: Array) -> int:
    chosen = in_turn(bins.arms[b], available)
    if chosen != NO_ARM:
        bins.arms[b, chosen].issued += 1
    return chosen


@inlined
def ends_round(bins: Bins, b: int, i: int) -> bool:
    """Count a reward of arm i. A round ends after as many as there are active arms."""
    info = bins.info[b]
    info.rewards_received += bins.arms[b, i].active
    if info.rewards_received < info.n_active:
        return False
    info.rewards_received = 0
    info.rounds += 1
    return True


@inlined
def drop(bins: Bins, b: int, i: int, leader: int) -> None:
    bins.arms[b, i].active = 0
    bins.info[b].n_active -= 1
    bins.info[b].leader = leader


@inlined
def are_too_close(arms: Array, gamma: float, horizon: float) -> bool:
    """Whether the test surely drops no arm. U(τ, T)² is at least 8/τ, and it falls with τ."""
    lowest, highest, tau = 1.0, 0.0, 0
    for i in range(len(arms)):
        if arms[i].active and arms[i].count:
            mean = arms[i].total / arms[i].count
            lowest, highest, tau = min(lowest, mean), max(highest, mean), max(tau, arms[i].count)
    spread, margin = (highest - lowest) ** 2 * tau, 7.99 * gamma**2
    return spread <= margin or spread <= margin * math.log(horizon / tau)


@compiled
def play_settled(bins: Bins, xs: Array, rewards: Array, pulled: Array) -> Array:
    """Play the steps that fall in bins with one arm left, and return the others.

    They are most steps of a long game and affect no decision, so they can go first, in a loop
    that touches only a few small arrays.
    """
    used = bins.used[0]
    winners, counts, totals = np.full(used, NO_ARM), np.zeros(used, np.int64), np.zeros(used)
    for b in range(used):
        if bins.info[b].n_active == 1:
            winners[b] = bins.info[b].leader
            totals[b] = bins.arms[b, winners[b]].total
    others = np.empty(len(xs), np.uint32)
    tally = (winners, counts, totals)
    left = _tally(bins.shortcuts, bins.levels[-1].side, xs, rewards, pulled, tally, others)
    for b in range(used):
        if counts[b]:
            arm = bins.arms[b, winners[b]]
            arm.total = totals[b]
            arm.count += counts[b]
            arm.issued += counts[b]
            bins.info[b].rounds += counts[b]
    return others[:left]


@inlined
def _tally(
    shortcuts: Array,
    side: int,
    xs: Array,
    rewards: Array,
    pulled: Array,
    tally: tuple[Array, Array, Array],
    others: Array,
) -> int:
    # Unsigned indices need no check for wrapping around. The bins are found in a pass of their
    # own, in the room of `others`, so that no step's search waits for the step before it.
    winners, counts, totals = tally
    for t in range(np.uint64(len(xs))):
        others[t] = shortcuts[cell_number(xs[t], side)]
    left = 0
    for t in range(np.uint64(len(xs))):
        b = others[t]
        arm = pulled[t] = winners[b]
        if arm == NO_ARM:
            others[np.uint64(left)] = t
            left += 1
        else:
            counts[b] += 1
            totals[b] += rewards[np.uint64(arm), t]
    return left
