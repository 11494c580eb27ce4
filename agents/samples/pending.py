"""The decisions whose rewards have not come yet, and what their silence says.

When a click is reported at once and its absence much later, the rewards heard so far are far too
good. Once clicks have shown that they come much sooner than zeros, a decision that has outwaited
them is presumed to have paid 0.
"""

from collections import OrderedDict, deque
from collections.abc import Iterator

import numpy as np

from agents.base import checks
from agents.base.archive import State, stored
from agents.base.checks import Array, require

_MAX_DECISIONS, _MAX_BYTES = 2**16, 2**25
_CONVINCING_CLICKS = 8  # by chance, so many come before the first zero in one game of 256
_MUCH_LATER = 4.0  # how many times as long as clicks the zeros must take
_RECENT = 0.05  # the weight of the latest reward in a running mean of waits
_NEVER = 1e18
_NUMBERS = ("decisions", "delay", "_clicks", "_click_wait", "_zero_wait", "_has_zeros")

Key = tuple[bytes, int]  # a covariate and an arm


class Pending:
    def __init__(self, dim: int) -> None:
        self._dim, self._capacity = dim, min(_MAX_DECISIONS, _MAX_BYTES // (8 * dim))
        self.decisions = 0
        self.delay = 0.0  # how many decisions usually pass before a reward is learned
        self._clicks, self._click_wait, self._zero_wait, self._has_zeros = 0, 0.0, _NEVER, False
        self._unheard: OrderedDict[int, Key] = OrderedDict()  # by the decision's number
        self._presumed: OrderedDict[int, tuple[Key, int]] = OrderedDict()  # with its memory row
        self._numbers: dict[Key, deque[int]] = {}

    @property
    def awaits_last(self) -> bool:
        return self.decisions in self._unheard

    def add(self, x: Array, arm: int) -> None:
        self.decisions += 1
        key = self._unheard[self.decisions] = x.tobytes(), arm
        self._numbers.setdefault(key, deque()).append(self.decisions)
        if len(self._unheard) + len(self._presumed) > self._capacity:
            presumed = (key for key, _ in self._presumed.values())
            self._remove(next(presumed, None) or next(iter(self._unheard.values())))

    def withdraw(self, x: Array, arm: int) -> None:
        self._remove((x.tobytes(), arm), newest=True)
        self.decisions -= 1

    def settle(self, x: Array, arm: int, reward: float) -> int | None:
        """Note a reward. If it was presumed already, return the memory row that holds it."""
        key = x.tobytes(), arm
        if key not in self._numbers:
            return None
        is_certain = len(self._numbers[key]) == 1  # which of equal decisions it answers
        number, row = self._remove(key, newest=reward > 0)
        wait = self.decisions - number
        if row is None:
            self.delay += _RECENT * (wait - self.delay)
        if not reward:
            self._has_zeros = True
            if is_certain:
                earlier = wait if self._zero_wait == _NEVER else self._zero_wait
                self._zero_wait = earlier + _RECENT * (wait - earlier)
        elif is_certain if self._has_zeros else reward == 1:
            self._clicks += 1
            self._click_wait = max(wait, (1 - _RECENT) * self._click_wait)
        return row

    def overdue(self, next_row: int) -> Iterator[tuple[Array, int]]:
        """The decisions to learn a 0 for now. The first will take `next_row` of the memory."""
        zeros_lag = self._zero_wait >= _MUCH_LATER * (self._click_wait + 1)
        if self._clicks < _CONVINCING_CLICKS or not zeros_lag:
            return
        while self._unheard and self.decisions - next(iter(self._unheard)) > self._click_wait:
            number, key = self._unheard.popitem(last=False)
            self._presumed[number] = key, next_row
            next_row += 1
            yield np.frombuffer(key[0]).copy(), key[1]

    def _remove(self, key: Key, newest: bool = False) -> tuple[int, int | None]:
        numbers = self._numbers[key]
        number = numbers.pop() if newest else numbers.popleft()
        if not numbers:
            del self._numbers[key]
        if self._unheard.pop(number, None):
            return number, None
        return number, self._presumed.pop(number)[1]

    def state(self) -> State:
        entries = [*self._presumed.items(), *((n, (key, -1)) for n, key in self._unheard.items())]
        xs = np.frombuffer(b"".join(key[0] for _, (key, _) in entries))
        table = [(number, key[1], row) for number, (key, row) in entries]
        return {
            "pending_xs": xs.reshape(-1, self._dim),
            "pending": np.array(table, np.int64).reshape(-1, 3),
            "pending_numbers": np.array([getattr(self, name) for name in _NUMBERS], np.float64),
        }

    def restore(self, state: State, n_arms: int) -> None:
        xs = checks.covariates(stored(state, "pending_xs", np.float64, None, self._dim), self._dim)
        table = stored(state, "pending", np.int64, len(xs), 3)
        numbers = stored(state, "pending_numbers", np.float64, len(_NUMBERS))
        checks.arms(table[:, 1], len(xs), n_arms)
        require(np.diff([0, *table[:, 0], numbers[0] + 1]) > 0, "decisions are out of order")
        require(numbers >= 0, "a wait is negative")
        for name, value in zip(_NUMBERS, numbers.tolist(), strict=True):
            setattr(self, name, type(getattr(self, name))(value))
        for x, (number, arm, row) in zip(xs, table.tolist(), strict=True):
            self._numbers.setdefault(key := (x.tobytes(), arm), deque()).append(number)
            if row < 0:
                self._unheard[number] = key
            else:
                self._presumed[number] = key, row
