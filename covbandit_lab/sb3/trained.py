"""A trained Stable-Baselines3 model as an agent."""

import copy
import math
import warnings
from collections.abc import Iterator
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from agents import Agent
from agents.harness import takes
from covbandit_common.checks import Array
from covbandit_env.harness import with_last_pull
from covbandit_lab.sb3.deep_rl import Trained, scaling_of


def as_agent(model: BaseAlgorithm, deterministic: bool = True) -> Agent:
    """Make a trained model an agent that learns nothing more, to enter it in `compare`.

    The model may have been trained on `CovBandit-v0` or on `CovBanditMeta-v0`. If it takes K + 1
    numbers more than the covariate has, it is given the last arm and reward too. A recurrent model
    keeps its state through an episode, and each run plays a copy of the agent as you gave it.

    Args:
        model: Its policy is copied, and so is a `VecNormalize` that it has. No other wrapper of its
            env is.
        deterministic: False draws the arm from the policy's distribution.

    Returns:
        The agent.

    Raises:
        ValueError: If the model has no policy for `Discrete` actions and `Box` observations.

    >>> import gymnasium as gym
    >>> from covbandit_lab import as_agent, compare
    >>> from stable_baselines3 import A2C
    >>> env = gym.make("covbandit_env:CovBanditMeta-v0", problem="testbed", horizon=10)
    >>> agent = as_agent(A2C("MlpPolicy", env, seed=0).learn(10))
    >>> len(compare("testbed", agent, horizon=10).runs)
    5
    """
    if not (
        isinstance(model, BaseAlgorithm) and hasattr(getattr(model, "policy", None), "predict")
    ):
        raise ValueError(
            f"model must be one of Stable-Baselines3's, got {model!r}. One from as_sb3 has its "
            "agent in model.agent"
        )
    spaces = model.action_space, model.observation_space
    if not (isinstance(spaces[0], gym.spaces.Discrete) and isinstance(spaces[1], gym.spaces.Box)):
        raise ValueError(f"the model needs Discrete actions and Box observations, and has {spaces}")
    for doubt in _doubts_about_scaling(model):
        warnings.warn(f"{doubt}, and it will be shown covariates as they are", stacklevel=2)
    is_maskable = takes(model.predict, "action_masks")
    return (_MaskableModel if is_maskable else _Model)(model, deterministic)


def _doubts_about_scaling(model: Any) -> Iterator[str]:
    """A model's file does not hold how its observations were scaled."""
    was_normalised = isinstance(model, OnPolicyAlgorithm) and model._last_original_obs is not None
    if was_normalised and not model.get_vec_normalize_env():
        yield "the model was trained under VecNormalize, but not loaded with it as its env"
    space = model.observation_space
    if (space.low == -1).all() and (space.high == 1).all() and not scaling_of(model):
        yield "the model takes observations in [−1, 1], as if compare or a wrapper had scaled them"


class _Model(Trained):
    def __init__(self, model: Any, deterministic: bool) -> None:
        self.__name__, self.n_arms = f"trained {type(model).__name__}", int(model.action_space.n)
        self._policy = cloudpickle.loads(cloudpickle.dumps(model.policy))  # deepcopy refuses it
        self._normaliser = None  # its figures alone, as a VecNormalize cannot be copied twice
        if (wrapper := model.get_vec_normalize_env()) and wrapper.norm_obs:
            spread = np.sqrt(wrapper.obs_rms.var + wrapper.epsilon)
            self._normaliser = wrapper.obs_rms.mean.copy(), spread, wrapper.clip_obs
        self._scaling, self._deterministic = copy.deepcopy(scaling_of(model)), deterministic
        self.start_episode()

    def act(self, x: ArrayLike) -> int:
        return self._predict(np.asarray(x))

    def update(self, x: ArrayLike, arm: int, reward: float) -> None:
        self._last_pull = arm, reward

    def _predict(self, x: Array, **masks: Any) -> int:
        shape = self._policy.observation_space.shape
        if math.prod(shape) == x.size + self.n_arms + 1:
            x = with_last_pull(x, *self._last_pull, self.n_arms)
        elif math.prod(shape) != x.size:
            raise ValueError(
                f"the model takes observations of shape {shape}, and the covariate has {x.shape}"
            )
        seen = (self._scaling.shown(x[None]) if self._scaling else x).reshape(shape)
        if self._normaliser:
            mean, spread, limit = self._normaliser
            seen = np.clip((seen - mean) / spread, -limit, limit).astype(np.float32)
        arm, self._state = self._policy.predict(
            seen, self._state, np.array([self._state is None]), self._deterministic, **masks
        )
        return int(arm)


class _MaskableModel(_Model):
    def act(self, x: ArrayLike, mask: ArrayLike | None = None) -> int:
        return self._predict(np.asarray(x), action_masks=mask)
