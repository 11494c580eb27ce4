"""Other Gymnasium envs in the agents' ranges."""

import math
from functools import reduce
from typing import Any

import gymnasium as gym
import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.bounds import Bounds

_WATCHED_STEPS = 200  # steps; in fewer, values may fill little of their range by chance


class Flattened(gym.Wrapper[Array, Any, Any, Any]):
    """Shows any observation as one row of numbers in their own units, and counts arms from 0."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._space, actions = env.observation_space, env.action_space
        if not isinstance(actions, gym.spaces.Discrete | gym.spaces.MultiDiscrete):
            raise ValueError(f"env must have Discrete or MultiDiscrete actions, got {actions}")
        if not self._space.is_np_flattenable:
            raise ValueError(f"env must have an observation of a fixed size, got {self._space}")
        box: Any = gym.spaces.flatten_space(self._space)
        # Some envs write the largest float32 where they mean no bound.
        ends = np.array([box.low, box.high], np.float64)
        self.bounds = Bounds(*np.where(np.abs(ends) > 1e30, np.copysign(np.inf, ends), ends))
        self._actions = actions
        self._sizes = np.ravel(
            actions.n if isinstance(actions, gym.spaces.Discrete) else actions.nvec
        ).tolist()
        self.n_arms = math.prod(self._sizes)
        if len(self._sizes) > 1:
            checks.whole("the number of combinations of actions", self.n_arms, 1, checks.MAX_ARMS)
        self.observation_space = gym.spaces.Box(*self.bounds, dtype=np.float64)
        self.action_space = gym.spaces.Discrete(self.n_arms)
        self._mask_in_info: Array | None = None
        self._has_mask_method = env.has_wrapper_attr("action_masks")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._covariate(observation), self._info(info)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        action = self._action(checks.action(action, self.n_arms))
        observation, reward, terminated, truncated, info = self.env.step(action)
        x, paid = self._covariate(observation), self._reward(float(np.asarray(reward).item()))
        return x, paid, terminated, truncated, self._info(info)

    def action_masks(self) -> Array:
        """The arms that both the env's `info["action_mask"]` and its `action_masks()` allow."""
        mask = np.ones(self.n_arms, np.bool_) if self._mask_in_info is None else self._mask_in_info
        if self._has_mask_method:
            given = self.env.get_wrapper_attr("action_masks")
            mask = mask & self._arm_mask(given() if callable(given) else given)
        if not mask.any():
            raise ValueError("the env's action mask allows no action")
        return mask

    def _info(self, info: dict[str, Any]) -> dict[str, Any]:
        if (given := info.get("action_mask")) is None:
            self._mask_in_info = None
            return info
        self._mask_in_info = self._arm_mask(given)
        return info | {"action_mask": self._mask_in_info.astype(np.int8)}

    def _arm_mask(self, given: Any) -> Array:
        """`MultiDiscrete` has a mask for each entry: in a tuple, or joined as in sb3-contrib."""
        flags = np.hstack(given) if isinstance(given, tuple | list) else np.ravel(given)
        if len(flags) != sum(self._sizes) or not ((flags == 0) | (flags == 1)).all():
            raise ValueError(
                f"the env's action mask must be {sum(self._sizes)} flags of 0 or 1, got {given!r}"
            )
        parts = np.split(flags != 0, np.cumsum(self._sizes[:-1], dtype=int))
        return reduce(np.logical_and.outer, parts).ravel()

    def _action(self, arm: int) -> Any:
        start = self._actions.start
        if isinstance(self._actions, gym.spaces.Discrete):
            return int(start) + arm
        offsets = np.reshape(np.unravel_index(arm, self._sizes), np.shape(start))
        return (start + offsets).astype(self._actions.dtype)

    def _covariate(self, observation: Any) -> Array:
        is_box = isinstance(self._space, gym.spaces.Box)  # whose type a careless env may not keep
        row = np.ravel(observation if is_box else gym.spaces.flatten(self._space, observation))  # type: ignore[arg-type]
        if row.shape != self.bounds.low.shape or not np.isfinite(row).all():
            raise ValueError(
                f"the env showed {observation!r}, which is not a finite point of its space"
            )
        return row.astype(np.float64)

    def _reward(self, reward: float) -> float:
        if not math.isfinite(reward):
            raise ValueError(f"the env paid {reward}, which is not finite")
        return reward


class AsBandit(Flattened, gym.utils.RecordConstructorArgs):
    """Flattens a bounded observation into [0, 1], counts arms from 0, and rescales rewards.

    Bandit agents seek the next reward only; they do not plan. `compare` needs no wrapper.

    Args:
        env: An env with a bounded `Box`, `Discrete`, `MultiBinary`, `Dict` or `Tuple` observation,
            and `Discrete` or `MultiDiscrete` actions. Each combination of the latter is an arm,
            the last entry counting fastest.
        reward_range: The least and the greatest reward. A reward outside it is an error.

    Raises:
        ValueError: If the env's spaces cannot be brought into that form.

    >>> import gymnasium as gym
    >>> from covbandit_env import AsBandit
    >>> env = AsBandit(gym.make("MountainCar-v0"), reward_range=(-1, 0))
    >>> env.observation_space, env.reset(seed=0)[0][1].item()
    (Box(0.0, 1.0, (2,), float32), 0.5)
    """

    def __init__(self, env: gym.Env[Any, Any], reward_range: tuple[float, float] = (0, 1)) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, reward_range=reward_range)
        super().__init__(env)
        if not self.bounds.is_finite:
            raise ValueError(
                f"env must have a bounded Box observation, got {env.observation_space}; "
                "gymnasium.wrappers.TransformObservation can clip it to one"
            )
        self._span = np.maximum(self.bounds.high - self.bounds.low, 1e-300)
        self._rewards = Bounds(*checks.interval("reward_range", reward_range))
        self._watched: dict[str, list[Any]] = {"the observation space": [], "reward_range": []}
        self.observation_space = gym.spaces.Box(0, 1, self._span.shape, np.float32)

    def _covariate(self, observation: Any) -> Array:
        self._watch("the observation space", self.bounds, row := super()._covariate(observation))
        return ((row - self.bounds.low) / self._span).clip(0, 1).astype(np.float32)

    def _reward(self, reward: float) -> float:
        low, high = self._rewards
        if not low <= super()._reward(reward) <= high:
            raise ValueError(f"the env paid {reward}, outside reward_range=({low:g}, {high:g})")
        self._watch("reward_range", self._rewards, reward)
        return (reward - low) / (high - low)

    def _watch(self, name: str, bounds: Bounds, value: Any) -> None:
        """Judge the range once, when enough values have come and they differ."""
        if (values := self._watched.get(name)) is None:
            return
        values.append(value)
        if len(values) == _WATCHED_STEPS:
            if np.ptp(values, axis=0).any():
                bounds.warn_if_narrow(name, np.array(self._watched.pop(name)))
            del values[1:]
