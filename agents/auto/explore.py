"""Exploring. Optimism tries the arms that may be best; scouting, those written off untried."""

import math

import numpy as np

from agents.auto import tuning
from agents.auto.forest.growing import COUNT, SURPLUS, TOTAL
from agents.auto.forest.reading import CLASSES, mean_around
from agents.base.checks import Array
from agents.base.compiled import compiled, inlined


@compiled
def choose(
    forecasts: Array,
    weights: Array,
    moments: Array,
    sums: Array,
    paths: Array,
    issued: Array,
    dispersion: float,
    may_scout: bool,
    jitters: Array,
    available: Array,
    indices: Array,
) -> tuple[int, bool]:
    """The arm to pull, and whether it scouts. Each index and its deviation go to `indices`."""
    means, near = np.zeros(len(issued)), np.empty((2, len(issued), 3))
    for i in range(len(weights)):
        for arm in range(len(means)):
            means[arm] += weights[i] * forecasts[i, arm]
    variances = np.maximum(moments[1] - moments[0] ** 2, 1e-12)
    leader = _highest(means, available)
    mean_around(sums, paths, 0.0, near[0])
    _add_optimism(means, weights, variances, near[0], issued, dispersion, leader, indices)
    if may_scout and _highest(indices[0], available) == leader:
        scouted = _scout(means, sums, paths, issued, available, leader, near)
        if scouted >= 0:
            return scouted, True
    return _highest(indices[0] + jitters * indices[1], available), False


@inlined
def _highest(values: Array, available: Array) -> int:
    best = -1
    for arm in range(len(values)):
        if available[arm] and (best < 0 or values[arm] > values[best]):
            best = arm
    return best


@inlined
def _add_optimism(
    means: Array,
    weights: Array,
    variances: Array,
    leaves: Array,
    issued: Array,
    dispersion: float,
    leader: int,
    indices: Array,
) -> None:
    """The pool's share is z standard deviations, and the forest's falls with the pulls nearby."""
    forest_z, most_issued = 0.0, 0
    for i in range(1, len(weights)):
        # Of two classes, either pull teaches the same.
        class_z = tuning.CLASS_OPTIMISM * (1 - 2 / len(means))
        forest_z += weights[i] * (tuning.LEAF_OPTIMISM if i <= CLASSES else class_z)
    for count in issued:
        most_issued = max(most_issued, count)
    for arm in range(len(means)):
        here = math.log(max(variances[arm] / variances[leader], 1.0))
        overall = math.log((most_issued + 1) / (issued[arm] + 1))
        neglect = tuning.NEGLECT_HERE * here + tuning.NEGLECT_OVERALL * overall**2
        pool = weights[0] * math.sqrt(variances[arm])
        mean = min(max(means[arm], 0.0), 1.0)
        noise = dispersion * mean * (1 - mean) + tuning.LEAST_VARIANCE
        forest = forest_z * math.sqrt(noise / (leaves[arm, COUNT] + tuning.EMPTY_LEAF))
        indices[0, arm] = means[arm] + math.sqrt(tuning.OPTIMISM + neglect) * pool + forest
        indices[1, arm] = pool + forest


@inlined
def _scout(
    means: Array,
    sums: Array,
    paths: Array,
    issued: Array,
    available: Array,
    leader: int,
    near: Array,
) -> int:
    """The arm that would beat the leader here if its next pull in this region were lucky.

    However sure the forecasters are, they cannot know a region in which an arm was never tried.
    So each arm is credited there with one imagined lucky pull, and with what it really paid
    beyond its forecasts. A pull that disappoints ends the matter, and one that pays is followed up.
    """
    n_arms, heard, to_beat = len(means), sums[0, 0, -1, COUNT], max(means[leader], 0.0)
    if to_beat > 1 - tuning.HEADROOM or heard < tuning.SMALLEST_REGION:
        return -1
    unpaid = _never_paid(sums[0, 0], issued, available, to_beat)
    if unpaid >= 0:
        return unpaid
    fine = max(tuning.RARE_REGION * (n_arms - 1) * heard**tuning.RARE_POWER, tuning.SMALLEST_REGION)
    mean_around(sums, paths, fine, near[0])
    mean_around(sums, paths, max(fine, tuning.COMMON_REGION * n_arms), near[1])
    deviation = math.sqrt(to_beat * (1 - to_beat))
    lucky, chosen = min(to_beat + deviation, 1.0), -1
    for arm in range(n_arms):
        region = near[0 if issued[arm] < tuning.RARE_SHARE * heard / n_arms else 1]
        # Over the whole cube, the imagined pulls grow with the arm's neglect.
        overall = tuning.DOUBT * math.log(max(heard / (issued[arm] + 1), 1.0))
        for record, imagined in ((region[arm], 1.0), (sums[0, 0, arm], overall)):
            count, luck = record[COUNT], imagined * (lucky - means[arm])
            by_chance = (
                tuning.CHANCE_SURPLUS * deviation * math.sqrt(max(count - tuning.TRUSTED_PULLS, 0))
            )
            hope = means[arm] + (record[SURPLUS] - by_chance + luck) / (count + imagined)
            if available[arm] and arm != leader and hope > to_beat:
                chosen, to_beat = arm, hope
    return chosen


@inlined
def _never_paid(sums: Array, issued: Array, available: Array, to_beat: float) -> int:
    """The least pulled arm that has yet to pay, if it is cheap to try here.

    An arm that is right on one K-th of the cube, as a class is, takes some K pulls to pay once.
    """
    n_arms, chosen = len(issued), -1
    for arm in range(n_arms if n_arms <= tuning.MAX_CLASSES else 0):
        is_cheap = issued[arm] * max(to_beat, tuning.HEADROOM) < tuning.PATIENCE * n_arms
        if available[arm] and sums[arm, TOTAL] < 0.5 and is_cheap:
            chosen = arm if chosen < 0 or issued[arm] < issued[chosen] else chosen
    return chosen
