"""The read-only view of a bin."""

from typing import NamedTuple

import numpy as np

from agents.base.units import Units


class Bin(NamedTuple):
    """A snapshot of one live bin: the box from `low` to `high`, and its elimination so far."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    depth: int
    active_arms: tuple[int, ...]
    rounds: int
    counts: tuple[int, ...]
    means: tuple[float, ...]

    def in_units(self, units: Units) -> "Bin":
        """From the algorithm's scale to the user's units."""
        low, high = (tuple(units.point(c).tolist()) if c else c for c in (self.low, self.high))
        return self._replace(
            low=low, high=high, means=tuple(units.means(np.array(self.means)).tolist())
        )
