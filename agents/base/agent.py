"""The methods that every built-in agent has. Input is checked here, before any state changes."""

import inspect
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.base import archive, checks
from agents.base.archive import State
from agents.base.checks import Array
from agents.base.facts import build, facts_of_env

UNKNOWN_MEAN = 0.5


class BaseAgent(ABC):
    """An algorithm supplies `_choose`, `_learn`, `_estimate` and its state as arrays.

    It keeps each constructor argument in an attribute of the same name, for `save` and `repr`.
    """

    name: ClassVar[str]
    _needs_dim = True

    def __init__(self, n_arms: int, dim: int | None, seed: int | None = None) -> None:
        self.n_arms = checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS)
        ignored = dim is None and not self._needs_dim
        self.dim: Any = None if ignored else checks.whole("dim", dim, 1, checks.MAX_DIM)
        self.seed = None if seed is None else checks.whole("seed", seed, 0, 2**128)
        # The spawn key keeps this stream apart from that of an env with the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1,)))
        self._every_arm = np.ones(self.n_arms, dtype=np.bool_)

    @classmethod
    def for_env(cls, env: Any, **options: Any) -> Self:
        """Build the agent from an env's arms, dimension, horizon and declared smoothness."""
        return build(cls, facts_of_env(env), options)

    def act(self, x: Any, mask: ArrayLike | None = None) -> int:
        """Choose an arm for the covariate `x`, among those that `mask` marks as available."""
        available = self._every_arm if mask is None else checks.mask(mask, (self.n_arms,))
        return self._choose(checks.covariate(x, self.dim), available)

    def update(self, x: Any, arm: int, reward: float) -> None:
        """Learn that `arm` paid `reward` at `x`. Rewards may come late, in any order, or never."""
        point = checks.covariate(x, self.dim)
        self._learn(point, checks.arm(arm, self.n_arms), checks.reward(reward))

    def act_batch(self, covariates: ArrayLike, mask: ArrayLike | None = None) -> Array:
        """`act` on each row of (m, dim) covariates. `mask` has one row for all, or one for each."""
        points = checks.covariates(covariates, self.dim)
        shape = (len(points), self.n_arms)
        masks = self._every_arm
        if mask is not None:
            masks = checks.mask(mask, shape if np.ndim(mask) == 2 else (self.n_arms,))
        self._check_room(len(points))
        rows = zip(points, np.broadcast_to(masks, shape).copy(), strict=True)
        return np.array([self._choose(x, available) for x, available in rows], dtype=np.int64)

    def update_batch(self, covariates: ArrayLike, arms: ArrayLike, rewards: ArrayLike) -> None:
        """`update` on each row, from `act_batch` or from a log. One bad row refuses them all."""
        points = checks.covariates(covariates, self.dim)
        pulled = checks.arms(arms, len(points), self.n_arms)
        paid = checks.rewards(rewards, len(points))
        self._check_room(len(points))
        for x, arm, reward in zip(points, pulled.tolist(), paid.tolist(), strict=True):
            self._learn(x, arm, reward)

    def estimate(self, x: Any) -> Array:
        """The estimated mean of every arm at `x`, ½ where nothing is known. Changes nothing."""
        return self._estimate(checks.covariate(x, self.dim))

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Stable-Baselines3's interface, for one observation or a batch. It learns nothing.

        Deterministic, it gives the best estimated arm still in play. Otherwise it draws among
        the arms in play, from NumPy's global generator so that the agent's own is untouched.
        """
        if np.ndim(observation) < 2:
            point = checks.covariate(observation, self.dim)
            return np.array(
                self._recommend(point, self._every_arm, deterministic), dtype=np.int64
            ), state
        points = checks.covariates(observation, self.dim)
        return np.array(
            [self._recommend(x, self._every_arm, deterministic) for x in points], dtype=np.int64
        ), state

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to a file that `agents.load` reads. The write is atomic."""
        if type(self) is not self._built_in_class():
            raise ValueError(f"only built-in agents can be saved; pickle a {type(self).__name__}")
        header = {"agent": self.name, "settings": self._settings()}
        archive.write(path, header | {"random_state": self._rng.bit_generator.state}, self._state())

    def __repr__(self) -> str:
        settings = ", ".join(f"{key}={value!r}" for key, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    @abstractmethod
    def _choose(self, x: Array, available: Array) -> int: ...

    @abstractmethod
    def _learn(self, x: Array, arm: int, reward: float) -> None: ...

    @abstractmethod
    def _estimate(self, x: Array) -> Array: ...

    @abstractmethod
    def _state(self) -> State: ...

    @abstractmethod
    def _restore(self, state: State) -> None:
        """Take over a stored state, or raise ValueError if no play could have led to it."""

    def _settings(self) -> dict[str, Any]:
        parameters = inspect.signature(self._built_in_class()).parameters
        return {key: getattr(self, key) for key in parameters}

    @classmethod
    def _built_in_class(cls) -> type:
        return next(parent for parent in cls.__mro__ if parent.__module__.startswith("agents."))

    def _check_room(self, steps: int) -> None:  # noqa: B027 (most agents have no limit)
        """Refuse a batch in advance if it could pass a memory limit halfway."""

    def _withdraw(self, x: Array, arm: int) -> None:  # noqa: B027 (most agents count none)
        """Forget the decision just made, which was not carried out."""

    def _in_play(self, x: Array) -> Array:
        """Flags for the arms that the agent still considers at `x`."""
        estimates = self._estimate(x)
        return estimates == estimates.max()

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        arms = np.flatnonzero(self._in_play(x) & available)
        if not len(arms):
            arms, deterministic = np.flatnonzero(available), True
        if len(arms) == 1:
            return int(arms[0])
        return int(
            arms[self._estimate(x)[arms].argmax()] if deterministic else np.random.choice(arms)
        )
