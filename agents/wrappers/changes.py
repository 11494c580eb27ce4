"""Noticing a change: recent rewards stray from their forecasts, as those before them did not."""

import math

import numpy as np

from agents.samples.memory import Memory, Samples
from agents.storage.state import Field, Part, Stateful, Table
from covbandit_common.checks import Array, require

WINDOWS = tuple(16 * 2**k for k in range(9))  # in rewards; each is tested four times in its length
_SHORTEST_PAUSE = 8  # rewards between two tests
BEFORE = 3  # a window is compared with up to so many times as many rewards before it
_REGIONS_FROM = 128  # a shorter window has too few rewards to tell regions apart
_ALARM = 6.0  # in nats
_PRIOR_SHARE = 1 / 32  # of a window: a change is expected to be the noise of so many rewards
_LEAST_NOISE = 0.02  # of the rewards' variance: a refit moves even noiseless forecasts a little
_LARGEST_ERROR = 0.6  # in deviations, times √window: one or two outliers are no alarm
_KEPT = (1 + BEFORE) * WINDOWS[-1]
_TRUSTED = 0.5  # of a window, its latest part: the change may lie anywhere in it


class ChangeDetector(Stateful):
    """Keeps the recent rewards, and tests them whenever they are a fair sample of the decisions.

    The rewards that arrive between two decisions form a burst, which may be sorted by anything.
    So a burst is shuffled, and is tested only when it is over or no reward is awaited any more.
    """

    _stored = (
        Part("_recent"),
        Table("alarms", "restarts"),
        Field("tracked", "_rewards", "_awaited", "_burst", "_has_decided", least=0),
    )

    def __init__(self, n_arms: int, dim: int) -> None:
        self._n_arms, self._recent = n_arms, Memory(Samples.empty(dim, 1))
        self.alarms = np.zeros(0, np.int64)  # how many rewards had been seen at each
        self._rewards = self._awaited = self._burst = 0
        self._has_decided = False

    @property
    def since_alarm(self) -> int:
        return self._rewards - (self.alarms.item(-1) if len(self.alarms) else 0)

    def count_decision(self) -> None:
        self._awaited, self._has_decided = self._awaited + 1, True

    def withdraw_decision(self) -> None:
        self._awaited -= 1

    def add(self, x: Array, arm: int, reward: float, forecast: float) -> Samples | None:
        """On an alarm, return the samples that surely came after the change."""
        # The first reward after a decision ends the burst before it, and is tested with that.
        is_new_burst = self._has_decided and self._burst > 0
        if self._recent.size >= 2 * _KEPT or self._recent.is_full:
            self._recent = Memory(self._recent.samples.take(slice(self._recent.size // 2, None)))
        self._recent.add(x, arm, reward, (reward - forecast,))
        self._rewards, self._burst = self._rewards + 1, self._burst + 1
        self._awaited, self._has_decided = max(self._awaited - 1, 0), False
        return self._end_burst() if is_new_burst or not self._awaited else None

    def _end_burst(self) -> Samples | None:
        count, burst, self._burst = self.since_alarm, self._burst, 0
        if burst > 1:
            order = np.random.default_rng(count).permutation(min(burst, self._recent.size))
            for column in self._recent.samples:
                column[-len(order) :] = column[-len(order) :][order]
        if count % _SHORTEST_PAUSE >= burst:
            return None
        samples = self._recent.samples
        if not (window := _changed_window(samples, self._n_arms, count, burst)):
            return None
        self.alarms = np.append(self.alarms, self._rewards)
        self._recent = Memory(samples.take(slice(0)))
        return samples.take(slice(-int(_TRUSTED * window), None))

    def _on_restored(self) -> None:
        require(np.diff([0, *self.alarms, self._rewards]) >= 0, "restarts are out of order")
        self._recent.samples.check(self._n_arms)


def _changed_window(samples: Samples, n_arms: int, count: int, burst: int) -> int:
    """The window that most clearly differs from the rewards before it, or 0 if none does.

    The samples' one note is the reward less its forecast. `count` rewards have been seen, and
    `burst` of them since the last test.
    """
    best, highest = 0, _ALARM
    least_noise = _LEAST_NOISE * samples.rewards[-WINDOWS[-1] :].var()
    for window in WINDOWS:
        if count % max(window // 4, _SHORTEST_PAUSE) < burst and 2 * window <= len(samples.arms):
            span = Samples(*(column[-(1 + BEFORE) * window :] for column in samples))
            if (evidence := _evidence(span, window, n_arms, least_noise)) > highest:
                best, highest = window, evidence
    return best


def _evidence(samples: Samples, window: int, n_arms: int, least_noise: float) -> float:
    """The best log Bayes factor: for all arms as one, each arm, or each in four bins of an axis."""
    xs, arms, _, notes = samples
    groupings, prices = [np.zeros_like(arms), arms], [0.0, 0.0]
    if window >= _REGIONS_FROM:
        edges = np.quantile(xs[:: 1 + len(xs) // 256], [0.25, 0.5, 0.75], axis=0)
        groupings += list((4 * arms[:, None] + (xs > edges[:, None]).sum(axis=0)).T)
        prices += [math.log(xs.shape[1])] * xs.shape[1]
    errors = notes[:, 0] / math.sqrt(notes.var() + least_noise or 1.0)
    errors = errors.clip(-(most := _LARGEST_ERROR * math.sqrt(window)), most)
    # A slot for each grouping, cell and period.
    slots = np.array(groupings) + 4 * n_arms * np.arange(len(groupings))[:, None]
    slots = (2 * slots + (np.arange(len(arms)) >= len(arms) - window)).ravel()
    shape = len(groupings), 4 * n_arms, 2
    counts, totals, squares = (
        np.bincount(slots, np.tile(errors**power, len(groupings)), math.prod(shape)).reshape(shape)
        for power in range(3)
    )
    means = totals / counts.clip(1)
    # The largest of either period's variance and the whole span's, so that a run of rare rewards,
    # or of none, is no alarm.
    variances = ((squares - totals * means) / counts.clip(1)).max(axis=2).clip(1)
    recent, moved = means[..., 1], means[..., 1] - means[..., 0]
    shifts = moved.clip(np.minimum(recent, 0), np.maximum(recent, 0))  # errors that shrink are fine
    sizes, prior = counts.prod(axis=2) / counts.sum(axis=2).clip(1), _PRIOR_SHARE * window
    gains = shifts**2 / variances * sizes**2 / (sizes + prior) - np.log1p(sizes / prior)
    return float((gains.sum(axis=1) / 2 - prices).max())
