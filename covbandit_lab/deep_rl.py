"""Stable-Baselines3 models as players. Nothing else imports Stable-Baselines3 or torch."""

import importlib.util
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from covbandit_env import CovBanditEnv, Problem, checks
from covbandit_env.game import ResampledRows
from covbandit_env.problems.laws import Array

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


def is_installed() -> bool:
    try:
        return importlib.util.find_spec("stable_baselines3") is not None
    except ImportError:
        return False


def settings(name: str, options: dict[str, Any]) -> dict[str, Any]:
    return {"policy": "MlpPolicy", "device": "cpu"} | SETTINGS[name] | options


def check(name: str, options: dict[str, Any]) -> None:
    if not is_installed():
        raise ImportError(f"the agent {name!r} needs Stable-Baselines3: {INSTALL}")
    for option in options:
        allowed = [p for p in inspect.signature(_algorithm(name)).parameters if p not in _OURS]
        checks.one_of(f"option of {name}:", option, allowed)


_OURS = ("env", "seed", "_init_setup_model")


def _algorithm(name: str) -> Any:
    import stable_baselines3

    return getattr(stable_baselines3, name.upper())


class Learner:
    """A model that trains by its own `learn`, on the game that every other agent plays."""

    def __init__(
        self, name: str, options: dict[str, Any], problem: Problem, horizon: int, seed: int
    ) -> None:
        with warnings.catch_warnings(action="ignore", category=ResampledRows):  # noted already
            self._env = _Centred(CovBanditEnv(problem, horizon))
        self._horizon = horizon
        self.model = _algorithm(name)(env=self._env, seed=seed, **settings(name, options))

    def learn(self, record: Callable[[Array], None]) -> None:
        """Train for exactly the horizon, and pass the regret of every step to `record`."""
        import torch

        regrets = self._env.regrets

        def go_on(*_: Any) -> bool:  # on-policy models would finish their rollout
            if len(regrets) >= 4096:
                record(np.array(regrets))
                regrets.clear()
            return bool(self.model.num_timesteps < self._horizon)

        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # faster for so small a network, and the same on every worker
        try:
            self.model.learn(self._horizon, callback=go_on)
        finally:
            torch.set_num_threads(threads)
        record(np.array(regrets))

    def predict(self, covariates: Array, deterministic: bool = True) -> tuple[Array, Any]:
        return self.model.predict(2 * covariates - 1, deterministic=deterministic)


class _Centred(gym.Wrapper[Array, Any, Array, Any]):
    """Shows the network 2x − 1, which trains better, and keeps `info` from it."""

    def __init__(self, env: CovBanditEnv) -> None:
        super().__init__(env)
        self.observation_space = gym.spaces.Box(-1, 1, (env.problem.dim,), np.float32)
        self.regrets: list[float] = []

    def reset(self, **arguments: Any) -> tuple[Array, dict[str, Any]]:
        return 2 * self.env.reset(**arguments)[0] - 1, {}

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        x, reward, terminated, truncated, info = self.env.step(action)
        self.regrets.append(info["regret"])
        return 2 * x - 1, reward, terminated, truncated, {}
