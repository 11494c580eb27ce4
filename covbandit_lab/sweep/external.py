"""Any Gymnasium env as a `World`. What it does not declare is found by random play on a copy."""

import operator
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from agents.harness import call_seeded, drift_warnings, metadata_of_env, wrappers_changing_units
from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env import CovBanditEnv, Problem
from covbandit_env.harness import NOT_REDRAWN, Flattened, ProblemWarning, find_ranges, is_redrawn
from covbandit_lab.sweep.env_game import EnvGame
from covbandit_lab.sweep.recorder import Recorder
from covbandit_lab.sweep.specs import Spec
from covbandit_lab.sweep.world import World

_PROBED_STEPS = 1000
_TRIAL_STEPS = 2000  # a few hundredths of a second for most envs
_USUAL_HORIZON = 20_000
_NO_PLANNING = (
    "its episodes end, and the metric episode-return gives their mean return. covbandit's agents "
    "seek the next reward only and do not plan; nor do ppo, dqn and a2c, unless given a gamma."
)


@dataclass(frozen=True)
class Findings:
    metadata: dict[str, Any]
    has_masks: bool
    has_episodes: bool
    notes: list[str]


class EnvSource:
    """Makes copies of one env. Its sizes are checked at once, and it is played only when needed."""

    def __init__(self, name: str, make: Callable[[], Any], notes: list[str] | None = None) -> None:
        self.name, self._make, self._notes = name, make, notes or []
        env, _ = call_seeded(0, self._new_env)
        with closing(env):
            inner = env.unwrapped
            self.default_horizon = int(getattr(inner, "horizon", None) or _USUAL_HORIZON)
            self.spaces = repr((env.observation_space, env.action_space))
            self.problem: Problem | None = inner.problem if type(inner) is CovBanditEnv else None

    def open(
        self, seed: int, recorder: Recorder, call: Callable[..., Any] = operator.call
    ) -> EnvGame:
        env, shape = call(self._new_env)
        return EnvGame(env, seed, recorder, shape, call)

    def _new_env(self) -> tuple[Any, tuple[int, ...] | None]:
        """The flattened env, and the shape of its observation if that has a row for each arm."""
        with warnings.catch_warnings(action="ignore", category=ProblemWarning):  # noted already
            env = self._make()
        if not isinstance(env, gym.Env):
            raise ValueError(f"{self.name} must make a Gymnasium env or a Problem, got {env!r}")
        arm_dim, space = _arm_features(env).get("arm_dim"), env.observation_space
        width = arm_dim or (gym.spaces.flatdim(space) if space.is_np_flattenable else 0)
        if width > checks.MAX_DIM:
            env.close()
            raise ValueError(
                f"the observation of {self.name} is too wide: it has dim = {width:,} numbers, and "
                f"agents take at most {checks.MAX_DIM:,}. Reduce it with an observation wrapper"
            )
        if (n_arms := getattr(env.action_space, "n", 0)) and np.max(n_arms) > checks.MAX_ARMS:
            env.close()
            raise ValueError(
                f"{self.name} has too many actions: n_arms = {np.max(n_arms):,}, and a comparison "
                f"takes at most {checks.MAX_ARMS:,}. Reduce them with an action wrapper"
            )
        return Flattened(env), space.shape if arm_dim else None

    @cached_property
    def findings(self) -> Findings:
        game, xs, rewards, has_masks = call_seeded(0, self._probe)
        _, xs_again, rewards_again, _ = call_seeded(0, self._probe)
        notes = self._notes.copy()
        if not (np.array_equal(xs, xs_again) and np.array_equal(rewards, rewards_again)):
            notes.append("its games differ for one seed, so runs are not paired or repeatable.")
        has_episodes = not self.problem and max(game.recorder.episodes.lengths, default=0) > 1
        if has_episodes:
            notes.append(_NO_PLANNING)
        if self.problem and is_redrawn(self.problem):
            notes.append(NOT_REDRAWN.format(self.problem.name))
        sizes = {"n_arms": game.env.n_arms, "dim": xs.shape[-1]}
        metadata = sizes | self._declared(game.env, xs, rewards, notes)
        return Findings(metadata, has_masks, has_episodes, notes)

    def _probe(self) -> tuple[EnvGame, Array, Array, bool]:
        with closing(game := self.open(0, Recorder(_PROBED_STEPS))):
            arms = np.random.default_rng(0).integers(len(game.mask), size=_PROBED_STEPS).tolist()
            steps = [(game.x, game.mask.all(), game.pull_in_turn(arm)) for arm in arms]
        xs, has_every_arm, rewards = map(np.array, zip(*steps, strict=True))
        return game, xs, rewards, not has_every_arm.all()

    def _declared(self, env: Any, xs: Array, rewards: Array, notes: list[str]) -> dict[str, Any]:
        dim, arm_dim = xs.shape[-1], xs.shape[-1] if xs.ndim == 3 else None
        shape: Any = env.env.observation_space.shape or ()
        if not arm_dim and len(shape) == 2 and shape[0] == env.n_arms:
            notes.append(
                "its observation is flattened. If each row holds the features of one arm, give the "
                f"env the attribute arm_dim = {shape[1]}."
            )
        wrappers = dict.fromkeys(name for name, _ in wrappers_changing_units(env.env))
        is_as_shown = shape == xs.shape[1:] and not wrappers
        if self.problem and is_as_shown and self.problem.arm_dim == arm_dim:
            return metadata_of_env(env.env)
        low, high = (end.reshape(-1, dim) for end in env.bounds)
        bounds = env.bounds._make([low.min(axis=0), high.max(axis=0)])
        ranges = find_ranges(bounds, None, lambda: (xs.reshape(-1, dim), rewards))
        notes += drift_warnings(env.env)
        if wrappers:
            notes.append(
                f"the wrapper {' and '.join(wrappers)} may change its units, so its ranges are "
                "those seen in random play."
            )
        if not ranges.reward_range.is_unit:
            notes.append(
                f"agents that need bounds take {ranges.reward_range} for its rewards, as seen in "
                "random play."
            )
        return ranges.keywords() | _arm_features(env.env)


