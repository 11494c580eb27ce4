"""Learning the scales of covariates and rewards, which map the user's units to [0, 1].

One rule serves both. A scale's ends leave out the outliers, and leave room for a steady trend. It
is checked when the samples have doubled, or sooner if values stray far beyond it. It stays for as
long as it fits the samples, because a new one means learning them again.
"""

import numpy as np

from agents.compiling.compiled import compiled, compiled_step
from agents.scaling.scaler import Scaler, standardised
from agents.storage.state import Field, Part, Stateful
from covbandit_common.checks import Array, require

_LEVELS = np.linspace(0, 1, 33)  # a covariate's scale is linear between so many knots
_ENOUGH_ROWS = 2000  # to place the knots by
_TAIL = 0.01  # the share of values at each end that a scale may clip
_SKEWED = 0.17  # of the range: quartiles closer than a normal law's call for ranks
_SLACK = 0.3  # of the range: a value so far beyond an end is a stray
_GAP = 0.2  # of the range: an empty stretch so wide parts two clusters
_FEW = 16  # so many values show neither a cluster nor a trend
_LEAST_SPREAD = 0.6  # of what the best scale gives a covariate; with less, a scale is replaced
_UNIT_SPREAD = 0.45  # the same for [0, 1] itself, of which the tied ranks of a flag fill half
_CLEARLY = 4.0  # in variances of a reward: a better fit by so much is no chance
_MIN_OUTLIERS_TO_RESCALE = 8  # so many far rewards widen the scale, however rare they are
_SOONEST_CHECK = 1.02  # times the samples at the last: this bounds the cost of stray rewards


class AdaptiveScaler(Scaler, Stateful):
    """Admits any finite value as it is, because a scale may change before a reward comes.

    The agent keeps its samples in the user's units, and applies the two scales when it uses them.
    """

    _stored = (
        Part("covariate_scale"),
        Part("reward_scale"),
        Field("scale_checks", "_checked", "_check_due"),
        Field("scale_strays", "_strays", least=0),
    )

    def __init__(self, dim: int, n_arms: int) -> None:
        super().__init__(dim)
        self.covariate_scale, self.reward_scale = CovariateScale(dim), RewardScale(n_arms)
        self._checked, self._check_due = 0, 1
        self._strays = np.zeros(dim, np.int64)  # by covariate, since the last check

    def is_refit_due(self, x: Array, reward: float, n_samples: int) -> bool:
        """A single stray reward may be what decides the game. Stray covariates must be several."""
        scale, strays = self.reward_scale, _add_strays(self.covariate_scale.knots, x, self._strays)
        slack = _SLACK * (scale.high - scale.low)
        has_moved = strays > 3 * _TAIL * n_samples + _FEW
        if has_moved or not scale.low - slack <= reward <= scale.high + slack:
            soon = int(_SOONEST_CHECK * self._checked) if scale.low < scale.high else 0
            self._check_due = min(self._check_due, soon)
        return n_samples >= self._check_due

    def refit(self, xs: Array, arms: Array, rewards: Array) -> bool:
        """Check the scales against the samples, and return whether either has changed."""
        self._checked, self._check_due = len(arms), 2 * len(arms)
        self._strays[:] = 0
        changed = self.reward_scale.refit(rewards)
        return self.covariate_scale.refit(xs, arms, self.reward_scale.inward(rewards)) or changed


@compiled_step
def _add_strays(knots: Array, x: Array, strays: Array) -> int:
    """Return the most that any covariate has."""
    most = 0
    for axis in range(len(x)):
        low, high = knots[axis, 0], knots[axis, -1]
        if not low - _SLACK * (high - low) <= x[axis] <= high + _SLACK * (high - low):
            strays[axis] += 1
        if strays[axis] > most:
            most = strays[axis]
    return most


