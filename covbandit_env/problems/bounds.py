"""Declared ranges of covariates and rewards."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from covbandit_common.checks import Array

NARROW = 0.02  # of a range: values that fill less all look alike to an agent


class Bounds(NamedTuple):
    """Numbers, or arrays with an entry an axis. Either end may be infinite."""

    low: Any = 0.0
    high: Any = 1.0

    @classmethod
    def of(cls, name: str, value: Any, dim: int | None = None) -> Self:
        with suppress(TypeError, ValueError):
            low, high = np.broadcast_arrays(*(np.array(end, np.float64) for end in value))
            if low.shape in ((), (dim,)) and (low < high).all():
                return cls(*(end.copy() if end.ndim else float(end) for end in (low, high)))
        raise ValueError(f"{name} must be (low, high), the lower first, got {value!r}")

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self).all())

    @property
    def is_unit(self) -> bool:
        return isinstance(self.low, float) and self == (0, 1)

    def as_float32(self) -> "Bounds":
        return self if self.is_unit else Bounds(*np.array(self, np.float32))

    def outside(self, values: Array) -> Array:
        return ~((values >= self.low) & (values <= self.high) & np.isfinite(values))

    def holds(self, values: Array) -> bool:
        """Whether none is `outside`. For a range of plain numbers, the extremes tell."""
        if isinstance(self.low, np.ndarray) or not values.size:
            return not self.outside(values).any()
        least, most = float(values.min()), float(values.max())
        return self.low <= least and most <= self.high and -np.inf < least <= most < np.inf

    def warn_if_narrow(self, name: str, values: Array) -> None:
        """Warn if the values, a row each, vary within a small part of this range only."""
        filled = np.ravel(np.ptp(values, axis=0) / np.maximum(self.high - self.low, 1e-300))
        if ((filled > 0) & (filled < NARROW)).any():
            message = (
                f"the values fill only {100 * filled[filled > 0].min():.2g}% of {name} {self}, so "
                "agents that scale by it can hardly tell them apart. Declare a narrower range"
            )
            warnings.warn(message, stacklevel=4)

    def __str__(self) -> str:
        return f"[{np.min(self.low):g}, {np.max(self.high):g}]"


UNIT, ANY = Bounds(), Bounds(-np.inf, np.inf)
