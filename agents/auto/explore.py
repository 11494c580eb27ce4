"""Exploring. Optimism tries the arms that may be best, and one rule those untried nearby.

A candidate is an arm at a row of covariates: every arm at the one row, or, where arms have
features, the shared model at every row.

An arm that was offered N times in a region and pulled n times, which is less than 1 in K, gets
c = log(N / (K·(n + 1))) imagined pulls there. Each pays v, a standard deviation above the leader's
forecast. The arm is pulled if m + (s + c·(v − m)) / (n + c + 1) beats that forecast, where m is its
own forecast and s is how far its real pulls there beat theirs, less an allowance for chance.
"""

import math
from typing import NamedTuple

from agents.auto import tuning
from agents.auto.forest.growing import COUNT, TOTAL
from agents.auto.forest.reading import mean_around
from agents.auto.repeats import PULLS, SURPLUS, Repeats, hash_row
from agents.compiling.compiled import compiled_step, inlined
from covbandit_common.checks import Array


class Outlook(NamedTuple):
    """What the agent believes about the candidates, which are on the last axis."""

    forecasts: Array  # by forecaster
    moments: Array  # the pool's mean and second moment
    means: Array  # the blend's. This and the rest are written here.
    indices: Array
    deviations: Array
    optimistic: Array  # the highest optimistic mean in any region


class Situation(NamedTuple):
    rows: Array  # as `repeats.bits`
    paths: Array  # by row, each tree's nodes around it
    sums: Array  # the forest's
    weights: Array  # of the forecasters
    available: Array
    issued: Array  # by arm, decisions so far, with or without their rewards
    offsets: Array  # by arm, what the scale has clipped from its mean
    jitters: Array  # in deviations
    dispersion: float
    top: float  # the largest reward that is thought possible
    may_force: bool


@compiled_step
def choose(outlook: Outlook, now: Situation, table: Repeats) -> tuple[int, bool]:
    """The candidate to pull, and whether the pull is forced."""
    _add_optimism(outlook, now)
    leader = _highest(outlook.means, now.available)
    if now.may_force and _highest(outlook.indices, now.available) == leader:
        _add_optimistic_means(outlook, now, table, leader)
        challenger = _highest(outlook.optimistic, now.available)
        if outlook.optimistic[challenger] > outlook.optimistic[leader]:
            return challenger, True
    for candidate in range(len(outlook.means)):
        outlook.indices[candidate] += now.jitters[candidate] * outlook.deviations[candidate]
    return _highest(outlook.indices, now.available), False


@inlined
def _highest(values: Array, available: Array) -> int:
    best = -1
    for i in range(len(values)):
        if available[i] and (best < 0 or values[i] > values[best]):
            best = i
    return best


@inlined
def _add_optimism(outlook: Outlook, now: Situation) -> None:
    """The pool's share is z standard deviations, and the forest's falls with the pulls nearby."""
    weights, issued, moments, most_issued = now.weights, now.issued, outlook.moments, 0
    for count in issued:
        most_issued = max(most_issued, count)
    # Rewards of many sizes that are mostly far below the top: an arm may have missed its tail.
    typical = now.sums[0, 0, -1, TOTAL] / (now.sums[0, 0, -1, COUNT] + 1)
    tail = tuning.UNSEEN_TAIL * (1 - now.dispersion) * max(1 - 4 * typical, 0.0)
    for i in range(len(outlook.means)):
        row, arm = (0, i) if len(now.rows) == 1 else (i, 0)
        mean = now.offsets[arm]
        for forecaster in range(len(weights)):
            mean += weights[forecaster] * outlook.forecasts[forecaster, i]
        behind = math.log((most_issued + 1) / (issued[arm] + 1))
        pool = weights[0] * math.sqrt(max(moments[1, i] - moments[0, i] ** 2, 1e-12))
        pool_z = math.sqrt(1 + tuning.CATCHING_UP * behind**2)
        noise = now.dispersion * max(mean * (1 - mean), 0.0) + tuning.LEAST_DISPERSION / 4
        pulls, _, _ = mean_around(now.sums, now.paths[row], arm, 0.0)
        forest = (1 - weights[0]) * tuning.FOREST_OPTIMISM * math.sqrt(noise / (pulls + 0.5))
        outlook.means[i], outlook.deviations[i] = mean, pool + forest
        outlook.indices[i] = mean + pool_z * pool + forest + tail * behind / (issued[arm] + 1)


