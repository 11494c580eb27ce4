"""Stable-Baselines3 models as players. Nothing else imports Stable-Baselines3 or torch."""

import importlib.util
import inspect
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from agents.harness import code_digest
from covbandit_env import CovBanditEnv, Problem
from covbandit_env.harness import ProblemWarning, checks
from covbandit_lab.arrays import Array
from covbandit_lab.versions import package_versions

# gamma is 0 because a pull does not change the covariates to come: later rewards are only noise.
SETTINGS: dict[str, dict[str, Any]] = {
    "ppo": {"gamma": 0.0, "n_steps": 128, "learning_rate": 1e-3},
    "dqn": {
        "gamma": 0.0,
        "learning_rate": 2e-3,
        "batch_size": 64,
        "exploration_fraction": 0.05,
        "exploration_final_eps": 0.005,
    },
    "a2c": {"gamma": 0.0, "n_steps": 16, "learning_rate": 2e-3},
}
INSTALL = "pip install 'covbandit[sb3]' (in a clone: pip install '.[sb3]')"
_SET_BY_US = ("env", "seed", "_init_setup_model")
_SOURCE = Path(__file__).read_bytes()


def is_installed() -> bool:
    try:
        return importlib.util.find_spec("stable_baselines3") is not None
    except ImportError:
        return False


def settings(name: str, options: dict[str, Any]) -> dict[str, Any]:
    return {"policy": "MlpPolicy", "device": "cpu"} | SETTINGS[name] | options


def code() -> str:
    releases = (package_versions().get(name, "") for name in ("stable-baselines3", "torch"))
    return " ".join([code_digest(_SOURCE), *(release.partition("+")[0] for release in releases)])


def load() -> Any:
    if not is_installed():
        raise ImportError(f"this agent needs Stable-Baselines3: {INSTALL}")
    import stable_baselines3

    return stable_baselines3


def check(name: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(getattr(load(), name.upper())).parameters
    for option in options:
        checks.one_of(f"option of {name}:", option, [p for p in parameters if p not in _SET_BY_US])


def named_model(name: str, options: dict[str, Any], env: gym.Env[Any, Any], seed: int) -> Any:
    from torch import nn

    algorithm, arguments = getattr(load(), name.upper()), settings(name, options)
    parameters = inspect.signature(algorithm).parameters
    for key, value in arguments.items():
        if isinstance(value, float) and "int" in str(parameters[key].annotation):  # such as 1e5
            arguments[key] = checks.whole(key, value, -1)
        elif key == "train_freq" and isinstance(value, list):
            arguments[key] = tuple(value)
        elif key == "policy_kwargs" and isinstance(value, dict):
            arguments[key] = value = value.copy()  # a model adds its own entries
            if isinstance(activation := value.get("activation_fn"), str):
                value["activation_fn"] = getattr(nn, checks.one_of("layer", activation, dir(nn)))
    return algorithm(env=env, seed=seed, **arguments)


class Learner:
    """A model that trains by its own `learn`, on the game that every other agent plays."""

    def __init__(
        self, make: Callable[[Any, int], Any], problem: Problem, horizon: int, seed: int
    ) -> None:
        from stable_baselines3.common.base_class import BaseAlgorithm
        from stable_baselines3.common.logger import HumanOutputFormat, Logger

        self._env, self._horizon = _OneGame(problem, horizon, seed), horizon
        self.model = model = make(self._env, seed)
        if not isinstance(model, BaseAlgorithm):
            raise ValueError(f"a function of env must return a Stable-Baselines3 model: {model!r}")
        if self._env.steps or model.n_envs != 1:
            raise ValueError("return the model untrained and on one env: compare calls its learn")
        if not (hasattr(model, "logger") or model.tensorboard_log):  # else each leaves a folder
            model.set_logger(Logger(None, [HumanOutputFormat(sys.stdout)] * bool(model.verbose)))

    def learn(self, record: Callable[[Array], None]) -> None:
        """Train for exactly the horizon, and pass the regret of every step to `record`."""
        import torch

        env = self._env

        def go_on(*_: Any) -> bool:  # on-policy models would finish their rollout
            if not env.steps:
                raise ValueError("the model must be built on the env that its function is given")
            if len(env.regrets) >= 4096:
                record(np.array(env.regrets))
                env.regrets.clear()
            return env.steps < self._horizon

        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # faster for so small a network, and the same on every worker
        try:
            self.model.learn(self._horizon, callback=go_on)
        finally:
            torch.set_num_threads(threads)
        if env.steps != self._horizon:
            raise ValueError(f"the model stopped after {env.steps:,} of {self._horizon:,} steps")
        record(np.array(env.regrets))

    def predict(self, covariates: Array, deterministic: bool = True) -> tuple[Array, Any]:
        copies = self.model.get_env()
        if copies is not copies.unwrapped or copies.env_is_wrapped(gym.ObservationWrapper)[0]:
            raise ValueError("a wrapper may change what the model sees")
        return self.model.predict(2 * covariates - 1, deterministic=deterministic)


class _OneGame(gym.Env[Array, Any]):
    """The run's game, whatever seed a model resets it with, and with no `info` or problem.

    It shows the network 2x − 1, which trains better.
    """

    def __init__(self, problem: Problem, horizon: int, seed: int) -> None:
        with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # noted already
            self._env = CovBanditEnv(problem, horizon)
        self._x, _ = self._env.reset(seed=seed)
        self.observation_space = gym.spaces.Box(-1, 1, (problem.dim,), np.float32)
        self.action_space = self._env.action_space
        for space in (self.observation_space, self.action_space):
            space.seed(seed)  # a model that is given no seed explores by their `sample`
        self.regrets: list[float] = []
        self.steps = 0

    def reset(self, **_: Any) -> tuple[Array, dict[str, Any]]:
        return 2 * self._x - 1, {}

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        self._x, reward, terminated, truncated, info = self._env.step(action)
        self.regrets.append(info["regret"])
        self.steps += 1
        return 2 * self._x - 1, reward, terminated, truncated, {}
