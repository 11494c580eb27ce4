"""The samples that an agent keeps."""

from typing import NamedTuple, Self

import numpy as np

from agents.scaling.scaler import ANY_SIZE, Entry
from agents.storage.state import Stateful, Table
from covbandit_common import checks
from covbandit_common.checks import Array

MAX_SAMPLES = 2**21
MAX_BYTES = 2**28
KEYS = ("memory_xs", "memory_arms", "memory_rewards", "memory_notes")  # in a saved agent


class Samples(NamedTuple):
    xs: Array
    arms: Array
    rewards: Array
    notes: Array  # a row of whatever else the agent wants to remember

    @classmethod
    def empty(cls, dim: int, n_notes: int = 0) -> Self:
        return cls(np.empty((0, dim)), np.empty(0, np.int64), np.empty(0), np.empty((0, n_notes)))

    def take(self, rows: Array | slice) -> "Samples":
        return Samples(*(np.ascontiguousarray(column[rows]) for column in self))

    def check(self, n_arms: int, are_scaled: bool = False) -> Self:
        """Refuse stored samples that no agent could have been given."""
        checks.arms(self.arms, len(self.arms), n_arms)
        for what, values in (("covariate", self.xs), ("reward", self.rewards)):
            Entry(what, (0, 1) if are_scaled else ANY_SIZE).admit(values)
        return self


class Memory(Stateful):
    """Keeps every sample until it is full, and then no more.

    Counting `notes_elsewhere`, it fills at the same row as a twin that holds those notes.
    """

    _stored = (Table("samples", *KEYS),)

    def __init__(self, samples: Samples, notes_elsewhere: int = 0) -> None:
        self._elsewhere = notes_elsewhere
        self.samples = samples

    def __reduce__(self) -> tuple[type, tuple[Samples, int]]:
        return Memory, (self.samples, self._elsewhere)  # without the empty rows

    @property
    def samples(self) -> Samples:
        return Samples(*(column[: self.size] for column in self._rows))

    @samples.setter
    def samples(self, columns: Samples) -> None:
        rows = self._rows = Samples(*columns)
        row_bytes = 8 * (rows.xs.shape[1] + 2 + rows.notes.shape[1] + self._elsewhere)
        self.size = len(rows.arms)
        self.capacity = max(self.size, min(MAX_SAMPLES, MAX_BYTES // row_bytes))

    @property
    def is_full(self) -> bool:
        return self.size == self.capacity

    def add(self, x: Array, arm: int, reward: float, notes: tuple[float, ...] = ()) -> None:
        if self.is_full:
            return
        row = self.size
        if row == len(self._rows.arms):
            room = min(64 + row // 2, self.capacity - row)
            self._rows = Samples(
                *(np.concatenate([c, np.zeros((room, *c.shape[1:]), c.dtype)]) for c in self._rows)
            )
        xs, arms, rewards, all_notes = self._rows
        xs[row], arms[row], rewards[row], all_notes[row] = x, arm, reward, notes
        self.size += 1
