"""Stable-Baselines3 models as players."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from agents.harness import FixedScaler, centred, digest, is_agent, takes_mask
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_common.extras import how_to_install
from covbandit_lab.versions import package_versions

# gamma is 0 because a pull does not change the covariates to come: later rewards are only noise.
# The rest is from `benchmarks/sb3_presets.py`.
SETTINGS: dict[str, dict[str, Any]] = {
    "ppo": {
        "gamma": 0.0,
        "learning_rate": 2.7e-3,
        "n_steps": 64,  # with 32, it sometimes gives up an arm for good
        "batch_size": 32,
        "ortho_init": False,
        "ent_coef": 0.01,
    },
    "dqn": {
        "gamma": 0.0,
        "learning_rate": 1e-3,
        "batch_size": 128,
        "train_freq": 2,
        "weight_decay": 1.2e-4,  # it curbs fitting the noise; much more erases small gaps
        "exploration_fraction": 0.03,
        "exploration_final_eps": 0.005,
    },
    "a2c": {"gamma": 0.0, "n_steps": 16, "learning_rate": 2e-3},
}
SEARCH_SPACES = {
    "ppo": {
        "learning_rate": "3e-4..1e-2",
        "n_steps": "32|64|128|256",
        "ortho_init": "True|False",
        "ent_coef": "0|0.01|0.03",
    },
    "dqn": {
        "learning_rate": "3e-4..1e-2",
        "train_freq": "1|2|4",
        "weight_decay": "1e-5..3e-3",
        "exploration_fraction": "0.01..0.2",
        "exploration_final_eps": "0.001..0.03",
    },
    "a2c": {
        "learning_rate": "5e-4..2e-2",
        "n_steps": "8|16|32|64",
        "ortho_init": "True|False",
        "normalize_advantage": "False|True",
        "ent_coef": "0|0.01|0.03",
    },
}
INSTALL = how_to_install("sb3")
_SET_BY_US = ("env", "seed", "_init_setup_model")
# Options that matter, but that a model takes only inside its `policy_kwargs`.
_OF_THE_POLICY = {"ppo": "ortho_init", "a2c": "ortho_init", "dqn": "weight_decay"}
_SOURCE = Path(__file__).read_bytes()


def is_installed() -> bool:
    try:
        return importlib.util.find_spec("stable_baselines3") is not None
    except ImportError:
        return False


def code() -> str:
    releases = (package_versions().get(name, "") for name in ("stable-baselines3", "torch"))
    return " ".join([digest(_SOURCE), *(release.partition("+")[0] for release in releases)])


def load() -> Any:
    if not is_installed():
        raise ImportError(f"this agent needs Stable-Baselines3: {INSTALL}")
    import stable_baselines3

    return stable_baselines3


def check(name: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(getattr(load(), name.upper())).parameters
    known = [p for p in (*parameters, _OF_THE_POLICY[name]) if p not in _SET_BY_US]
    for option, value in options.items():
        checks.one_of(f"option of {name}:", option, known)
        is_flag = option == "ortho_init" or (
            option in parameters and parameters[option].annotation is bool
        )
        if isinstance(value, str) and (is_flag or option.endswith("_kwargs")):
            wanted = "true or false" if is_flag else "a dict, with no quotes around it"
            raise ValueError(f"{option} must be {wanted}, got {value!r}")


def named_model(
    name: str, /, env: gym.Env[Any, Any], seed: int, horizon: int, **options: Any
) -> Any:
    from torch import nn

    algorithm = getattr(load(), name.upper())
    arguments: dict[str, Any] = {"policy": "MlpPolicy", "device": "cpu"} | SETTINGS[name] | options
    parameters = inspect.signature(algorithm).parameters
    if (key := _OF_THE_POLICY[name]) in arguments:
        value, given = arguments.pop(key), arguments.get("policy_kwargs") or {}
        ours = {"optimizer_kwargs": {key: value}} if key == "weight_decay" else {key: value}
        if key in options and (twice := ours.keys() & given.keys()):
            raise ValueError(
                f"{key} is given twice: by itself, and by {twice.pop()} in policy_kwargs"
            )
        arguments["policy_kwargs"] = ours | given
    if "buffer_size" in parameters:  # its memory is reserved at once, and a game fills no more
        arguments.setdefault("buffer_size", min(horizon, parameters["buffer_size"].default))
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


class Trained:
    """What `as_agent` returns. It is known here, so that planning need not import torch."""

    n_arms: int

    def start_episode(self) -> None:
        """Forget the last pull and a recurrent state, as the model did in training."""
        self._state: Any = None
        self._last_pull: tuple[int | None, float] = None, 0.0


class Learner:
    """A model that trains by its own `learn`, on the game that every other agent plays."""

    def __init__(
        self, make: Callable[[Any], Any], game: Any, metadata: dict[str, Any], has_episodes: bool
    ) -> None:
        from stable_baselines3.common.base_class import BaseAlgorithm
        from stable_baselines3.common.logger import HumanOutputFormat, Logger

        self._env, self._horizon = _OneGame(game, metadata), metadata["horizon"]
        self.model = model = make(self._env)
        if not isinstance(model, BaseAlgorithm):
            raise ValueError(f"a function of env must return a Stable-Baselines3 model: {model!r}")
        if self._env.steps or model.n_envs != 1:
            raise ValueError("return the model untrained and on one env: compare calls its learn")
        self._env.keeps_zero = has_episodes and getattr(model, "gamma", 0) > 0
        if not (hasattr(model, "logger") or model.tensorboard_log):  # else each leaves a folder
            outputs: list[Any] = [HumanOutputFormat(sys.stdout)] if model.verbose else []
            model.set_logger(Logger(None, outputs))

    @property
    def takes_mask(self) -> bool:
        if is_agent(agent := getattr(self.model, "agent", None)):  # a model from `as_sb3`
            return takes_mask(agent)
        return "action_masks" in inspect.signature(self.model.predict).parameters

    def learn(self, after_step: Callable[[], None]) -> None:
        """Train for exactly the horizon."""
        import torch

        env = self._env

        def go_on(*_: Any) -> bool:  # on-policy models would finish their rollout
            if not env.steps:
                raise ValueError("the model must be built on the env that its function is given")
            after_step()
            return env.steps < self._horizon

        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # faster for so small a network, and the same on every worker
        try:
            self.model.learn(self._horizon, callback=go_on)
        finally:
            torch.set_num_threads(threads)
        if env.steps != self._horizon:
            raise ValueError(f"the model stopped after {env.steps:,} of {self._horizon:,} steps")


def training_notes(model: Any) -> list[str]:
    if getattr(model, "_n_updates", None) != 0 or not hasattr(model, "policy"):
        return []
    return [
        "the model made no update, as the game ended before it first trains. Lower its n_steps or "
        "learning_starts, or play longer"
    ]


def scaling_of(model: Any) -> "_Scaling | None":
    """What a model was shown covariates by, if it was trained in a comparison."""
    copies: Any = model.get_env() if hasattr(model, "get_env") else None
    inner = getattr(getattr(copies, "unwrapped", None), "envs", [None])[0]
    if not isinstance(game := getattr(inner, "unwrapped", None), _OneGame):
        return None
    if copies is not copies.unwrapped or copies.env_is_wrapped(gym.ObservationWrapper)[0]:
        raise ValueError("a wrapper may change what the model sees")
    return game.scaling


class _Scaling(FixedScaler):
    def shown(self, covariates: Array, learns: bool = False) -> Array:
        """The rows of arms with features are laid side by side."""
        scaled = self.covariates(covariates.reshape(-1, covariates.shape[-1]), learns)
        return centred(scaled).astype(np.float32).reshape(len(covariates), -1)


class _OneGame(gym.Env[Array, Any]):
    """The run's game, whatever seed a model resets it with. It tells nothing but its masks.

    The network sees covariates in [−1, 1] and rewards in about [0, 1], which trains better.
    """

    def __init__(self, game: Any, metadata: dict[str, Any]) -> None:
        ranges = {key: metadata[key] for key in ("covariate_range", "reward_range", "unbounded")}
        self._game, self._horizon = game, metadata["horizon"]
        self.scaling = _Scaling(metadata["dim"], clips_rewards=False, **ranges)
        self.observation_space = gym.spaces.Box(-1, 1, (np.size(game.x),), np.float32)
        self.action_space = gym.spaces.Discrete(metadata["n_arms"])
        for space in (self.observation_space, self.action_space):
            space.seed(metadata["seed"])  # a model with no seed explores by their `sample`
        self.steps = 0
        # A shift of all rewards would give a model that plans a reason to end or prolong episodes.
        self.keeps_zero = False
        self._reward_span = float(np.ptp(ranges["reward_range"]))

    def action_masks(self) -> Array:
        return self._game.mask.copy()

    def reset(self, **_: Any) -> tuple[Array, dict[str, Any]]:
        return self.scaling.shown(self._game.x[None], learns=True)[0], {}

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, dict[str, Any]]:
        paid = self._game.pull(action)
        self.steps += 1
        x, terminated, truncated = self._game.outcome
        scaled = self.scaling.reward(paid, learns=True)
        reward = paid / self._reward_span if self.keeps_zero else scaled
        truncated = truncated or self.steps == self._horizon
        return self.scaling.shown(x[None], learns=True)[0], reward, terminated, truncated, {}
