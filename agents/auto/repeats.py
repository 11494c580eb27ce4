"""Sums for each value that a covariate takes again and again, such as a category or an item's.

Random cuts seldom single out such a value. The sums are kept in a hash table, where a value loses
an offer whenever another lands on its slot, so that the frequent ones stay (Misra and Gries, 1982).
"""

from typing import NamedTuple

import numpy as np

from agents.compiling.compiled import compiled_step, inlined
from covbandit_common.checks import Array

PULLS, SURPLUS = range(2)
_PRIME, _MULTIPLIER = 2**31 - 1, 1_583_458_089


class Repeats(NamedTuple):
    keys: Array  # by slot, the hash of the value that holds it
    offers: Array  # how often that value was shown
    sums: Array  # by slot and arm
    row_keys: Array  # what `hash_row` last wrote

    @classmethod
    def blank(cls, n_arms: int, dim: int) -> "Repeats":
        slots = min(max(2**16 // n_arms, 256), 4096)
        sums = np.zeros((slots, n_arms, 2))
        return cls(np.zeros(slots, np.int64), np.zeros(slots), sums, np.zeros(dim + 1, np.int64))


def bits(xs: Array) -> Array:
    """Rows of covariates, as the integers that are hashed."""
    return np.ascontiguousarray(xs if xs.ndim == 2 else xs[None]).view(np.int64)


@inlined
def hash_row(row: Array, keys: Array) -> None:
    """A key for each covariate's value, and a last one for the whole row."""
    whole = 1
    for axis in range(len(row)):
        keys[axis] = ((row[axis] % _PRIME + 1) * _MULTIPLIER + axis) % _PRIME * _MULTIPLIER % _PRIME
        whole = (whole + keys[axis]) * _MULTIPLIER % _PRIME
    keys[-1] = whole


@compiled_step
def record(
    table: Repeats, rows: Array, arms: Array, surpluses: Array, offers: int, pulls: int
) -> None:
    """For each row, add so many offers and pulls, and its surplus, to the sums of its values."""
    for t in range(len(rows)):
        hash_row(rows[t], table.row_keys)
        for key in table.row_keys:
            slot = key % len(table.keys)
            if table.keys[slot] != key:
                table.offers[slot] -= offers
                if table.offers[slot] >= 0:
                    continue
                table.keys[slot], table.offers[slot] = key, 0
                for arm in range(table.sums.shape[1]):
                    table.sums[slot, arm, PULLS] = table.sums[slot, arm, SURPLUS] = 0
            table.offers[slot] += offers
            table.sums[slot, arms[t], PULLS] += pulls
            table.sums[slot, arms[t], SURPLUS] += surpluses[t]
