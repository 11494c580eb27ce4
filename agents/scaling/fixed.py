"""Scaling by declared ranges."""

import math
import warnings
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from agents.scaling.scaler import Entry, Scaler
from covbandit_common import checks
from covbandit_common.checks import Array

_NARROW = 0.02  # of a range: values that fill less all look alike to an agent
_NARROW_AFTER = 200  # values; fewer may fill little by chance
_ESTIMATED_SPREAD = 0.25  # an estimated range is some eight standard deviations; a coin's is two
_TOLERATED_EXCESS = 1.0  # in widths of an estimated range; a normal law's tails add up to less


class RangeWarning(UserWarning):
    """Values have left a range that was only estimated."""


class FixedScaler(Scaler):
    """With no range, all values must lie in [0, 1]. `BaseAgent` explains the arguments."""

    def __init__(
        self,
        dim: int | None,
        clips_rewards: bool,
        covariate_range: Any = None,
        reward_range: Any = None,
        unbounded: Collection[str] = (),
        reward_spread: float | None = None,
    ) -> None:
        super().__init__(dim)
        names = [unbounded] if isinstance(unbounded, str) else unbounded
        self._unbounded = [checks.one_of("unbounded", n, ["covariates", "rewards"]) for n in names]
        self.covariate_entry = self._entry("covariate", covariate_range, dim, clips=True)
        self.reward_entry = self._entry("reward", reward_range, 1, clips_rewards)
        self._usual_spread = 1.0 if self.reward_entry.is_bound else _ESTIMATED_SPREAD
        spread = self._usual_spread if reward_spread is None else reward_spread
        self.spread = checks.positive("reward_spread", spread, 1)

    def _entry(self, what: str, bounds: Any, width: int | None, clips: bool) -> Entry:
        low, high = _checked(f"{what}_range", (0, 1) if bounds is None else bounds, width)
        is_bound = f"{what}s" not in self._unbounded
        if is_bound and {*low.flat} == {0} and {*high.flat} == {1}:
            return Entry(what, (0.0, 1.0))
        return _RangeEntry(what, low, high, is_bound, clips)

    @property
    def settings(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            f"{entry.what}_range": (entry.low.tolist(), entry.high.tolist())
            for entry in (self.covariate_entry, self.reward_entry)
            if isinstance(entry, _RangeEntry)
        }
        if self._unbounded:
            found["unbounded"] = self._unbounded
        if self.spread != self._usual_spread:
            found["reward_spread"] = self.spread
        return found


class _RangeEntry(Entry):
    """A value beyond a bound is refused. One beyond an estimate is admitted, with a warning."""

    def __init__(self, what: str, low: Array, high: Array, is_bound: bool, clips: bool) -> None:
        super().__init__(what)
        self.low, self.high, self.span = low, high, np.where(high > low, high - low, 1.0)
        self.is_bound, self._clips = is_bound, clips or is_bound
        self.untouched = math.inf, -math.inf
        self._count, self._least, self._most, self._excess = 0, np.inf, -np.inf, 0.0

    def admit(self, values: Array, learns: bool = False) -> Array:
        if not values.size:
            return values
        scaled = self.inward(values)
        if not (scaled.min() >= 0 and scaled.max() <= 1):
            super().admit(values)
            rounding = 2e-7 * np.maximum(abs(self.low), abs(self.high)) / self.span  # float32's
            excess = (np.abs(scaled - 0.5) - 0.5 - rounding).clip(0)
            if self.is_bound and excess.any():
                worst = np.ravel(values)[excess.argmax()]
                raise ValueError(f"the {self.what} {worst:g} lies outside {self}")
            if learns:
                self._watch_excess(float(excess.sum()))
            scaled = scaled.clip(0, 1) if self._clips else scaled
        if learns and self.is_bound and self._count >= 0:
            self._watch_width(scaled)
        return scaled

    def _watch_excess(self, excess: float) -> None:
        """Warn once, when the distances by which values left the range add up to its width."""
        before, self._excess = self._excess, self._excess + excess
        if before <= _TOLERATED_EXCESS < self._excess:
            effect = "are clipped to it" if self._clips else "may upset the agent's exploration"
            message = (
                f"the {self.what}s leave {self}, a range that was only estimated. Those beyond "
                f"it {effect}"
            )
            warnings.warn(message, RangeWarning, stacklevel=2)

    def _watch_width(self, scaled: Array) -> None:
        """Warn once if the first values that vary at all fill only a narrow part of the range."""
        rows = np.atleast_2d(scaled) if self.what == "covariate" else np.atleast_1d(scaled)
        self._count += len(rows)
        self._least = np.minimum(self._least, rows.min(axis=0))
        self._most = np.maximum(self._most, rows.max(axis=0))
        filled = np.ravel(self._most - self._least)
        if self._count >= _NARROW_AFTER and filled.any():
            self._count = -1
            if (least := filled[filled > 0].min()) < _NARROW:
                warnings.warn(
                    f"the {self.what}s so far fill only {100 * least:.2g}% of {self}, so the "
                    "agent can hardly tell them apart. Declare a narrower range",
                    stacklevel=2,
                )

    def __str__(self) -> str:
        ends = (np.array2string(end, threshold=6, separator=", ") for end in (self.low, self.high))
        return f"{self.what}_range=({', '.join(ends)})"


def _checked(name: str, bounds: Any, width: int | None) -> tuple[Array, Array]:
    match bounds:  # plain numbers need no array operations, which count in many short games
        case (float(least), float(most)) if -math.inf < least < most < math.inf:
            return np.array(least), np.array(most)
        case (np.ndarray() as low, np.ndarray() as high) if low.shape == high.shape == (width,):
            ends = zip(low.tolist(), high.tolist(), strict=True)
            if name == "covariate_range" and all(-math.inf < a < b < math.inf for a, b in ends):
                return low.astype(np.float64), high.astype(np.float64)
    with suppress(TypeError, ValueError):
        low, high = np.broadcast_arrays(*(np.array(end, np.float64) for end in bounds))
        fits = not low.ndim or (name == "covariate_range" and low.shape == (width or len(low),))
        if fits and np.isfinite([low, high]).all() and (low <= high).all() and (low < high).any():
            return low.copy(), high.copy()
    raise ValueError(f"{name} must be (low, high), finite and the lower first, got {bounds!r}")
