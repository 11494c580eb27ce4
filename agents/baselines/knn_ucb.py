"""k-nearest-neighbour UCB."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from agents.base import probabilities
from agents.base.agent import Common
from agents.base.compiled_agent import CompiledAgent
from agents.baselines.neighbours import least_uncertain
from agents.baselines.scoring import highest
from agents.compiling.compiled import compiled, inlined
from agents.compiling.steps import compile_steps
from agents.samples.memory import KEYS, Samples
from agents.storage.state import Table
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


class Past(NamedTuple):
    xs: Array  # (dim, capacity)
    arms: Array
    rewards: Array
    used: Array  # one number: how many are samples
    n_arms: int
    theta: float
    phi: float


@compiled
def _means_and_uncertainties(past: Past, x: Array) -> tuple[Array, Array]:
    count = past.used[0]
    confidence = past.theta * math.log(count + 1)
    samples = past.xs, past.arms[:count], past.rewards[:count]
    return least_uncertain(*samples, x, past.n_arms, confidence, past.phi)


Parts = tuple[Past, np.random.Generator]


@inlined
def _note(parts: Parts, x: Array) -> int:
    """Write x to the first free row, which becomes a sample if a reward follows."""
    past, row = parts[0], parts[0].used[0]
    for axis in range(len(x)):
        past.xs[axis, row] = x[axis]
    return row


@compiled
def _choose(parts: Parts, row: int, available: Array) -> int:
    past, rng = parts
    means, uncertainties = _means_and_uncertainties(past, past.xs[:, row].copy())
    return highest(means + uncertainties, available, rng)


@inlined
def _learn(parts: Parts, row: int, arm: int, reward: float) -> None:
    past = parts[0]
    past.arms[row], past.rewards[row], past.used[0] = arm, reward, row + 1


@inlined
def _is_full(parts: Parts) -> bool:
    return parts[0].used[0] == len(parts[0].arms)


class KNNUCB(CompiledAgent):
    """Averages each arm over the k nearest past covariates, with k chosen arm by arm.

    If N of the k nearest pulled the arm and the farthest lies at distance r, the uncertainty at
    step t is sqrt(θ log t / N) + φ·r. Each arm takes the k of least uncertainty, and the highest
    mean + uncertainty is pulled. A step measures all past covariates, so it slows as the game goes
    on.

    Args:
        theta: θ, the weight of the rewards' noise.
        phi: φ, the weight of distance.

    >>> import agents
    >>> agent = agents.make("knn-ucb", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.1], [0.1]], arms=[0, 1], rewards=[0.0, 1.0])
    >>> agent.act([0.2])
    1

    Reference: Reeve, Mellor and Brown (2018), checked against other people's code but not the
    paper. Departures: φ is a constant, where theirs may grow with t, and untried arms come first in
    random order. The defaults are ours, and their regret bound may not cover them.
    """

    name = "knn-ucb"
    _tags = Tags(compiled=True)
    _search_space = {"theta": "0.02..2", "phi": "0.1..5"}
    _adjustable = ("theta", "phi")
    _stored = (Table("_samples", *KEYS),)
    _is_light = False
    _steps = compile_steps(name, locate=_note, choose=_choose, learn=_learn, is_full=_is_full)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        theta: float = 1.0,
        phi: float = 1.0,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.theta = checks.positive("theta", theta)
        self.phi = checks.positive("phi", phi)
        self._samples = Samples.empty(self.dim)

    @property
    def _samples(self) -> Samples:
        xs, arms, rewards, (count,), *_ = self._past
        return Samples(xs.T, arms, rewards, np.empty((count, 0))).take(slice(count))

    @_samples.setter
    def _samples(self, columns: Samples) -> None:
        """They are laid out with room for half as many again."""
        samples = Samples(*columns)
        count = len(samples.arms)
        room = (0, 64 + count // 2)
        xs = np.ascontiguousarray(np.pad(samples.xs.T, [(0, 0), room]))
        self._columns = xs, np.pad(samples.arms, room), np.pad(samples.rewards, room)
        self._used = np.array([count])

    @property
    def _past(self) -> Past:
        return Past(*self._columns, self._used, self.n_arms, self.theta, self.phi)

    def _parts(self) -> Parts:
        return self._past, self._rng

    def _make_room(self) -> None:
        self._check_room(1)
        self._samples = self._samples

    def _check_room(self, steps: int) -> None:
        n_bytes = (self._used.item() + steps) * (8 * self.dim + 16)
        checks.fits_in_memory("the samples", n_bytes, "use an agent that does not keep them all")

    def _probabilities(self, x: Array, available: Array) -> Array:
        return probabilities.of_fixed_scores(
            np.add(*_means_and_uncertainties(self._past, x)), available
        )

    def _estimate(self, x: Array) -> Array:
        return _means_and_uncertainties(self._past, x)[0]

    def _on_restored(self) -> None:
        self._samples.check(self.n_arms, are_scaled=True)
