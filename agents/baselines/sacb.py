"""SACB."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from agents.abse import ABSE
from agents.base.agent import BaseAgent, Common
from agents.samples.memory import KEYS, Samples
from agents.scaling.scaler import UNKNOWN_MEAN
from agents.se import GAMMAS
from agents.storage.state import Field, Part, Table
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array, require

_MESH = 101  # points of a bin at which its two estimates are compared


@dataclass
class _Bin:
    round: int
    issued: Array
    counts: Array
    samples: list[tuple[Array, int, float]] = field(default_factory=list)  # of this round


class SACB(BaseAgent):
    """Estimates the smoothness β of the mean rewards, and then plays ABSE with that estimate.

    It first pulls the arms in turn on a regular grid. In round r, a cell pulls every arm 2^r times,
    and compares each arm's mean over the cell with its means over small neighbourhoods. The first
    round in which they differ anywhere gives β. `beta` is that estimate, and None until then.
    Settings can be assigned only until then.

    With the defaults, the estimate is always its lower bound `beta_min`. The theory subtracts a
    term from r that exceeds any round of a game of up to 10¹³ steps. Only a far lower
    `undersmoothing` lets the data count.

    Args:
        beta_min, beta_max: Bounds on β.
        threshold: The difference that the test asks for. A lower one ends the estimation sooner.
        undersmoothing: The weight of the term that lowers the estimate. The theory has 1.
        lipschitz, gamma: As in `abse`.

    >>> import agents
    >>> import numpy as np
    >>> agent = agents.make("sacb", n_arms=2, dim=1, horizon=5000)
    >>> for x in np.random.default_rng(0).random((300, 1)):
    ...     agent.update(x, agent.act(x), reward=float(x[0] > 0.2))
    >>> agent.beta
    0.4

    Reference: Gur, Momeni and Wager (2022), not checked against the paper. We follow the authors'
    code, which has two arms and one covariate. Departures: the estimation also ends after its last
    round, where theirs goes on for ever; ABSE is ours, with no factor for the noise; and with more
    covariates, the neighbourhoods lie around the round's first samples.
    """

    name = "sacb"
    _tags = Tags(needs_horizon=True)
    _search_space = {"gamma": GAMMAS, "threshold": "0.005..0.15"}
    _stored = (
        Table("_rounds", "bins"),
        Table("_samples", *KEYS),
        Field("beta", "_estimated_beta"),
        Part("_abse"),
    )

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int,
        beta_min: float = 0.4,
        beta_max: float = 1.0,
        threshold: float = 0.05,
        undersmoothing: float = 1.0,
        lipschitz: float = 1.0,
        gamma: float = 2.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.beta_max = checks.positive("beta_max", beta_max, 1)
        self.beta_min = low = checks.positive("beta_min", beta_min, self.beta_max)
        self.threshold = checks.positive("threshold", threshold)
        self.undersmoothing = checks.positive("undersmoothing", undersmoothing, or_zero=True)
        self.lipschitz = checks.positive("lipschitz", lipschitz)
        self.gamma = checks.positive("gamma", gamma)
        d, log_n = self.dim, math.log(max(self.horizon, 3))
        self._level = math.ceil((low + d - 1) * log_n / math.log(2) / (2 * self.beta_max + d) ** 2)
        self._slack = (2 * d / low + 4) * math.log2(log_n)
        self._bandwidth = 2.0**-self._level * log_n ** (-1 / low)
        self._log_margin = (0.5 + d / (2 * low)) * math.log(log_n)
        self._bins: dict[tuple[int, ...], _Bin] = {}
        self._abse: ABSE | None = None

    @property
    def beta(self) -> float | None:
        return self._abse.beta if self._abse else None

    def _key(self, x: Array) -> tuple[int, ...]:
        return tuple(np.minimum(x * 2**self._level, 2**self._level - 1).astype(int).tolist())

    def _bin(self, x: Array) -> _Bin:
        return self._bins.get(self._key(x)) or self._new_bin(
            math.ceil(2 * self._level * self.beta_min)
        )

    def _new_bin(self, r: int) -> _Bin:
        return _Bin(r, *np.zeros((2, self.n_arms), np.int64))

    def _in_turn(self, x: Array, available: Array) -> int:
        return int(np.where(available, self._bin(x).issued, np.inf).argmin())

    def _choose(self, x: Array, available: Array) -> int:
        if self._abse:
            return self._abse._choose(x, available)
        arm = self._in_turn(x, available)
        self._bins.setdefault(self._key(x), self._bin(x)).issued[arm] += 1
        return arm

    def _probabilities(self, x: Array, available: Array) -> Array:
        if self._abse:
            return self._abse._probabilities(x, available)
        return (np.arange(self.n_arms) == self._in_turn(x, available)).astype(np.float64)

    def _withdraw(self, x: Array, arm: int) -> None:
        if self._abse:
            return self._abse._withdraw(x, arm)
        self._bin(x).issued[arm] -= 1
        return None

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        if self._abse:
            self._abse._learn(x, arm, reward)
            return
        cell = self._bins.setdefault(key := self._key(x), self._bin(x))
        cell.samples.append((x, arm, reward))
        cell.counts[arm] += 1
        cell.issued[arm] = max(cell.issued[arm], cell.counts[arm])
        if cell.counts.min() < 2**cell.round:
            return
        self._bins[key] = self._new_bin(cell.round + 1)
        is_last = cell.round + 1 > 2 * self._level * self.beta_max + self._slack
        if is_last or self._is_rough(key, cell):
            self._play_abse((cell.round - self.undersmoothing * self._slack) / (2 * self._level))

    def _is_rough(self, key: tuple[int, ...], cell: _Bin) -> bool:
        xs, arms, rewards = map(np.array, zip(*cell.samples, strict=True))
        line = (key[0] + np.linspace(0, 1, _MESH)[:, None]) / 2**self._level
        largest = 0.0
        for point in line if self.dim == 1 else xs[:_MESH]:
            is_near = np.abs(xs - point).max(axis=1) < self._bandwidth
            for arm in np.unique(arms[is_near]):
                local, whole = rewards[is_near & (arms == arm)], rewards[arms == arm]
                largest = max(largest, abs(local.mean() - whole.mean()))
        log_bar = math.log(self.threshold) + self._log_margin
        return largest > 0 and math.log(largest) > log_bar - cell.round / 2 * math.log(2)

    def _play_abse(self, beta: float) -> None:
        beta = min(max(beta, self.beta_min), self.beta_max)
        self._abse = ABSE(self.n_arms, self.dim, self.horizon, beta, self.lipschitz, self.gamma)
        self._bins = {}

    def _estimate(self, x: Array) -> Array:
        if self._abse:
            return self._abse._estimate(x)
        cell, totals = self._bin(x), np.zeros(self.n_arms)
        for _, arm, reward in cell.samples:
            totals[arm] += reward
        return np.where(cell.counts > 0, totals / cell.counts.clip(1), UNKNOWN_MEAN)

    @property
    def _adjustable(self) -> tuple[str, ...]:  # type: ignore[override]
        return () if self._abse else ("threshold", "undersmoothing", "lipschitz", "gamma")

    @property
    def _estimated_beta(self) -> float:
        return self.beta or 0.0

    @_estimated_beta.setter
    def _estimated_beta(self, beta: float) -> None:
        if beta:
            self._play_abse(beta)

    @property
    def _rounds(self) -> Array:
        """A row for each bin: its cell, its round, and the decisions for each arm."""
        table = [[*key, cell.round, *cell.issued] for key, cell in self._bins.items()]
        return np.array(table, np.int64).reshape(-1, self.dim + 1 + self.n_arms)

    @_rounds.setter
    def _rounds(self, table: Array) -> None:
        require((table >= 0).all() and (table[:, self.dim] < 64).all(), "a bin has no such round")
        for row in table:
            self._bins[tuple(row[: self.dim].tolist())] = cell = self._new_bin(int(row[self.dim]))
            cell.issued[:] = row[self.dim + 1 :]

    @property
    def _samples(self) -> Samples:
        rows = [sample for cell in self._bins.values() for sample in cell.samples]
        if not rows:
            return Samples.empty(self.dim)
        xs, arms, rewards = map(np.array, zip(*rows, strict=True))
        return Samples(xs, arms, rewards, np.empty((len(rows), 0)))

    @_samples.setter
    def _samples(self, columns: Samples) -> None:
        xs, arms, rewards, _ = Samples(*columns).check(self.n_arms, are_scaled=True)
        for x, arm, reward in zip(xs, arms.tolist(), rewards.tolist(), strict=True):
            self._bins[self._key(x)].samples.append((x, arm, reward))
            self._bins[self._key(x)].counts[arm] += 1
