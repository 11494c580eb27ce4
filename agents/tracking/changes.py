"""Noticing a change: recent rewards stray from their forecasts, as those before them did not."""

import math

import numpy as np

from agents.samples.memory import Samples

WINDOWS = tuple(16 * 2**k for k in range(9))  # in rewards; each is tested four times in its length
BEFORE = 3  # a window is compared with up to so many times as many rewards before it
_REGIONS_FROM = 128  # a shorter window has too few rewards to tell regions apart
_ALARM = 6.0  # in nats
_PRIOR_SHARE = 1 / 32  # of a window: a change is expected to be the noise of so many rewards
_LEAST_NOISE = 0.02  # of the rewards' variance: a refit moves even noiseless forecasts a little
_LARGEST_ERROR = 0.6  # in deviations, times √window: one or two freak rewards are no alarm


def changed_window(samples: Samples, n_arms: int, count: int) -> int:
    """The window that most clearly differs from the rewards before it, or 0 if none does.

    The samples' one note is the reward less its forecast. `count` rewards have been seen.
    """
    best, highest = 0, _ALARM
    least_noise = _LEAST_NOISE * samples.rewards[-WINDOWS[-1] :].var()
    for window in WINDOWS:
        if count % max(window // 4, 8) == 0 and 2 * window <= len(samples.arms):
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
