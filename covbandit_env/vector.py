"""`CovBandit-v0` for many copies at once."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.catalog import make_problem

_BUFFERED_DRAWS = 2**21
_MAX_CELLS = 2**28


class CovBanditVectorEnv(VectorEnv[Array, Array, Array]):
    """What `gym.make_vec("CovBandit-v0", num_envs=n)` gives.

    It plays the games of `SyncVectorEnv`, step for step: `reset(seed=s)` gives copy i the seed
    s + i. It takes the arguments of `CovBanditEnv`, and any of Gymnasium's `autoreset_mode`s.
    """

    def __init__(
        self,
        num_envs: int = 1,
        problem: str | Problem = "waves",
        horizon: int | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise ValueError("to render a vector env, pass vectorization_mode='sync' to make_vec")
        problem = make_problem(problem, **options)
        problem._require_prompt_rewards()
        self.horizon = self._game_length = problem._settle_horizon(horizon)
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to set no limit
            limit = checks.whole("max_episode_steps", max_episode_steps, 1)
            self.horizon = min(self.horizon, limit)
        self.problem = problem.for_horizon(self.horizon)
        held = math.prod(self.problem._source.shape) + self.problem.n_arms + 256
        if self.problem.has_rows and self.horizon <= self.problem._source.length:
            held += self.horizon // 2  # each copy keeps its own shuffle
        self.num_envs = checks.whole("num_envs", num_envs, 1, _MAX_CELLS // held)
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}

        self.single_observation_space = self.problem._observation_space()
        self.single_action_space = gym.spaces.Discrete(self.problem.n_arms)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        self._copies = np.arange(self.num_envs)
        self._seeds: list[Any] = [None] * self.num_envs
        self._games: list[Any] = [None] * self.num_envs
        self._steps = np.zeros(self.num_envs, np.int64)
        self._cumulative_regret = np.zeros(self.num_envs)
        # Each copy has its own generator, so its draws are fetched a chunk of steps at a time.
        like = self.problem.game(1, 0).draw(1)
        # Its length is a power of two, as `&` finds a step's place in it far sooner than `%`.
        room = int(np.clip(_BUFFERED_DRAWS // (self.num_envs * like.size), 4, 512))
        self._chunk = 1 << (room.bit_length() - 1)
        self._draws = np.zeros((self.num_envs, self._chunk, like.size), like.dtype)
        self._is_running = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Start new games in all copies, or in those flagged by `options["reset_mask"]`."""
        flags = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, np.bool_)))
        if flags.shape != (self.num_envs,) or flags.dtype != np.bool_:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, got {flags!r}")
        if not (self._is_running or flags.all()):
            raise gym.error.ResetNeeded("reset every copy before using a reset_mask")
        seeds = self._one_seed_each(seed)
        if isinstance(seed, int):
            super().reset(seed=seed)
        for copy in np.flatnonzero(flags):
            if seeds[copy] is not None or self._seeds[copy] is None:
                self._seeds[copy], _ = np_random(seeds[copy])
        self._restart(flags)
        return self._observe(), self._offer(flags)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        arms = self._checked(actions)
        playing = self._steps < self.horizon  # the others restart, and their actions are ignored
        if not self._is_running or (self._mode == AutoresetMode.DISABLED and not playing.all()):
            raise gym.error.ResetNeeded("a copy has no game running: call reset() before step()")

        _, means, rewards = self._block
        best = means.argmax(axis=1)
        if self.problem.has_masks:
            arms = np.where(playing, arms, best)
            for copy in np.flatnonzero(_entries(means, arms) == -np.inf):
                checks.on_offer(arms[copy], self._block.masks[copy])
        regret = means.max(axis=1) - _entries(means, arms)
        paid = _entries(rewards, arms)
        paid[~playing] = 0
        self._cumulative_regret += regret
        facts = {
            "regret": regret,
            "cumulative_regret": self._cumulative_regret,
            "optimal_arm": best,
        }
        info = _masked(facts, playing)

        self._steps += 1
        self._fetch(playing & (self._steps & (self._chunk - 1) == 0))
        self._restart(~playing)
        truncated = self._steps == self.horizon
        observations = self._observe()
        if self._mode == AutoresetMode.SAME_STEP and truncated.any():
            last = np.full(self.num_envs, None, dtype=object)
            for copy in np.flatnonzero(truncated):
                last[copy] = observations[copy]
            info = _masked(facts, ~truncated) | {"final_obs": last, "_final_obs": truncated.copy()}
            final_info = _masked(facts, truncated) | self._offer(truncated)
            info |= {"final_info": final_info, "_final_info": truncated.copy()}
            self._restart(truncated)
            observations = self._observe()
        terminated = np.zeros(self.num_envs, np.bool_)
        return observations, paid, terminated, truncated, info | self._offer(~terminated)

    def action_masks(self) -> Array:
        """Which arms are on offer for the next pull, a row for each copy."""
        if not self._is_running:
            raise gym.error.ResetNeeded("no game is running: call reset() before action_masks()")
        return self._block.masks

    def _offer(self, flags: Array) -> dict[str, Any]:
        if not self.problem.available:
            return {}
        masks = (self._block.masks & flags[:, None]).astype(np.int8, order="C")
        return {"action_mask": masks, "_action_mask": flags.copy()}

    def _one_seed_each(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        seeds = [seed + i for i in range(self.num_envs)] if np.ndim(seed) == 0 else list(seed)
        if len(seeds) != self.num_envs:
            raise ValueError(f"seed must be one number or {self.num_envs}, got {len(seeds)}")
        return [None if s is None else checks.whole("seed", s, 0, 2**128) for s in seeds]

    def _checked(self, actions: Any) -> Array:
        arms, n_arms = np.asarray(actions), self.problem.n_arms
        fits = arms.shape == (self.num_envs,) and arms.dtype.kind in "iu"
        if not (fits and arms.min() >= 0 and arms.max() < n_arms):
            raise ValueError(
                f"actions must be {self.num_envs} integers from 0 to {n_arms - 1}, got {arms!r}"
            )
        return arms

    def _restart(self, flags: Array) -> None:
        if flags.any():
            for copy in np.flatnonzero(flags):
                self._games[copy] = self.problem.game(self._game_length, self._seeds[copy])
            self._steps[flags], self._cumulative_regret[flags] = 0, 0
            self._fetch(flags)

    def _fetch(self, flags: Array) -> None:
        for copy in np.flatnonzero(flags).tolist():
            draws = self._games[copy].draw(self._chunk)
            self._draws[copy, : len(draws)] = draws

    def _observe(self) -> Array:
        self._is_running = False  # stays so if the means function raises
        places = self._copies * self._chunk + (self._steps & (self._chunk - 1))
        draws = self._draws.reshape(-1, self._draws.shape[-1]).take(places, axis=0)
        self._block = self.problem._realise(draws, np.minimum(self._steps, self._game_length - 1))
        self._is_running = True
        return self._block.covariates.copy()


def _entries(table: Array, columns: Array) -> Array:
    """One from each row. `take` is several times as fast as an index of two arrays."""
    rows = len(table)
    return table.ravel("F").take(columns.astype(np.intp, copy=False) * rows + np.arange(rows))


def _masked(facts: dict[str, Array], flags: Array) -> dict[str, Any]:
    """Gymnasium's vector info: beside each key, `_key` flags the copies that have it."""
    if not flags.any():
        return {}
    is_whole = flags.all()
    values = {key: value.copy() if is_whole else value * flags for key, value in facts.items()}
    return values | {f"_{key}": flags.copy() for key in facts}
