"""From a label column, or a reward column for each arm, to arms and their rewards."""

import difflib
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.tables import kinds, names
from covbandit_env.tables.cells import Cells, Spelling


def classes(cells: Cells, notes: list[str], may_be_ids: bool = False) -> tuple[Array, list[str]]:
    """Each row's class, and the classes' names in order: numbers by value, text by alphabet."""
    identities = [_identity(key) for key in cells.texts]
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
    elif (
        len(spellings) > 20
        and all(value < math.inf for value, _ in spellings)
        and (
            (len(spellings) > math.sqrt(len(cells.rows)) and not may_be_ids)
            or not all(v.is_integer() for v, _ in spellings)
        )
    ):
        notes.append(
            f"Warning: {cells.name!r} looks like a measurement, yet each of its {len(spellings):,} "
            "values is an arm. Group them into a few classes first."
        )
    order = {identity: arm for arm, identity in enumerate(sorted(spellings))}
    arm_names = [spellings[identity].most_common(1)[0][0] for identity in order]
    for name, identity in zip(arm_names, order, strict=True):
        if len(spellings[identity]) > 1:
            # 07 and 7 may well be two codes.
            is_doubtful = any(re.match(r"0\d", spelled) for spelled in spellings[identity])
            note = f"the labels {sorted(spellings[identity])} for one class, {name!r}."
            notes.append(("Warning: took " if is_doubtful else "Took ") + note)
    sizes = {name: spellings[i].total() for name, i in zip(arm_names, order, strict=True)}
    for name, other in list(_near_twins(sizes))[:5]:
        notes.append(f"Warning: {name!r} and {other!r} count as two classes. Are they one?")
    return np.array([order.get(identity, -1) for identity in identities])[cells.codes], arm_names


def arms_named(values: Any, arm_names: list[str]) -> Array:
    """The number of each value's arm, however it is spelled; −1 if it names none."""
    arms = {_identity(names.key(name)): arm for arm, name in enumerate(arm_names)}
    cells = Cells(pd.Series(values), Spelling(), [])
    return np.array([arms.get(_identity(text), -1) for text in cells.texts])[cells.codes]


def _identity(key: str) -> tuple[float, str]:
    """Equal for "1", "1.0" and "1,0", but not for the sections 1.1 and 1.10."""
    try:
        number = float(spelled := key.replace(",", "."))
    except ValueError:
        return math.inf, key
    if not abs(number) < 2**53:
        return math.inf, key
    return number, "" if number.is_integer() else spelled


def _near_twins(sizes: dict[str, int]) -> Iterator[tuple[str, str]]:
    """Labels that differ in punctuation or accents only, or a rare one that is nearly another."""
    seen: dict[str, str] = {}
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        bare = "".join(
            c
            for c in unicodedata.normalize("NFD", names.key(name))
            if not "\u0300" <= c <= "\u036f"
        )
        bare = re.sub(r"(?<=[^\W\d])[ _.-]+(?=\w)|['’]", "", bare.strip('.,;:!?*†‡"()[]_ '))
        common = [
            other
            for other, spelled in seen.items()
            if len(bare) > 3
            and bare[0] == other[:1]
            and 4 * sizes[name] <= sizes[spelled]
            and not re.search(r"\d", bare)
        ]
        twins = [bare] if bare in seen else difflib.get_close_matches(bare, common, 1, cutoff=0.8)
        # "female" is no slip for "male", nor "A+" for "A".
        if twins and abs(len(twins[0]) - len(bare)) < 2 and not bare.endswith(("+", "-")):
            yield seen[twins[0]], name
        seen.setdefault(bare, name)


def amounts(cells: Cells) -> Array:
    values = kinds.values(cells, "number")
    cells.refuse(np.isnan(values), "is missing, and every row needs a value here")
    return values


def rewards(
    columns: list[Cells], stated: Any, own_units: bool
) -> tuple[Array, tuple[float, float]]:
    """(row, arm): the rewards, as they are or scaled to [0, 1]; and their range."""
    checks.whole("the number of reward_columns", len(columns), 2, checks.MAX_ARMS)
    paid = np.column_stack(list(map(amounts, columns)))
    usual = (paid.min(), paid.max()) if own_units else (0, 1)
    low, high = checks.interval("reward_range", usual if stated is None else stated)
    fix = "state their scale in reward_range (--reward-range), or set own_units (--own-units)"
    for cells, values in zip(columns, paid.T, strict=True):
        cells.refuse((values < low) | (values > high), f"lies outside [{low:g}, {high:g}]: {fix}")
    return paid if own_units else (paid - low) / (high - low), (low, high)
