"""Retrying arms that trail, since no reward of the leader shows that they have improved."""

import math

import numpy as np

from agents.storage.state import Field, Stateful
from covbandit_common.checks import Array

_RATE = 0.25  # this × √t probes begin in t steps, which bounds their cost if nothing changes
_SETTLED = 400  # rewards; until then the agent explores enough by itself
_MOST_CREDIT = 3.0  # in gaps to the leader, so that a probe that has done its work ends soon


class Probes(Stateful):
    """A probe goes on while its arm pays nearer to the leader's forecast than to its own.

    Where arms have features, it probes the first `n_arms` rows of those on offer.
    """

    _stored = (
        Field("probes_owed", "_owed"),
        Field("probes_awaited", "_awaited"),
        Field("credit", least=0),
    )

    def __init__(self, n_arms: int) -> None:
        self._owed = np.zeros(n_arms, np.bool_)
        self._awaited = np.zeros(n_arms, np.bool_)
        self._credit = np.zeros(n_arms)

    @property
    def is_due(self) -> bool:
        return bool(np.count_nonzero(self._owed))

    def next_arm(self, means: Array, available: Array) -> int | None:
        """An arm that is owed a probe and trails here."""
        trails = (available & (means < means[available].max()))[: len(self._owed)]
        (arms,) = (self._owed[: len(trails)] & trails).nonzero()
        return int(arms[0]) if len(arms) else None

    def issue(self, arm: int) -> None:
        self._owed[arm], self._awaited[arm] = False, True

    def withdraw(self, arm: int) -> None:
        if self._awaited[arm]:
            self._owed[arm], self._awaited[arm] = True, False

    def learn(self, means: Array, arm: int, reward: float, count: int) -> None:
        """`means` were the forecasts for this reward, which is the `count`-th."""
        if arm < len(self._owed) and self._awaited[arm] and (gap := means.max() - means[arm]):
            credit = self._credit[arm] + reward - means[arm] - gap / 2
            self._credit[arm] = min(max(credit, 0), _MOST_CREDIT * gap)
            self._owed[arm], self._awaited[arm] = credit > 0, False
        begun = int(_RATE * math.sqrt(count))
        if count > _SETTLED and begun > _RATE * math.sqrt(count - 1):
            self._owed[begun % len(self._owed)] = True
