"""Declared ranges of covariates and rewards."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from covbandit_env.checks import Array

SLIVER = 0.02  # of a range: values that fill less all look alike to an agent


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
        return Bounds(*np.array(self, np.float32))

    def outside(self, values: Array) -> Array:
        return ~((values >= self.low) & (values <= self.high) & np.isfinite(values))

    def typical(self, sample: Array) -> "Bounds":
        """With each infinite end replaced by a round number just beyond the sample's."""
        least, most = sample.min(axis=0).astype(float), sample.max(axis=0).astype(float)
        step = 10.0 ** np.floor(np.log10(np.where(most > least, most - least, 2) / 2))
        low = np.where(np.isfinite(self.low), self.low, np.ceil(least / step - 1) * step)
        high = np.where(np.isfinite(self.high), self.high, np.floor(most / step + 1) * step)
        return Bounds(*(end if end.ndim else float(end) for end in (low, high)))

    def warn_of_sliver(self, name: str, least: Any, most: Any) -> None:
        filled = np.ravel(np.subtract(most, least) / np.maximum(self.high - self.low, 1e-300))
        if ((filled > 0) & (filled < SLIVER)).any():
            message = (
                f"the values fill only {100 * filled[filled > 0].min():.2g}% of {name} {self}, so "
                "agents that scale by it can hardly tell them apart. Declare a narrower range"
            )
            warnings.warn(message, stacklevel=4)

    def __str__(self) -> str:
        return f"[{np.min(self.low):g}, {np.max(self.high):g}]"


UNIT, ANY = Bounds(), Bounds(-np.inf, np.inf)
