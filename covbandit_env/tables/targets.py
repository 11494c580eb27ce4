"""From a label column, or a reward column for each arm, to arms and their rewards."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.tables import names
from covbandit_env.tables.values import Cells


def classes(cells: Cells, notes: list[str]) -> tuple[Array, list[str]]:
    """Each row's class, and the classes' names in order: numbers by value, text by alphabet."""
    identities = [_identity(key) for key in cells.keys]
    spellings: dict[Any, Counter[str]] = defaultdict(Counter)
    for identity, value, count in zip(identities, cells.distinct, cells.counts, strict=True):
        if count:
            spellings[identity][names.tidy(value)] += count
    if not 2 <= len(spellings) <= checks.MAX_ARMS:
        raise ValueError(
            f"the label column {cells.name!r} has {len(spellings):,} distinct value(s); an arm is "
            f"a class, and there must be 2 to {checks.MAX_ARMS:,}"
        )
    if len(spellings) > max(20, len(cells.rows) / 2):
        notes.append(f"Warning: most labels in {cells.name!r} occur once. Is it a class column?")
    order = {identity: arm for arm, identity in enumerate(sorted(spellings))}
    arm_names = [spellings[identity].most_common(1)[0][0] for identity in order]
    for name, identity in zip(arm_names, order, strict=True):
        if len(spellings[identity]) > 1:
            notes.append(f"Took the labels {sorted(spellings[identity])} for one class, {name!r}.")
    bare = Counter(names.key(name).rstrip(".,;:!") for name in arm_names)
    for name in [name for name, count in bare.items() if count > 1][:1]:
        notes.append(f"Warning: {name!r} and the same with punctuation count as two classes.")
    return np.array([order.get(identity, -1) for identity in identities])[cells.codes], arm_names


def _identity(key: str) -> tuple[float, str]:
    """Equal for "1", "1.0" and "1,0"."""
    try:
        number = float(key.replace(",", "."))
    except ValueError:
        return math.inf, key
    return (number, "") if abs(number) < 2**53 else (math.inf, key)


def rewards(columns: list[Cells], reward_range: Any) -> Array:
    """(row, arm): the rewards, scaled from their stated range to [0, 1]."""
    checks.whole("the number of reward_columns", len(columns), 2, checks.MAX_ARMS)
    low, high = checks.interval("reward_range", (0, 1) if reward_range is None else reward_range)
    scaled = []
    for cells in columns:
        cells.refuse(~cells.present, "is missing, and every arm needs a reward in every row")
        values = cells.numbers()
        outside = np.zeros(len(cells.distinct), dtype=np.bool_)
        outside[cells.codes[(values < low) | (values > high)]] = True
        fix = "state the rewards' scale in reward_range (--reward-range)"
        cells.refuse(outside, f"lies outside [{low:g}, {high:g}]: {fix}")
        scaled.append((values - low) / (high - low))
    return np.column_stack(scaled)