class EnvWorld(World):
    def __init__(self, spec: Spec, source: EnvSource, horizon: int) -> None:
        self.spec, self._source, self.horizon = spec, source, horizon

    @property
    def metadata(self) -> dict[str, Any]:
        return self._source.findings.metadata | {"horizon": self.horizon}

    @property
    def has_masks(self) -> bool:
        return self._source.findings.has_masks

    @property
    def has_episodes(self) -> bool:
        return self._source.findings.has_episodes

    @property
    def fingerprint(self) -> str:
        return self._source.spaces

    def at(self, horizon: int) -> World:
        return EnvWorld(self.spec, self._source, horizon)

    def notes(self) -> list[str]:
        return self._source.findings.notes

    def horizon_notes(self) -> list[str]:
        # Each of our env's games starts any drift over.
        inner, steps = self._source.problem, min(self.horizon, self._source.default_horizon)
        return inner.notes(steps) if inner else []

    def stamp(self, seed: int) -> None:
        return None

    def open(self, seed: int, recorder: Recorder) -> EnvGame:
        return self._source.open(seed, recorder, self._caller(seed))

    def _try_out(self) -> None:
        with closing(game := self._source.open(0, Recorder(self.horizon))):
            for step in range(min(self.horizon, _TRIAL_STEPS)):
                game.pull_in_turn(step)


def _arm_features(env: Any) -> dict[str, int]:
    """`arm_dim` and `shared_dim`, from the env's attributes of those names or from our problem."""
    names, shape = ("arm_dim", "shared_dim"), env.observation_space.shape
    sizes = {name: env.get_wrapper_attr(name) for name in names if env.has_wrapper_attr(name)}
    n_arms = getattr(env.action_space, "n", "n_arms")
    inner = env.unwrapped
    if isinstance(inner, CovBanditEnv) and shape == (n_arms, inner.problem.arm_dim):
        sizes = inner.problem.declared() | sizes
    if not (arm_dim := sizes.get("arm_dim")):
        return {}
    if shape != (n_arms, arm_dim):
        raise ValueError(
            f"an env with arm_dim = {arm_dim!r} must have Discrete actions and show a row for "
            f"each, in a Box of shape ({n_arms}, {arm_dim}); it shows {env.observation_space}"
        )
    shared_dim = checks.whole("shared_dim", sizes.get("shared_dim") or 0, 0, shape[1] - 1)
    return {"arm_dim": shape[1]} | ({"shared_dim": shared_dim} if shared_dim else {})
