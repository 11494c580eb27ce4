"""The read-only view of a bin."""

from typing import NamedTuple


class Bin(NamedTuple):
    """A snapshot of one live bin: the box from `low` to `high`, and its elimination so far."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    depth: int
    active_arms: tuple[int, ...]
    rounds: int
    counts: tuple[int, ...]
    means: tuple[float, ...]
