"""Whatever can be played in a comparison: a `Problem`, or any Gymnasium env."""

import copy
import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from agents.harness import call_seeded
from covbandit_env import CovBanditEnv, Problem, make_problem
from covbandit_env.harness import Bounds, Flattened, NotAProblemError, ProblemWarning, checks, specs
from covbandit_lab.arrays import Array

_PROBED_STEPS = 1000
_USUAL_HORIZON = 20_000


class Foreign:
    """An env that is not ours. It answers a comparison's questions as a `Problem` does.

    What it does not declare is found by random play on a copy that no agent sees.
    """

    covariates = "env"

    def __init__(self, name: str, make: Callable[[], gym.Env[Any, Any]]) -> None:
        self.name, self._make = name, make
        first, again = (call_seeded(0, self._probe) for _ in range(2))
        env, xs, rewards = first
        self.n_arms, self.dim = env.n_arms, checks.whole("dim", xs.shape[1], 1, checks.MAX_DIM)
        self.default_horizon = int(getattr(env.unwrapped, "horizon", None) or _USUAL_HORIZON)
        self._spaces, self._notes = repr((env.observation_space, env.action_space)), []
        if not (np.array_equal(xs, again[1]) and np.array_equal(rewards, again[2])):
            self._notes.append(
                "its games differ for one seed, so runs are not paired or repeatable."
            )
        is_wrong = env.bounds.outside(xs).any(axis=0)
        box = Bounds(
            np.where(is_wrong, -np.inf, env.bounds.low), np.where(is_wrong, np.inf, env.bounds.high)
        )
        box.warn_of_sliver("the observation space", xs.min(axis=0), xs.max(axis=0))
        is_unit = rewards.min() >= 0 and rewards.max() <= 1
        paid = Bounds() if is_unit else Bounds(-np.inf, np.inf).typical(rewards)
        self._ranges = {"covariate_range": tuple(box.typical(xs)), "reward_range": tuple(paid)}
        if not is_unit:
            self._notes.append(
                f"agents that need bounds take {paid} for its rewards, as seen in random play."
            )

    def _probe(self) -> tuple[Flattened, Array, Array]:
        with self._flattened() as env:
            game = Endless(env, seed=0)
            arms = np.random.default_rng(0).integers(env.n_arms, size=_PROBED_STEPS).tolist()
            steps = [(game.x, game.pull(arm)[1]) for arm in arms]
        xs, rewards = map(np.array, zip(*steps, strict=True))
        return env, xs, rewards

    def _flattened(self) -> Flattened:
        if not isinstance(env := self._make(), gym.Env):
            raise ValueError(f"{self.name} must make a Gymnasium env or a Problem, got {env!r}")
        return Flattened(env)

    def declared(self) -> dict[str, Any]:
        return self._ranges | {"unbounded": ["covariates", "rewards"]}

    def for_run(self, seed: int) -> "Foreign":
        return self

    def notes(self, horizon: int | None = None) -> list[str]:
        return self._notes if horizon is None else []

    def fingerprint(self) -> str:
        return self._spaces


class Endless:
    """One run of an env: a new episode starts whenever one ends."""

    def __init__(self, env: gym.Env[Any, Any], seed: int) -> None:
        self.env, (self.x, _) = env, env.reset(seed=seed)

    @classmethod
    def of(cls, world: Problem | Foreign, horizon: int, seed: int) -> "Endless":
        if isinstance(world, Foreign):
            return cls(world._flattened(), seed)
        with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # noted already
            return cls(CovBanditEnv(world, horizon), seed)

    def pull(self, arm: Any) -> tuple[float, float, float]:
        """Its regret, its reward, and 1 for a best pull. NaN where the env does not say."""
        self.x, reward, terminated, truncated, info = self.env.step(arm)
        if terminated or truncated:
            self.x, _ = self.env.reset()
        regret = float(info.get("regret", np.nan))
        return regret, float(reward), np.nan if regret != regret else float(regret <= 0)


def resolve(label: str | None, entry: Any) -> tuple[str, Any, bool]:
    """Its label, the world, and whether its games come from a user's function."""
    with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # the notes have it
        world, is_name = _world(entry), isinstance(entry, str)
    is_ours = is_name and ":" not in specs.parse(entry)[0]
    has_own_function = not is_ours and world.covariates not in ("rows", "env")
    return label or (entry if is_name else world.name), world, has_own_function


def _world(entry: Any) -> Problem | Foreign:
    if isinstance(entry, gym.Env):
        name = entry.spec.id if entry.spec else type(entry.unwrapped).__name__
        return Foreign(name, partial(copy.deepcopy, entry))
    if callable(entry):
        if isinstance(made := entry(), Problem):
            return made
        return Foreign(getattr(entry, "__name__", type(made).__name__), entry)
    name, options = specs.parse(entry) if isinstance(entry, str) else ("", {})
    if name in gym.registry or re.search(r"-v\d+$", name):
        try:
            with gym.make(name, disable_env_checker=True, **options) as env:
                # Its spec finds it on a worker too.
                return Foreign(name, partial(gym.make, env.spec))  # type: ignore[arg-type]
        except (gym.error.Error, TypeError) as error:
            raise ValueError(
                f"{error} To import the env's package first, write package:{name}"
            ) from None
    try:
        return make_problem(entry)
    except NotAProblemError:
        return Foreign(name, partial(specs.load("env", name), **options))