def _ends(values: Array, rarest: int, reach: float) -> tuple[Array, Array]:
    """The ends of each column. One that has moved outward steadily gets room to go on.

    The room lasts until the values have doubled, so a trend costs no more than the usual checks.
    """
    count = len(values)
    low, high = _whiskers(values, rarest, reach)
    if count <= _FEW:
        return low, high
    earlier = (_whiskers(values[: count * n // 4], max(2, rarest * n // 4), reach) for n in (2, 3))
    lows, highs = np.diff([*earlier, (low, high)], axis=0).swapaxes(0, 1)
    return low + 4 * np.minimum(lows.max(axis=0), 0), high + 4 * np.maximum(highs.min(axis=0), 0)


def _whiskers(values: Array, rarest: int, reach: float) -> tuple[Array, Array]:
    """The extremes, less any beyond all but the `rarest` by more than `reach` times their range."""
    ordered, rarest = np.sort(values, axis=0), min(rarest, len(values))
    low, high = ordered[rarest - 1], ordered[-rarest]
    margin = np.where(low < high, reach * (high - low), np.inf)
    is_in = (low - margin <= values) & (values <= high + margin)
    return values.min(0, where=is_in, initial=np.inf), values.max(0, where=is_in, initial=-np.inf)


class CovariateScale(Stateful):
    """Each covariate is stretched linearly, or replaced by its rank if it is skewed."""

    _stored = (Field("scale_knots", "knots"),)

    def __init__(self, dim: int) -> None:
        self.knots = np.tile(_LEVELS, (dim, 1))

    def inward(self, xs: Array) -> Array:
        return _scaled(self.knots, xs)

    def outward(self, scaled: Array) -> Array:
        pairs = zip(scaled, self.knots, strict=True)
        return np.array([np.interp(value, _LEVELS, knots) for value, knots in pairs])

    def refit(self, xs: Array, arms: Array, rewards: Array) -> bool:
        """Return whether the scale changed. Data that fill [0, 1] are left as they are."""
        rows = slice(None, None, 1 + len(arms) // _ENOUGH_ROWS)
        xs, old = np.ascontiguousarray(xs[rows]), self.knots
        self.knots, is_ranked = _best_knots(xs, arms[rows], rewards[rows])
        spread = (1 - 4 / len(xs)) * self.inward(xs).std(axis=0)  # less what a few rows may miss
        for knots, least in ((old, _LEAST_SPREAD), (np.tile(_LEVELS, (len(old), 1)), _UNIT_SPREAD)):
            outside = ((xs < knots[:, 0]) | (xs > knots[:, -1])).mean(axis=0)
            fits = (outside <= 2 * _TAIL) & (_scaled(knots, xs).std(axis=0) >= least * spread)
            fits &= is_ranked | _is_straight(knots)
            self.knots[fits] = knots[fits]
        return not np.array_equal(old, self.knots)

    def _on_restored(self) -> None:
        require(np.diff(self.knots) >= 0, "a scale does not rise")


def _best_knots(xs: Array, arms: Array, rewards: Array) -> tuple[Array, Array]:
    """And which covariates are ranked: the skewed ones, unless ranks would spoil a line."""
    low, high = _ends(xs, 2 + int(_TAIL * len(xs)), reach=0.125)
    straight = low[:, None] + _LEVELS * (high - low)[:, None]
    ordered = np.sort(xs, axis=0)
    gaps = np.diff(ordered.clip(low, high), axis=0, prepend=ordered[:1].clip(low, high))
    ranks = np.ascontiguousarray(np.quantile(ordered, _LEVELS, axis=0).T)
    is_skewed = ranks[:, 24] - ranks[:, 8] < _SKEWED * (high - low)
    is_skewed |= gaps.max(axis=0) > 3 * _GAP * (high - low)
    is_skewed &= ((xs != ordered[0]) & (xs != ordered[-1])).any(axis=0)  # a flag has two values
    is_parted = gaps > _GAP * (high - low)
    for axis in np.flatnonzero(is_skewed & is_parted.any(axis=0)):
        ranks[axis] = _ranks_by_cluster(ordered[:, axis], is_parted[:, axis].cumsum())
    ranks[:, 0], ranks[:, -1] = np.minimum(ranks[:, 0], low), np.maximum(ranks[:, -1], high)
    if is_skewed.any():
        by_rank, by_line = (_explained(_scaled(k, xs), arms, rewards) for k in (ranks, straight))
        is_skewed &= by_rank + _CLEARLY > by_line
    return np.where(is_skewed[:, None], ranks, straight), is_skewed


def _ranks_by_cluster(ordered: Array, clusters: Array) -> Array:
    """Each cluster gets an even share of the knots: a small one may be where values have moved."""
    weights = 1 / np.maximum(np.bincount(clusters), _FEW)[clusters]
    return np.quantile(ordered, _LEVELS, weights=weights, method="inverted_cdf")


def _explained(xs: Array, arms: Array, rewards: Array) -> Array:
    """For each covariate, the squared error that a line for each arm takes from the rewards."""
    residuals, explained = standardised(rewards, arms, arms.max() + 1), np.zeros(xs.shape[1])
    for arm in np.unique(arms):
        centred = xs[arms == arm] - xs[arms == arm].mean(axis=0)
        explained += (residuals[arms == arm] @ centred) ** 2 / ((centred**2).sum(axis=0) + 1e-9)
    return explained


def _is_straight(knots: Array) -> Array:
    return np.ptp(np.diff(knots), axis=1) <= 1e-3 * (knots[:, -1] - knots[:, 0])


@compiled
def _scaled(knots: Array, xs: Array) -> Array:
    """A value that several knots share gets the middle of their levels, as tied ranks do."""
    scaled, last = np.empty(xs.shape), knots.shape[1] - 1
    for row in range(len(xs)):
        for axis in range(len(knots)):
            value, below, reached = xs[row, axis], 0, 0
            for knot in knots[axis]:
                below, reached = below + (knot < value), reached + (knot <= value)
            place = min(max((below + reached - 1) / 2, 0), last)
            if 0 < below == reached <= last:
                low, high = knots[axis, below - 1], knots[axis, below]
                place = below - 1 + (value - low) / (high - low)
            scaled[row, axis] = place / last
    return scaled


class RewardScale(Stateful):
    """A linear scale that clips the rarest rewards. What it clips stays to the arm's credit."""

    _stored = (
        Field("scale_ends", "low", "high"),
        Field("scale_held", "held"),
        Field("scale_counts", "counts", least=0),
        Field("scale_offsets", "offsets"),
    )

    def __init__(self, n_arms: int) -> None:
        self.low, self.high = 0.0, 1.0
        self.is_graded = False  # whether any reward lies between the two ends
        self.counts = np.zeros(n_arms, np.int64)
        self.offsets = np.zeros(n_arms)  # by arm, the mean of what was clipped
        # An arm's farthest reward may be an outlier, so its excess is held back until passed.
        self.held = np.zeros((2, n_arms))  # below the scale, and above it

    def inward(self, rewards: Array) -> Array:
        return ((rewards - self.low) / (self.high - self.low or 1.0)).clip(0, 1)

    def outward(self, means: Array, arms: slice = slice(None)) -> Array:
        return self.low + (self.high - self.low) * (means + self.offsets[arms])

    def take(self, arm: int, reward: float) -> float:
        """Count a reward, and return it on this scale."""
        scaled = (reward - self.low) / (self.high - self.low or 1.0)
        clipped = min(max(scaled, 0.0), 1.0)
        self.is_graded |= 0 < clipped < 1
        self.counts[arm] += 1
        if self.offsets.item(arm):
            self.offsets[arm] *= 1 - 1 / self.counts[arm]
        if excess := min(max(scaled - clipped, -1e9), 1e9):
            held = self.held[int(excess > 0)]
            excess, held[arm] = sorted((excess, held[arm]), key=abs)
            self.offsets[arm] += excess / self.counts[arm]
        return clipped

    def forget(self) -> None:
        self.counts[:], self.offsets[:], self.held[:], self.is_graded = 0, 0, 0, False

    def refit(self, rewards: Array) -> bool:
        """Return whether the scale changed."""
        median = np.median(rewards)
        one_side = max((rewards < median).sum(), (rewards > median).sum())
        rarest = np.clip(1 + int(one_side * _TAIL / 1.5), 2, _MIN_OUTLIERS_TO_RESCALE)
        low, high = map(float, _ends(rewards, rarest, reach=1.0))
        moved = max(abs(low - self.low), abs(high - self.high)) > _SLACK * (self.high - self.low)
        if moved or ((rewards < self.low) | (rewards > self.high)).mean() > _TAIL:
            moved, self.low, self.high = (low, high) != (self.low, self.high), low, high
        return moved

    def _on_restored(self) -> None:
        require(self.low <= self.high, "a scale does not rise")
