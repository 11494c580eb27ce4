"""What `auto` does with the samples: it forecasts, blends the forecasts, and explores."""

import numpy as np

from agents.auto import blend, explore, repeats, tuning
from agents.auto.forest import reading
from agents.auto.forest.growing import COUNT, MAX_DEPTH, TOTAL
from agents.auto.forest.trees import Forest
from agents.auto.smooth.pool import Pool
from agents.auto.smooth.search import Search
from agents.base import probabilities
from agents.base.policy import Policy
from agents.samples.history import History
from agents.storage.state import Field, Part
from covbandit_common.checks import Array, require

N_NOTES = 3  # on each sample: see `forest.trees`
_FORECASTERS = 1 + reading.READINGS
_COIN = 0.25  # the squared error of forecasting a fair coin


class Learner(Policy):
    _stored = (
        Part("_pool"),
        Part("_forest"),
        Field("weights", least=0),
        Field("errors"),
        Field("repeat_keys", "_repeats.keys"),
        Field("repeat_offers", "_repeats.offers", least=0),
        Field("repeat_sums", "_repeats.sums"),
        Field("last_forced"),
    )

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history, self._rng, n_arms = history, rng, history.n_arms
        self._pool = Pool(n_arms, history.scaled.samples, rng)
        self._forest, self._room = Forest(n_arms, history.dim), reading.blank_room(n_arms)
        self._repeats = repeats.Repeats.blank(n_arms, history.dim)
        self._weights = np.eye(_FORECASTERS)[0].copy()
        self._errors = np.zeros((_FORECASTERS + 1, _FORECASTERS + 1))
        self._last_forced, self._to_relearn = 0, history.raw.size
        self._looked_at: object = None
        self._make_room(1, n_arms)

    def _make_room(self, n_rows: int, n_candidates: int) -> None:
        room = np.zeros((_FORECASTERS + 6, n_candidates))
        self._outlook = explore.Outlook(
            forecasts=room[6:],
            moments=room[:2],
            means=room[2],
            indices=room[3],
            deviations=room[4],
            optimistic=room[5],
        )
        self._paths = np.empty((n_rows, MAX_DEPTH + 1, tuning.TREES), np.int32)

    def _look(self, x: Array) -> None:
        """Forecast every candidate. A decision and its reward share what is found."""
        if (key := (x.ndim, x.tobytes())) == self._looked_at:
            return
        xs = self._xs = self._history.scaler.covariate_scale.inward(x if x.ndim == 2 else x[None])
        count = len(x) if x.ndim == 2 else self._history.n_arms
        if (len(xs), count) != (len(self._paths), len(self._outlook.means)):
            self._make_room(len(xs), count)
        outlook, self._trends = self._outlook, np.empty(len(xs))
        trees = self._forest.nodes, self._forest.sums
        reading.read(*trees, xs, self._room, self._paths, outlook.forecasts[1:], self._trends)
        self._pool.forecast(xs, self._trends, outlook.moments)
        outlook.forecasts[0], self._looked_at = outlook.moments[0], key

    def _explore(self, x: Array, available: Array, jitters: Array) -> tuple[int, bool]:
        self._look(x)
        history, pending = self._history, self._history.pending
        pause = pending.decisions - self._last_forced
        may_force = pause >= int(pending.delay / tuning.FORCED_IN_FLIGHT)
        # A new row may pay more than any before, and it has no least number of pulls to show it.
        top = 1.0 if x.ndim == 1 or pending.is_binary else np.inf
        now = explore.Situation(
            rows=repeats.bits(x),
            paths=self._paths,
            sums=self._forest.sums,
            weights=self._weights,
            available=available,
            issued=history.issued,
            offsets=history.scaler.reward_scale.offsets,
            jitters=jitters,
            dispersion=self._pool.dispersion,
            top=top,
            may_force=may_force,
        )
        return explore.choose(self._outlook, now, self._repeats)

    def _jitter(self) -> float:
        """With no reward awaited, it only breaks ties."""
        return tuning.BATCH_JITTER if self._history.pending.awaits_last else 1e-9

    def _choose(self, x: Array, available: Array) -> int:
        jitters = self._rng.normal(0, self._jitter(), len(available))
        arm, is_forced = self._explore(x, available, jitters)
        if is_forced:
            self._last_forced = self._history.pending.decisions + 1
        if x.ndim == 2:  # rows that are passed over never become samples, so they are counted here
            arms, surpluses = np.zeros(len(x), np.int64), np.zeros(len(x))
            repeats.record(self._repeats, repeats.bits(x), arms, surpluses, 1, 0)
        return arm

    def _probabilities(self, x: Array, available: Array) -> Array:
        arm, is_forced = self._explore(x, available, np.zeros(len(available)))
        if is_forced:
            return (np.arange(len(available)) == arm).astype(np.float64)
        indices, deviations = self._outlook.indices, self._outlook.deviations
        return probabilities.of_normal_scores(indices, self._jitter() * deviations, available)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        self._look(x)
        self._looked_at = None
        forest, pool, memory = self._forest, self._pool, self._history.scaled
        trend, forecasts = self._trends.item(0), self._outlook.forecasts
        count, total = forest.sums.item(0, 0, arm, COUNT), forest.sums.item(0, 0, arm, TOTAL)
        # What the arm's own part leaves of a reward is the trend that all arms share.
        own = (total + 0.5) / (count + 1)
        if pool.leader.shape.follows_trend:
            own = forecasts.item(0, arm) - trend
        blended = blend.weigh(self._weights, self._errors, forecasts, arm, reward, pool.seen)
        surplus = reward - blended
        reading.add(forest.sums, self._paths[0], arm, reward, surplus, reward - own)
        arms = np.array([arm])
        repeats.record(self._repeats, repeats.bits(x), arms, np.array([surplus]), 1, 1)
        pool.learn(self._xs, arms, np.array([reward]), self._trends)
        if memory.is_full:
            return
        memory.add(self._xs[0], arm, reward, (trend, surplus, reward - own))
        if memory.size >= forest.due:
            noise = min(blend.least_error(self._errors) / _COIN, 1)
            forest.regrow(memory.samples, noise, self._rng)
        # The last samples before a change of scale are those that caused it, and need new models.
        if memory.size >= pool.due or memory.size == self._to_relearn > tuning.SETUP_SAMPLES:
            self._renew()

    def _renew(self) -> None:
        """A new model may have dropped a category that the old one forecast with no surplus."""
        samples, share = self._history.scaled.samples, self._weights[0]
        self._pool.renew(Search(self._pool, samples, self._rng).run(), len(samples.arms))
        unexplained = share * (samples.rewards - self._pool.leader.fitted(samples))
        self._repeats.sums[..., repeats.SURPLUS] *= 1 - share
        rows = repeats.bits(self._history.raw.samples.xs[: len(unexplained)])
        repeats.record(self._repeats, rows, samples.arms, unexplained, 0, 0)

    def _withdraw(self, x: Array, arm: int) -> None:
        self._last_forced = min(self._last_forced, self._history.pending.decisions)

    def _estimate(self, x: Array) -> Array:
        self._look(x)
        return (self._weights @ self._outlook.forecasts).clip(0, 1)

    def _on_restored(self) -> None:
        require(np.isclose(self._weights.sum(), 1), "the weights do not add up to 1")
        require(self._repeats.sums[..., repeats.PULLS] >= 0, "pulls are miscounted")
