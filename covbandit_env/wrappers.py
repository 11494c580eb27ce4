"""Other Gymnasium envs in the agents' ranges."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from covbandit_env import checks
from covbandit_env.checks import Array


class AsBandit(gym.Wrapper[Array, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Flattens a bounded Box observation into [0, 1], counts arms from 0, and rescales rewards.

    Bandit agents seek the next reward only; they do not plan.

    Args:
        env: An env with a bounded `Box` observation and `Discrete` or `MultiDiscrete` actions.
            Each combination of the latter is an arm, the last entry counting fastest.
        reward_range: The least and the greatest reward. A reward outside it is an error.

    >>> env = AsBandit(gym.make("MountainCar-v0"), reward_range=(-1, 0))
    >>> env.observation_space, env.reset(seed=0)[0][1].item()
    (Box(0.0, 1.0, (2,), float32), 0.5)
    """

    def __init__(self, env: gym.Env[Any, Any], reward_range: tuple[float, float] = (0, 1)) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, reward_range=reward_range)
        super().__init__(env)
        box, actions = env.observation_space, env.action_space
        if not isinstance(actions, gym.spaces.Discrete | gym.spaces.MultiDiscrete):
            raise ValueError(f"env must have Discrete or MultiDiscrete actions, got {actions}")
        # Some envs write the largest float32 where they mean no bound.
        if not isinstance(box, gym.spaces.Box) or np.abs([box.low, box.high]).max() > 1e30:
            raise ValueError(
                f"env must have a bounded Box observation, got {box}; "
                "gymnasium.wrappers.TransformObservation can clip it to one"
            )
        self._low = box.low.astype(np.float64).ravel()
        self._span = np.maximum(box.high.ravel() - self._low, 1e-300)
        self._actions = actions
        self._sizes = np.ravel(
            actions.n if isinstance(actions, gym.spaces.Discrete) else actions.nvec
        ).tolist()
        self._n_arms = math.prod(self._sizes)
        if len(self._sizes) > 1:
            checks.whole("the number of combinations of actions", self._n_arms, 1, checks.MAX_ARMS)
        self._reward_range = checks.interval("reward_range", reward_range)
        self.observation_space = gym.spaces.Box(0, 1, self._low.shape, np.float32)
        self.action_space = gym.spaces.Discrete(self._n_arms)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._covariate(observation), info

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        arm = checks.arm(action, self._n_arms)
        observation, reward, terminated, truncated, info = self.env.step(self._action(arm))
        low, high = self._reward_range
        if not low <= float(reward) <= high:
            raise ValueError(f"the env paid {reward}, outside reward_range=({low:g}, {high:g})")
        scaled = (float(reward) - low) / (high - low)
        return self._covariate(observation), scaled, terminated, truncated, info

    def _action(self, arm: int) -> Any:
        start = self._actions.start
        if isinstance(self._actions, gym.spaces.Discrete):
            return int(start) + arm
        offsets = np.reshape(np.unravel_index(arm, self._sizes), np.shape(start))
        return (start + offsets).astype(self._actions.dtype)

    def _covariate(self, observation: Any) -> Array:
        return ((np.ravel(observation) - self._low) / self._span).clip(0, 1).astype(np.float32)