@inlined
def _add_optimistic_means(outlook: Outlook, now: Situation, table: Repeats, leader: int) -> None:
    """Judge each candidate in every region around it, and keep its highest optimistic mean.

    The regions are the whole space, a part of it that the trees draw, and each repeated value.
    """
    means, optimistic, count = outlook.means, outlook.optimistic, len(outlook.means)
    whole, to_beat, is_one_row = now.sums[0, 0], max(means[leader], 0.0), len(now.rows) == 1
    seen = whole[-1, COUNT]
    for i in range(count):
        optimistic[i] = to_beat
    if to_beat > now.top - tuning.HEADROOM:
        return
    for arm in range(count if is_one_row and seen >= tuning.SMALLEST_REGION else 0):
        for size in (seen, max(tuning.REGION * count * seen ** (1 / 3), tuning.SMALLEST_REGION)):
            pulls, surplus, offers = mean_around(now.sums, now.paths[0], arm, size)
            pseudo = _pseudo_count(pulls, offers / count)
            if whole[arm, TOTAL] < 0.5 and size == seen and count <= tuning.MAX_CLASSES:
                pseudo += count  # one of K classes takes some K pulls to pay once
            optimistic[arm] = max(
                optimistic[arm], _optimistic_mean(means[arm], to_beat, now, pulls, surplus, pseudo)
            )
    for row in range(len(now.rows)):
        slots = table.row_keys[: _find_slots(now, table, row, leader)]
        # An arm's pull serves all of the row's values at once, so they divide its share.
        sharers = count * len(slots) if is_one_row else count
        for slot in slots:
            for arm in range(count if is_one_row else 1):
                pulls, surplus = table.sums[slot, arm, PULLS], table.sums[slot, arm, SURPLUS]
                pseudo = _pseudo_count(pulls, table.offers[slot] / sharers)
                value = _optimistic_mean(means[row + arm], to_beat, now, pulls, surplus, pseudo)
                optimistic[row + arm] = max(optimistic[row + arm], value)
    optimistic[leader] = to_beat


@inlined
def _find_slots(now: Situation, table: Repeats, row: int, leader: int) -> int:
    """Write the slots of the row's repeated values to `row_keys`, and return how many they are.

    A value sets nothing apart if most samples have it, or if the leader's row has it too.
    """
    rows, keys, found = now.rows, table.row_keys, 0
    hash_row(rows[row], keys)
    for axis in range(len(keys)):
        slot = keys[axis] % len(table.keys)
        if len(rows) == 1:
            is_usual = table.offers[slot] > now.sums[0, 0, -1, COUNT] / 2
        else:
            is_usual = axis < rows.shape[1] and rows[row, axis] == rows[leader, axis]
        is_repeated = table.offers[slot] >= tuning.REPEATED * len(now.available)
        if table.keys[slot] == keys[axis] and is_repeated and not is_usual:
            keys[found], found = slot, found + 1
    return found


@inlined
def _pseudo_count(pulls: float, even_share: float) -> float:
    """It grows as an arm's pulls in a region fall below its share."""
    return math.log(max(even_share / (pulls + 1), 1.0))


@inlined
def _optimistic_mean(
    mean: float, to_beat: float, now: Situation, pulls: float, surplus: float, pseudo: float
) -> float:
    """A mean, corrected by what the arm paid beyond its forecasts in a region, and by optimism.

    However sure the forecasters are, they cannot know a region in which an arm was never tried.
    So it is credited there with a pseudo-count of good pulls, and its forecast counts as one more.
    A real pull that disappoints ends the matter, and one that pays is followed up.
    """
    deviation = math.sqrt(to_beat * max(1 - to_beat, tuning.HEADROOM))
    bonus = pseudo * (min(to_beat + deviation, now.top) - mean)
    by_chance = (
        tuning.CHANCE_SURPLUS * deviation * math.sqrt(max(pulls - tuning.TRUSTED_PULLS, 0.0))
    )
    return mean + (surplus - by_chance + bonus) / (pulls + pseudo + 1)
