"""The decisions whose rewards have not come yet, and what their silence says.

When a click is reported at once and its absence much later, the rewards so far are far too good.
So a decision that has waited longer than clicks take is presumed to have paid 0, but only while
every reward has been 0 or 1, zeros keep arriving late, and no decision goes unanswered.
"""

from collections import OrderedDict, deque
from collections.abc import Iterator

import numpy as np

from agents.storage.state import Field, Stateful, Table
from covbandit_common import checks
from covbandit_common.checks import Array, require

_MAX_DECISIONS, _MAX_BYTES = 2**16, 2**25
_CONVINCING = 8  # so many clicks, and so many late zeros in a row, are no accident
_MUCH_LATER = 4.0  # how many times as long as clicks the zeros must take
_LOST = 2.0  # times the longest wait of a zero: no answer is coming
_RECENT = 0.05  # the weight of the latest reward in a running mean of waits
_NUMBERS = (
    "decisions",
    "delay",
    "_clicks",
    "_click_wait",
    "_late_zeros",
    "_zero_wait",
    "is_binary",
)

Key = tuple[bytes, int]  # a covariate and an arm


class Pending(Stateful):
    _stored = (
        Field("pending_numbers", *_NUMBERS, least=0),
        Table("_decisions", "pending_xs", "pending"),
    )

    def __init__(self, dim: int, n_arms: int) -> None:
        self._n_arms = n_arms
        self._dim, self._capacity = dim, min(_MAX_DECISIONS, _MAX_BYTES // (8 * dim))
        self.decisions = 0
        self.delay = 0.0  # how many decisions usually pass before a reward is learned
        self._clicks, self._click_wait = 0, 0.0
        self._late_zeros, self._zero_wait = 0, 0.0
        self.is_binary = True
        self._awaited: OrderedDict[int, Key] = OrderedDict()  # by the decision's number
        self._presumed: OrderedDict[int, tuple[Key, int]] = OrderedDict()  # with its memory row
        self._numbers: dict[Key, deque[int]] = {}

    @property
    def awaits_last(self) -> bool:
        return self.decisions in self._awaited

    def add(self, x: Array, arm: int) -> None:
        self.decisions += 1
        key = self._awaited[self.decisions] = x.tobytes(), arm
        self._numbers.setdefault(key, deque()).append(self.decisions)
        if len(self._awaited) + len(self._presumed) > self._capacity:
            presumed = (key for key, _ in self._presumed.values())
            self._remove(next(presumed, None) or next(iter(self._awaited.values())))

    def withdraw(self, x: Array, arm: int) -> None:
        self._remove((x.tobytes(), arm), newest=True)
        self.decisions -= 1

    def settle(self, x: Array, arm: int, reward: float) -> int | None:
        """Note a reward. If it was presumed already, return the memory row that holds it."""
        key = x.tobytes(), arm
        self.is_binary &= reward in (0, 1)
        if key not in self._numbers:
            return None
        wait = self.decisions - self._numbers[key][-1]  # of equal decisions, the least it can be
        row = self._remove(key, newest=reward > 0)
        if row is None:
            self.delay += _RECENT * (wait - self.delay)
        if reward:
            self._clicks += 1
            self._click_wait = max(wait, (1 - _RECENT) * self._click_wait)
        else:
            is_late = wait >= _MUCH_LATER * (self._click_wait + 1)
            self._late_zeros = self._late_zeros + 1 if is_late else 0
            self._zero_wait = max(wait, self._zero_wait)
        return row

    def overdue(self, next_row: int) -> Iterator[tuple[Array, int]]:
        """The decisions to learn a 0 for now. The first will take `next_row` of the memory."""
        if not self.is_binary or min(self._clicks, self._late_zeros) < _CONVINCING:
            return
        oldest = next(iter(self._presumed or self._awaited))
        if self.decisions - oldest > _LOST * self._zero_wait:
            return
        while self._awaited and self.decisions - next(iter(self._awaited)) > self._click_wait:
            number, key = self._awaited.popitem(last=False)
            self._presumed[number] = key, next_row
            next_row += 1
            yield np.frombuffer(key[0]).copy(), key[1]

    def _remove(self, key: Key, newest: bool = False) -> int | None:
        numbers = self._numbers[key]
        number = numbers.pop() if newest else numbers.popleft()
        if not numbers:
            del self._numbers[key]
        return None if self._awaited.pop(number, None) else self._presumed.pop(number)[1]

    @property
    def _decisions(self) -> tuple[Array, Array]:
        """Their covariates; and the number, the arm and the memory row (or −1) of each."""
        entries = [*self._presumed.items(), *((n, (key, -1)) for n, key in self._awaited.items())]
        xs = np.frombuffer(b"".join(key[0] for _, (key, _) in entries))
        table = [(number, key[1], row) for number, (key, row) in entries]
        return xs.reshape(-1, self._dim), np.array(table, np.int64).reshape(-1, 3)

    @_decisions.setter
    def _decisions(self, columns: tuple[Array, Array]) -> None:
        xs, table = columns
        checks.arms(table[:, 1], len(xs), self._n_arms)
        require(np.diff([0, *table[:, 0], self.decisions + 1]) > 0, "decisions are out of order")
        for x, (number, arm, row) in zip(xs, table.tolist(), strict=True):
            self._numbers.setdefault(key := (x.tobytes(), arm), deque()).append(number)
            if row < 0:
                self._awaited[number] = key
            else:
                self._presumed[number] = key, row
