"""The idea of Perchet and Rigollet's ABSE as a base class in plain Python, to build variants on."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.base.protocol import Agent
from agents.building.build import build
from agents.building.metadata import metadata_of_env
from agents.scaling.fixed import FixedScaler
from agents.stepping import choose, is_agent, takes_mask, teach
from covbandit_common import checks
from covbandit_common.checks import Array

_DEEPEST = 40  # a bin this small holds one float32 covariate at most


class PartitionBin:
    """A cube of covariates in an `AdaptivePartition`, with the agent that plays there.

    Attributes:
        depth: How many times the whole space was halved to make it.
        side, volume: 2^(−depth), and its share of the whole space: the paper's |B| and |B|^d.
        low, high: Its corners, in the covariates' own units.
        parent: The bin that it was split from, or None.
        pulls: How many rewards it has had.
        counts: The same for each arm.
    """

    def __init__(
        self, owner: "AdaptivePartition", parent: "PartitionBin | None", cell: tuple[int, ...]
    ) -> None:
        self.parent, self._owner = parent, owner
        self.depth: int = parent.depth + 1 if parent else 0
        self.side, self.volume = 2.0**-self.depth, 2.0 ** (-self.depth * len(cell))
        corners = owner._scaler.covariate_entry.outward(self.side * np.add.outer([0, 1], cell))
        self.low, self.high = map(tuple, corners.tolist())
        self.pulls, self.counts = 0, [0] * owner.n_arms
        self._children: dict[tuple[int, ...], PartitionBin] | None = None  # None until it splits

    @cached_property
    def policy(self) -> Any:
        """What `new_policy` gave it."""
        if not is_agent(policy := self._owner.new_policy(self, self.parent)):
            raise ValueError(f"new_policy must return an agent with act and update, got {policy!r}")
        if (n_arms := getattr(policy, "n_arms", len(self.counts))) != len(self.counts):
            raise ValueError(
                f"a bin's policy must number all {len(self.counts)} arms, but new_policy gave one "
                f"with {n_arms}. To leave some out of SE, give it arms="
            )
        return policy

    @property
    def active_arms(self) -> tuple[int, ...]:
        """Those of its policy, which are all arms if that drops none."""
        if "policy" not in vars(self) and self.parent:  # none is made for this question
            return self.parent.active_arms
        return tuple(getattr(vars(self).get("policy"), "active_arms", range(len(self.counts))))

    @property
    def most_pulled_arms(self) -> tuple[int, ...] | None:
        """What pictures show in place of `active_arms`, if its policy has none."""
        if not self.pulls:
            return self.parent.most_pulled_arms if self.parent else None
        return None if hasattr(self.policy, "active_arms") else (int(np.argmax(self.counts)),)

    def __repr__(self) -> str:
        return f"<bin from {self.low} to {self.high}, depth {self.depth}, {self.pulls} pulls>"


class AdaptivePartition(ABC):
    """Runs any agent in each bin of a partition, and halves a bin along every axis on your rule.

    Subclass it with `new_policy` and `should_split`. Each policy sees covariates scaled to [0, 1],
    and rewards too if their range is given. A child bin is made when a covariate first falls in it.

    Args:
        n_arms, dim: The numbers of arms and covariates.
        horizon, seed: Kept for your two methods, and so is `rng`, a generator with that seed.
        beta, lipschitz: The smoothness that the problem declares, kept likewise.
        arm_dim: Refused, as a bin holds one covariate for all arms.
        covariate_range, reward_range, unbounded: As for the built-in agents.

    Raises:
        ValueError: If a setting is out of range.

    >>> import agents
    >>> class Halving(agents.AdaptivePartition):
    ...     def new_policy(self, bin, parent):
    ...         return agents.UCB1(self.n_arms, seed=0)
    ...     def should_split(self, bin):
    ...         return bin.pulls >= 10 * 4**bin.depth
    >>> agent = Halving(n_arms=2, dim=1)
    >>> for _ in range(20):
    ...     agent.update([0.3], agent.act([0.3]), reward=1.0)
    >>> agent.live_bins
    (<bin from (0.0,) to (0.5,), depth 1, 10 pulls>,)
    """

    horizon: Any = None
    seed: int | None = None

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int | None = None,
        seed: int | None = None,
        *,
        beta: float = 1.0,
        lipschitz: float = 1.0,
        arm_dim: None = None,
        covariate_range: tuple[ArrayLike, ArrayLike] | None = None,
        reward_range: tuple[float, float] | None = None,
        unbounded: Collection[str] = (),
    ) -> None:
        self.n_arms = checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS)
        self.dim = checks.whole("dim", dim, 1, checks.MAX_DIM)
        if arm_dim is not None:
            raise ValueError(f"{type(self).__name__} cannot play arms that have features")
        self.beta = checks.positive("beta", beta, 1)
        self.lipschitz = checks.positive("lipschitz", lipschitz)
        if horizon is not None:
            self.horizon = checks.whole("horizon", horizon, 1)
        if seed is not None:
            self.seed = checks.whole("seed", seed, 0, 2**128)
        self.rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1,)))
        self._scaler = FixedScaler(self.dim, True, covariate_range, reward_range, unbounded)
        self._scales_rewards = reward_range is not None
        self._root = PartitionBin(self, None, (0,) * self.dim)

    @cached_property
    def _scaler(self) -> FixedScaler:  # `__init__` replaces this
        raise TypeError(f"{type(self).__name__}.__init__ must call super().__init__(**game)")

    @abstractmethod
    def new_policy(self, bin: PartitionBin, parent: PartitionBin | None) -> Agent:
        """The agent for a new bin. `parent` is None for the first, which is the whole space."""

    @abstractmethod
    def should_split(self, bin: PartitionBin) -> bool:
        """Whether to split the bin now. It is asked after each reward that the bin has learned."""

    @classmethod
    def for_env(cls, env: Any, **options: Any) -> Self:
        """Build the agent from an env's arms, dimension, horizon and ranges."""
        return build(cls, metadata_of_env(env, options), options)

    def act(self, x: ArrayLike, mask: ArrayLike | None = None) -> int:
        """The arm that the policy of x's bin chooses."""
        available = None if mask is None else checks.mask(mask, (self.n_arms,))
        policy = self._find(point := self._scaler.covariate(x), visits=True).policy
        if available is not None and not takes_mask(policy):
            raise ValueError("to obey a mask, a bin's policy needs act(self, x, mask=None)")
        return choose(policy, point, self.n_arms, available)

    def update(self, x: ArrayLike, arm: int, reward: float) -> None:
        """Teach the policy of x's bin, and then ask `should_split`."""
        point, arm = self._scaler.covariate(x, learns=True), checks.arm(arm, self.n_arms)
        reward = self._scaler.reward(reward, learns=True) if self._scales_rewards else reward
        teach((live := self._find(point, visits=True)).policy, point, arm, reward)
        live.pulls += 1
        live.counts[arm] += 1
        if (splits := self.should_split(live)) is None:
            raise ValueError("should_split must return True or False, and it returned None")
        if splits and live.depth < _DEEPEST:
            live._children = {}

    def bin_at(self, x: ArrayLike) -> PartitionBin:
        """The live bin that holds `x`, visited or not."""
        return self._find(self._scaler.covariate(x), visits=False)

    @property
    def live_bins(self) -> tuple[PartitionBin, ...]:
        """The bins of the current partition that a covariate has visited."""
        return tuple(_leaves(self._root))

    def _find(self, point: Array, visits: bool) -> PartitionBin:
        found, coordinates = self._root, point.tolist()
        while (children := found._children) is not None:
            cells = 2 ** (found.depth + 1)  # they are half-open, and 1 falls in the last
            cell = tuple(min(int(value * cells), cells - 1) for value in coordinates)
            found = children.get(cell) or PartitionBin(self, found, cell)
            if visits:
                children[cell] = found
        return found


def _leaves(tree: PartitionBin) -> Iterator[PartitionBin]:
    if tree._children is None:
        yield tree
    for child in (tree._children or {}).values():
        yield from _leaves(child)
