"""An agent with `act` and `update` as a Stable-Baselines3 algorithm."""

import copy
import os
import sys
import time
from typing import Any, Self

import cloudpickle
import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.type_aliases import MaybeCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents import Agent
from agents.harness import (
    GlobalGenerators,
    agent_seed,
    choose,
    is_agent,
    tags_of,
    takes,
    takes_mask,
    teach,
)
from covbandit_common import checks
from covbandit_common.checks import Array

_FOREIGN = "this is no model from as_sb3: open it with its own class's load"


def as_sb3(
    agent: Agent,
    env: gym.Env[Any, Any] | VecEnv | str,
    tensorboard_log: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    verbose: int = 0,
) -> "AgentAlgorithm":
    """Make an agent a Stable-Baselines3 algorithm, whose `learn` pulls as a plain loop does.

    Args:
        agent: Any object with `act` and `update`. It is trained in place.
        env: A Gymnasium env or a `VecEnv`, with `Discrete` actions.
        tensorboard_log, seed, verbose: As for any model. The seed reaches the env and the global
            generators; an agent's own generator has the seed that the agent was built with.

    Returns:
        An `AgentAlgorithm`.

    Raises:
        ValueError: If the agent cannot play the env.

    >>> import agents
    >>> import gymnasium as gym
    >>> from covbandit_lab import as_sb3
    >>> env = gym.make("covbandit_env:CovBandit-v0", problem="static", horizon=50)
    >>> as_sb3(agents.SE.for_env(env), env, seed=0).learn(50).num_timesteps
    50
    """
    if not is_agent(agent):
        raise ValueError(f"agent must be an object with act and update methods, got {agent!r}")
    if not isinstance(env, gym.Env | VecEnv | str):
        raise ValueError(f"env must be a Gymnasium env, or a VecEnv from make_vec_env, got {env!r}")
    folder = None if tensorboard_log is None else os.fspath(tensorboard_log)
    model = AgentAlgorithm(env, tensorboard_log=folder, seed=seed, verbose=verbose)
    model._adopt(agent)
    model._setup_model()
    return model


