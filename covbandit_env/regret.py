"""Reading regret from `info`, through any wrappers."""

import math
from collections.abc import Mapping
from typing import Any


class RegretMeter:
    """A wrapper that takes several inner steps passes on only the last one's `regret`.

    The rise in `cumulative_regret` covers them all.
    """

    def __init__(self, starts_episode: bool = True) -> None:
        self._total = 0.0 if starts_episode else math.nan

    def read(self, info: Mapping[str, Any], ends_episode: bool) -> float:
        """NaN if the env does not tell it."""
        last, total = (float(info.get(key, math.nan)) for key in ("regret", "cumulative_regret"))
        rise, self._total = total - self._total, 0.0 if ends_episode else total
        return rise if rise > last + 1e-9 * abs(total) else last