class AgentAlgorithm(BaseAlgorithm):
    """What `as_sb3` returns. `AgentAlgorithm.load(path, env)` opens a checkpoint.

    Attributes:
        agent: The agent that it trains.
    """

    agent: Any = None
    _last_masks: list[Array | None]  # for the copies' present observations
    _stand_in: Any = None  # a copy of the agent, which answers `predict` if the agent cannot

    def __init__(
        self, env: Any, policy: Any = None, _init_setup_model: bool = False, **options: Any
    ) -> None:
        """The arguments are those that Stable-Baselines3's `load` passes."""
        super().__init__(policy, env, 0.0, support_multi_env=True, **options)

    def get_parameters(self) -> dict[str, Any]:
        """A copy of the agent, as the bytes of its pickle."""
        content = bytearray(cloudpickle.dumps(self.agent))
        return {"agent": {"pickle": torch.frombuffer(content, dtype=torch.uint8)}}

    def set_parameters(
        self, load_path_or_dict: Any, exact_match: bool = True, device: Any = "auto"
    ) -> None:
        """Replace `agent` by that of a checkpoint, or of `get_parameters`."""
        data, parameters = None, load_path_or_dict
        if not isinstance(parameters, dict):
            data, parameters, _ = load_from_zip_file(load_path_or_dict, device="cpu")
        if "agent" in parameters:
            agent = cloudpickle.loads(parameters["agent"]["pickle"].cpu().numpy().tobytes())
        else:  # a checkpoint of an earlier release holds the agent among its data
            agent = None if parameters else (data or vars(self)).get("agent")
        if agent is None:
            raise ValueError(_FOREIGN)
        self._adopt(agent)

    def _setup_model(self) -> None:
        if getattr(self, "policy_class", None):  # `load` has read another algorithm's file
            raise ValueError(_FOREIGN)
        seed = self.seed
        if seed is not None and self.num_timesteps:  # a checkpoint must not replay its first game
            seed = agent_seed(seed + 2**32 * self.num_timesteps)
        self._spare_generators = GlobalGenerators(0 if seed is None else seed + 1)
        self.set_random_seed(seed)

    def _adopt(self, agent: Any) -> None:
        actions: Any = self.action_space
        is_numbered = isinstance(actions, gym.spaces.Discrete) and not actions.start
        if not is_numbered or self.observation_space.shape is None:
            raise ValueError(
                "env must have Discrete actions that start at 0, and an array as its observation; "
                "covbandit_env.AsBandit brings other envs into that form"
            )
        self._n_arms = int(actions.n)
        has_fixed_arms = tags_of(agent) and not getattr(agent, "arm_dim", None)
        if has_fixed_arms and agent.n_arms != self._n_arms:
            raise ValueError(f"the env has {self._n_arms} arms, but the agent is {agent!r}")
        self.agent, self._stand_in, self._takes_mask = agent, None, takes_mask(agent)
        self._name = agent.name if tags_of(agent) else type(agent).__name__

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int | None = 1,
        tb_log_name: str | None = None,
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        """Pull an arm in each copy of the env, learn their rewards, and call back; and repeat.

        It logs after every `log_interval` episodes, and at the end. `tb_log_name` is by default
        the agent's name.
        """
        if (env := self.env) is None:
            raise ValueError("the model has no env: give one to load or to set_env")
        if isinstance(copies := env.unwrapped, DummyVecEnv):  # it would round rewards to float32
            copies.buf_rews = copies.buf_rews.astype(np.float64)
        self._has_mask_method = env.has_attr("action_masks")
        is_reset = reset_num_timesteps or self._last_obs is None
        tb_log_name = tb_log_name or self._name
        total_timesteps, callback = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        if is_reset:
            self._last_masks = self._masks(copies.reset_infos)
        callback.on_training_start(locals(), globals())
        callback.on_rollout_start()
        goes_on = True
        while goes_on and self.num_timesteps < total_timesteps:
            # Callbacks read these variables by name.
            actions, new_obs, rewards, dones, infos = self._step(env)
            self._update_current_progress_remaining(self.num_timesteps, total_timesteps)
            callback.update_locals(locals())
            goes_on = callback.on_step()
            self._episode_num += (ended := int(np.count_nonzero(dones)))
            is_last = not goes_on or self.num_timesteps >= total_timesteps
            if log_interval and (is_last or self._episode_num % log_interval < ended):
                self.dump_logs()
        callback.on_rollout_end()
        callback.on_training_end()
        return self

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Array, Any]:
        """The agent's own `predict`, or else `act` on a copy of it. Later pulls do not change."""
        xs = np.asarray(observation)
        is_batch = xs.ndim > len(self.observation_space.shape or ())
        xs = xs if is_batch else xs[None]
        masks = None
        if action_masks is not None and not np.all(action_masks):
            masks = np.broadcast_to(action_masks, (len(xs), self._n_arms))
        if episode_start is None or np.any(episode_start):
            self._stand_in = None  # the agent may have been trained elsewhere
        arms = np.asarray(self._spare_generators.call(self._predict, xs, masks, deterministic))
        return arms if is_batch else arms.squeeze(0), state

    def dump_logs(self) -> None:
        """Log the episodes and the speed, under the tags that other models use."""
        for tag, key in (("rollout/ep_rew_mean", "r"), ("rollout/ep_len_mean", "l")):
            if self.ep_info_buffer:
                self.logger.record(tag, np.mean([episode[key] for episode in self.ep_info_buffer]))
        seconds = max(time.time_ns() - self.start_time, 1) / 1e9
        steps = self.num_timesteps - self._num_timesteps_at_start
        self.logger.record("time/fps", int(steps / seconds))
        self.logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.num_timesteps)

    def _step(self, env: Any) -> tuple[Any, ...]:
        """The agent learns before any callback, so that a checkpoint or a stop loses no reward."""
        xs = list(np.array(self._last_obs))
        actions = self._pulls(self.agent, xs, self._last_masks)
        new_obs, rewards, dones, infos = env.step(actions)
        for x, arm, reward in zip(xs, actions.tolist(), rewards.tolist(), strict=True):
            teach(self.agent, x, arm, reward)
        self.num_timesteps += self.n_envs
        self._update_info_buffer(infos, dones)
        self._last_obs, self._last_episode_starts, self._stand_in = new_obs, dones, None
        restarts = env.unwrapped.reset_infos
        self._last_masks = self._masks(
            [restarts[i] if d else infos[i] for i, d in enumerate(dones)]
        )
        return actions, new_obs, rewards, dones, infos

    def _masks(self, infos: Any) -> list[Array | None]:
        """What both `info` and `action_masks()` allow, as in `compare`."""
        masks = [info.get("action_mask") for info in infos]
        if self.env and self._has_mask_method:
            for i, mask in enumerate(self.env.env_method("action_masks")):
                if not np.all(mask):  # an env may have this method and never withhold an arm
                    masks[i] = mask if masks[i] is None else np.multiply(mask, masks[i])
        return masks

    def _pulls(self, agent: Any, xs: Any, masks: Any) -> Array:
        if not self._takes_mask and any(mask is not None for mask in masks):
            raise ValueError(
                f"{self._name} cannot obey the env's masks: it needs act(x, mask=None)"
            )
        masks = [None if mask is None else checks.mask(mask, (self._n_arms,)) for mask in masks]
        pairs = zip(xs, masks, strict=True)
        return np.array([choose(agent, x, self._n_arms, mask) for x, mask in pairs])

    def _predict(self, xs: Array, masks: Array | None, deterministic: bool) -> Any:
        keywords: dict[str, Any] = {"deterministic": deterministic}
        keywords |= {} if masks is None else {"mask": masks}
        own: Any = getattr(self.agent, "predict", None)  # a user's may mean something else
        if callable(own) and all(takes(own, keyword) for keyword in keywords):
            return own(xs, **keywords)[0]
        if self._stand_in is None:
            self._stand_in = self._copy_of_agent()
        return self._pulls(self._stand_in, xs.copy(), [None] * len(xs) if masks is None else masks)

    def _copy_of_agent(self) -> Any:
        modules = {id(module): module for module in list(sys.modules.values())}  # such as np.random
        try:
            return copy.deepcopy(self.agent, modules)
        except TypeError as error:
            raise ValueError(
                f"{self._name} cannot be copied ({error}), so to be evaluated it needs a method "
                "predict(observations, deterministic) that returns (arms, None)"
            ) from None

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return [], []

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "agent", "_stand_in", "_spare_generators"]
